// Contention for one address, for the cycle model.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "support/buffer.hpp"

namespace sim {

using wbpr::u32;
using wbpr::u64;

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

}  // namespace sim
