// Push-relabel for bipartite matching: FIFO double pushes with global relabelling. O(VE).
//
// A free seeker takes the neighbour with the lowest label, and that neighbour's old mate becomes
// free. A neighbour's label is a lower bound on the number of seekers that must move to vacate it.
// Labels are read at random, so a narrow type for them saves cache misses.
#pragma once

#include <limits>

#include "cpu/matching/adjacency.hpp"
#include "support/bits.hpp"

namespace wbpr {

template <class Label>
class DoublePush {
 public:
  // `choices` lists each seeker's neighbours, and `suitors` is its transpose.
  DoublePush(const Adjacency& choices, const Adjacency& suitors, Team& team)
      : seekers_(choices.rows),
        neighbours_(choices.columns),
        choices_(choices),
        suitors_(suitors),
        team_(team),
        label_(neighbours_),
        holder_(neighbours_),
        held_(seekers_),
        visited_(seekers_),
        queue_(neighbours_ + 1) {}

  // Calls pair(seeker, neighbour) on each edge of a maximum matching, or returns false if a
  // distance does not fit Label.
  template <class Pair>
  bool run(Pair pair) {
    std::fill(holder_.begin(), holder_.end(), kNone);
    Buffer<u32> free(seekers_);
    for (u32 u = 0; u < seekers_; ++u) free[u] = u;
    budget_ = kInterval * (u64{seekers_} + choices_.edges());
    u64 stalled_at = 0;  // The work when the free seekers last fell by a fixed share, to `mark`.
    for (u32 count = seekers_, mark = count; (count = push_all(free.data(), count)) > 0;) {
      const bool fell = count < mark - mark / 32;
      const bool due = work_ > budget_ || (!fell && work_ - stalled_at > budget_ / kStallShare);
      if (due && !global_relabel()) return false;
      if (fell || due) {
        mark = count;
        stalled_at = work_;
      }
    }
    for (u32 v = 0; v < neighbours_; ++v) {
      if (holder_[v] != kNone) pair(holder_[v], v);
    }
    return true;
  }

 private:
  static constexpr u64 kInterval = 2;     // The work between global relabels, in relabels,
  static constexpr u64 kStallShare = 32;  // and the part of that which a stall may take.
  static constexpr u32 kDead = std::numeric_limits<Label>::max();  // It can never be vacated.

  // Replaces the free seekers by those that they displace, and returns how many these are.
  u32 push_all(u32* free, u32 count) {
    u32 kept = 0;
    for (u32 i = 0; i < count; ++i) {
      if (i + 12 < count) {
        __builtin_prefetch(&choices_.offsets[free[i + 12]]);
        __builtin_prefetch(choices_.begin(free[i + 6]));
      }
      const u32 displaced = free[kept] = push(free[i]);
      kept += displaced != kNone;
    }
    return kept;
  }

  // Returns the seeker that u displaces, if any. A seeker that can never be matched is dropped.
  u32 push(u32 u) {
    const u32 *const begin = choices_.begin(u), *const end = choices_.end(u);
    u64 best = u64{kDead} << 32;
    u32 second = kDead;
    for (const u32* v = begin; v < end; ++v) {
      const u64 key = u64{label_[*v]} << 32 | *v;
      second = std::min<u32>(second, std::max(key, best) >> 32);
      best = std::min(best, key);
    }
    work_ += 4 + end - begin;
    if (best >> 32 == kDead) return kNone;
    // To vacate it, u must go to its next best.
    label_[u32(best)] =
        second == kDead || second >= neighbours_ ? kDead : std::min(second + 1, kDead - 1);
    return std::exchange(holder_[u32(best)], u);
  }

  bool global_relabel() {
    u32 size = 0;
    std::fill(held_.begin(), held_.end(), kNone);
    for (u32 v = 0; v < neighbours_; ++v) {
      const u32 holder = holder_[v];
      label_[v] = holder == kNone ? 0 : kDead;
      (holder == kNone ? queue_[size++] : held_[holder]) = v;
    }
    visited_.clear();
    for (u32 u = 0; u < seekers_; ++u) visited_.add(u, held_[u] == kNone);
    u64 cost = 0;
    for (u32 next = 0, level = 1, level_end = size; next < size; ++level) {
      if (level == kDead - 1) return false;
      // The seekers found on one level are queued first and turned into what they hold afterwards,
      // so that neither loop waits on memory.
      for (; next < level_end; ++next) {
        if (next + 16 < level_end) __builtin_prefetch(&suitors_.offsets[queue_[next + 16]]);
        if (next + 8 < level_end) __builtin_prefetch(suitors_.begin(queue_[next + 8]));
        const u32 v = queue_[next], *const begin = suitors_.begin(v), *const end = suitors_.end(v);
        for (const u32* at = begin; at < end; ++at) {
          const u32 u = queue_[size] = *at;
          size += !visited_[u];
          visited_.add(u);
        }
        cost += 4 + end - begin;
      }
      for (; level_end < size; ++level_end) {
        label_[queue_[level_end] = held_[queue_[level_end]]] = level;
      }
    }
    work_ = 0;
    budget_ = kInterval * (cost + neighbours_);
    team_.poll();
    return true;
  }

  const u32 seekers_, neighbours_;
  const Adjacency &choices_, &suitors_;
  Team& team_;
  Buffer<Label> label_;
  Buffer<u32> holder_;  // Each neighbour's seeker, or kNone.
  Buffer<u32> held_;    // Its inverse, during a global relabel.
  Bits visited_;
  Buffer<u32> queue_;
  u64 work_ = 0, budget_ = 0;
};

}  // namespace wbpr
