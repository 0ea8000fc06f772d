// `model_cycles`: a model of what a launch would cost on an RTX 3070, and never a time.
//
// An interval between barriers costs its slowest warp's latencies plus the longest queue on one
// address, or its sectors at the memory's bandwidth if that is more. docs/method.md has the
// constants' origin and the model's error.
#pragma once

#include <algorithm>
#include <vector>

#include "sim/thread.hpp"
#include "support/buffer.hpp"

namespace sim {

using wbpr::u32;
using wbpr::u64;

constexpr u64 kL1LoadCycles = 58;
constexpr u64 kL2LoadCycles = 214;
constexpr u64 kAtomicCycles = 224;
constexpr u64 kShuffleCycles = 44;
constexpr u64 kArithmeticCycles = 9;
constexpr u64 kArithmeticPerStep = 2;  // Dependent instructions. The one constant that is fitted.
constexpr u64 kBarrierCycles = 489;
constexpr u64 kLaunchCycles = 5000;
constexpr u64 kBytesPerCycle = 299;  // 448 GB/s at 1.5 GHz.

// What a warp waits for one step. `recent` says that the lane has just touched the same sector.
constexpr u64 step_cycles(Step step, bool recent = false) {
  const u64 arithmetic = kArithmeticPerStep * kArithmeticCycles;
  switch (step) {
    case Step::kCachedLoad:
      return arithmetic + (recent ? kL1LoadCycles : kL2LoadCycles);
    case Step::kCoherentLoad:
      return arithmetic + kL2LoadCycles;
    case Step::kAtomic:
    case Step::kWarpAtomic:
      return arithmetic + kAtomicCycles;
    case Step::kCollective:
      return arithmetic + kShuffleCycles;
    default:
      return arithmetic;
  }
}

// Counts the requests to each address in this interval between barriers. An address serves one
// request in each cycle, so they queue.
class Queues {
 public:
  void join(u64 address) {
    if (2 * used_ >= slots_.size()) rehash();
    Slot& slot = find(address);
    if (slot.interval != interval_) {
      slot = {address, interval_, 0};
      ++used_;
    }
    longest_ = std::max(longest_, ++slot.length);
  }

  // Ends the interval, and returns its longest queue.
  u64 clear() {
    ++interval_;
    used_ = 0;
    return std::exchange(longest_, 0);
  }

 private:
  struct Slot {
    u64 address;
    u32 interval, length;
  };

  Slot& find(u64 address) {
    for (size_t i = address * 0x9E3779B97F4A7C15 >> 32;; ++i) {
      Slot& slot = slots_[i & (slots_.size() - 1)];
      if (slot.interval != interval_ || slot.address == address) return slot;
    }
  }

  // Past kMany addresses the short queues are forgotten, which bounds the memory. An interval that
  // touches so many costs far more than they could add.
  void rehash() {
    const u32 shortest = used_ < kMany ? 1 : kShort;
    const auto kept = [&](Slot slot) {
      return slot.interval == interval_ && slot.length >= shortest;
    };
    used_ = std::ranges::count_if(slots_, kept);
    const size_t size = 4 * used_ > slots_.size() ? 2 * slots_.size() : slots_.size();
    for (const Slot& slot : std::exchange(slots_, std::vector<Slot>(size))) {
      if (kept(slot)) find(slot.address) = slot;
    }
  }

  static constexpr u32 kMany = 1 << 19, kShort = 16;

  std::vector<Slot> slots_ = std::vector<Slot>(1 << 10);
  size_t used_ = 0;
  u32 interval_ = 1, longest_ = 0;
};

constexpr u64 interval_cycles(u64 slowest_warp, u64 longest_queue, u64 sectors, bool last) {
  return std::max(slowest_warp + longest_queue, 32 * sectors / kBytesPerCycle) +
         (last ? kLaunchCycles : kBarrierCycles);
}

}  // namespace sim
