// The addresses that a kernel sees, and the host's memory behind them.
//
// An address's top bits number its region, such as one array. Regions are so far apart that a bad
// index cannot reach another, and so every access out of bounds is found. Shared memory is divided
// in the same way, with a part for each variable. wbpr_bench/devices/sim/memory.py mirrors this.
#pragma once

#include <memory>
#include <span>

#include "sim/program.hpp"

namespace sim {

// An array starts in the middle of its region or part, so that a negative index is found too.
constexpr u32 kRegionBits = 40, kSharedPartBits = 20;
enum RegionNumber : u64 { kNull, kSharedWindow, kLocalWindow, kGridBarrier, kBank, kFirstArray };

constexpr u64 region_of(u64 address) { return address >> kRegionBits; }
constexpr u64 offset_in(u64 address, u32 bits) {
  return (address & ((u64{1} << bits) - 1)) - (u64{1} << (bits - 1));
}

struct Region {
  char* data;
  u64 readable, writable;  // In bytes.
};

// A variable in a block's shared memory.
struct SharedPart {
  u32 offset, bytes;
};

class Addresses {
 public:
  Addresses(std::vector<Region> regions, std::vector<SharedPart> shared, u32 blocks, u64 threads,
            u32 stack_bytes)
      : regions_(std::move(regions)), parts_(std::move(shared)), stack_bytes_(stack_bytes) {
    regions_[kGridBarrier] = {reinterpret_cast<char*>(barrier_), sizeof barrier_, sizeof barrier_};
    for (const SharedPart part : parts_) {
      shared_bytes_ = std::max<u64>(shared_bytes_, part.offset + part.bytes);
    }
    shared_.assign(blocks * shared_bytes_, char(kPoison));
    // calloc leaves alone the pages that no thread's stack reaches.
    stacks_.reset(static_cast<char*>(std::calloc(threads * stack_bytes + 1, 1)));
    if (!stacks_) throw std::bad_alloc();
  }

  std::span<const Region> regions() const { return regions_; }

  // The counter at which cooperative groups make blocks meet. Its top bit flips when all have.
  u32 grid_barrier_word() const { return barrier_[1]; }

  static u64 window(Space space) {
    return space == Space::kShared  ? u64{kSharedWindow} << kRegionBits
           : space == Space::kLocal ? u64{kLocalWindow} << kRegionBits
                                    : 0;
  }

  // These return null if the bytes are not all within one array or variable.
  char* global(u64 address, u32 bytes, bool writing) const {
    if (region_of(address) >= regions_.size()) return nullptr;
    const Region& region = regions_[region_of(address)];
    const u64 size = writing ? region.writable : region.readable;
    return within(region.data, size, offset_in(address, kRegionBits), bytes);
  }

  char* generic(u64 address, u32 bytes, bool writing, u32 block, u64 thread) {
    const u64 offset = address & ((u64{1} << kRegionBits) - 1);
    if (region_of(address) == kLocalWindow) {
      return within(stacks_.get() + thread * stack_bytes_, stack_bytes_, offset, bytes);
    }
    if (region_of(address) != kSharedWindow) return global(address, bytes, writing);
    if (offset >> kSharedPartBits >= parts_.size()) return nullptr;
    const SharedPart part = parts_[offset >> kSharedPartBits];
    char* const data = shared_.data() + block * shared_bytes_ + part.offset;
    return within(data, part.bytes, offset_in(offset, kSharedPartBits), bytes);
  }

 private:
  static char* within(char* data, u64 size, u64 offset, u32 bytes) {
    return offset < size && offset + bytes <= size ? data + offset : nullptr;
  }

  std::vector<Region> regions_;
  const std::vector<SharedPart> parts_;
  const u32 stack_bytes_;
  u64 shared_bytes_ = 0;
  std::vector<char> shared_;
  std::unique_ptr<char, void (*)(void*)> stacks_{nullptr, std::free};
  u32 barrier_[2] = {};
};

}  // namespace sim
