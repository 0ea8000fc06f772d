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

struct Extent {
  u64 start, bytes;
  char* data;

  bool holds(u64 address, u32 size) const {
    return address - start < bytes && address - start + size <= bytes;
  }
  char* at(u64 address) const { return data + (address - start); }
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

  // The array or variable that an address is in or near. It is empty if there is none.
  Extent global(u64 address, bool writing) const {
    if (region_of(address) >= regions_.size()) return {};
    const Region& region = regions_[region_of(address)];
    const u64 start = address - offset_in(address, kRegionBits);
    return {start, writing ? region.writable : region.readable, region.data};
  }

  Extent generic(u64 address, bool writing, u32 block, u64 thread) {
    if (region_of(address) == kLocalWindow) {
      return {window(Space::kLocal), stack_bytes_, stacks_.get() + thread * stack_bytes_};
    }
    if (region_of(address) != kSharedWindow) return global(address, writing);
    const u64 part = (address - window(Space::kShared)) >> kSharedPartBits;
    if (part >= parts_.size()) return {};
    return {address - offset_in(address, kSharedPartBits), parts_[part].bytes,
            shared_.data() + block * shared_bytes_ + parts_[part].offset};
  }

 private:
  std::vector<Region> regions_;
  const std::vector<SharedPart> parts_;
  const u32 stack_bytes_;
  u64 shared_bytes_ = 0;
  std::vector<char> shared_;
  std::unique_ptr<char, void (*)(void*)> stacks_{nullptr, std::free};
  u32 barrier_[2] = {};
};

}  // namespace sim
