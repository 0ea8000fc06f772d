// An array, on huge pages when it is large: graph searches miss the TLB otherwise.
#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <new>
#include <utility>

namespace wbpr {

using u8 = std::uint8_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
using i64 = std::int64_t;

enum class Fill { kZeros, kAnything };

// Whether glibc has been told to use huge pages itself, as it is in a process that is timed. Then
// `cpu` takes its memory from malloc like any other solver.
inline bool malloc_has_huge_pages() {
  static const bool has = [] {
    const char* const settings = std::getenv("GLIBC_TUNABLES");
    return settings && std::strstr(settings, "glibc.malloc.hugetlb=1");
  }();
  return has;
}

template <class T>
class Buffer {
 public:
  Buffer() = default;

  explicit Buffer(size_t size, Fill fill = Fill::kZeros) : size_(size) {
    const size_t bytes = size * sizeof(T);
    if (bytes < kMapFrom || malloc_has_huge_pages()) {
      block_ = fill == Fill::kZeros ? std::calloc(bytes + 1, 1) : std::malloc(bytes + 1);
      if (!block_) throw std::bad_alloc();
      data_ = static_cast<T*>(block_);
      return;
    }
    // Huge pages alias in the cache, so each array starts at its own offset into the first.
    static thread_local size_t allocations = 0;
    const size_t stagger = allocations++ % 16 * (4096 + 256);
    mapped_ = bytes + stagger + 2 * kHugePage;
    block_ = mmap(nullptr, mapped_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (block_ == MAP_FAILED) throw std::bad_alloc();
    madvise(block_, mapped_, MADV_HUGEPAGE);
    const size_t padding = -reinterpret_cast<std::uintptr_t>(block_) % kHugePage;
    data_ = reinterpret_cast<T*>(static_cast<char*>(block_) + padding + stagger);
  }

  Buffer(Buffer&& other) noexcept { *this = std::move(other); }

  Buffer& operator=(Buffer&& other) noexcept {
    std::swap(block_, other.block_);
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    std::swap(mapped_, other.mapped_);
    return *this;
  }

  ~Buffer() {
    if (mapped_) {
      munmap(block_, mapped_);
    } else {
      std::free(block_);
    }
  }

  T& operator[](size_t i) const { return data_[i]; }
  T* data() const { return data_; }
  T* begin() const { return data_; }
  T* end() const { return data_ + size_; }
  size_t size() const { return size_; }

 private:
  static constexpr size_t kHugePage = size_t{2} << 20;
#ifdef __SANITIZE_ADDRESS__
  static constexpr size_t kMapFrom = SIZE_MAX;  // ASan guards the heap only.
#else
  // From this size on, faulting in small pages takes longer than clearing one huge page.
  static constexpr size_t kMapFrom = kHugePage / 4;
#endif

  void* block_ = nullptr;
  T* data_ = nullptr;
  size_t size_ = 0;
  size_t mapped_ = 0;
};

}  // namespace wbpr
