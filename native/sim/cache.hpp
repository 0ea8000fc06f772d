// A cache of sectors, for the cycle model. It is fully associative and evicts its oldest sector, so
// that its hits do not depend on where the arrays happen to lie in memory.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "support/buffer.hpp"

namespace sim {

class Cache {
 public:
  explicit Cache(wbpr::u32 bytes) : capacity_(bytes / 32) {}

  // Returns whether the sector was in the cache. It is afterwards.
  bool touch(wbpr::u64 sector) {
    Slot& slot = find(sector);
    if (holds(slot)) return true;
    used_ += slot.filled == 0;
    slot = {sector, ++fills_};
    if (2 * used_ > slots_.size()) drop_evicted();
    return false;
  }

  void clear() { fills_ += capacity_; }

  // How many sectors have been evicted, if the cache was never cleared.
  wbpr::u64 evictions() const { return fills_ - std::min(fills_, capacity_); }

 private:
  // An entry of a hash table. An evicted sector's entry stays until the table is rebuilt.
  struct Slot {
    wbpr::u64 sector, filled;  // `filled` is what fills_ became when the sector arrived, or 0.
  };

  bool holds(const Slot& slot) const { return slot.filled && fills_ - slot.filled < capacity_; }

  // Four sectors in a row hash to one line of the host's own cache.
  Slot& find(wbpr::u64 sector) {
    for (size_t i = (sector / 4 * 0x9E3779B97F4A7C15 >> 32) * 4 + sector % 4;; i += 5) {
      Slot& slot = slots_[i & (slots_.size() - 1)];
      if (slot.filled == 0 || slot.sector == sector) return slot;
    }
  }

  void drop_evicted() {
    used_ = std::ranges::count_if(slots_, [&](const Slot& slot) { return holds(slot); });
    const size_t size = 4 * used_ > slots_.size() ? 2 * slots_.size() : slots_.size();
    for (const Slot& slot : std::exchange(slots_, std::vector<Slot>(size))) {
      if (holds(slot)) find(slot.sector) = slot;
    }
  }

  wbpr::u64 capacity_, fills_ = 0;
  std::vector<Slot> slots_ = std::vector<Slot>(64);
  size_t used_ = 0;
};

}  // namespace sim
