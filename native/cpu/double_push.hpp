// Push-relabel for bipartite matching: FIFO double pushes with global relabelling. O(VE).
//
// A free seeker takes the neighbour with the lowest label, and that neighbour's old mate becomes
// free. A neighbour's label is a lower bound on the number of seekers that must move to vacate it.
#pragma once

#include "flow/network.hpp"
#include "flow/rows.hpp"
#include "flow/team.hpp"

namespace wbpr {

class DoublePush {
 public:
  // `choices` lists each seeker's neighbours, and `suitors` each neighbour's seekers.
  DoublePush(u32 seekers, u32 neighbours, const Rows& choices, const Rows& suitors, Team& team)
      : seekers_(seekers),
        neighbours_(neighbours),
        choices_(choices),
        suitors_(suitors),
        team_(team),
        label_(neighbours),
        holder_(neighbours),
        held_(seekers),
        unvisited_(seekers),
        queue_(neighbours + 1) {}

  // Returns each neighbour's seeker, or kNone.
  Buffer<u32> run() {
    std::fill(holder_.begin(), holder_.end(), kNone);
    std::fill(held_.begin(), held_.end(), kNone);
    Buffer<u32> free(seekers_);
    for (u32 u = 0; u < seekers_; ++u) free[u] = u;
    budget_ = u64{seekers_} + choices_.values.size();
    for (u32 count = seekers_; count > 0;) {
      u32 kept = 0;
      for (u32 i = 0; i < count; ++i) {
        if (i + 8 < count) __builtin_prefetch(&choices_.offsets[free[i + 8]]);
        if (i + 4 < count) __builtin_prefetch(&choices_.values[choices_.offsets[free[i + 4]]]);
        const u32 displaced = free[kept] = push(free[i]);
        kept += displaced != kNone;
      }
      count = kept;
      if (count > 0 && work_ > budget_) global_relabel();
    }
    return std::move(holder_);
  }

 private:
  // Returns the seeker that u displaces, if any. A seeker that can never be matched is dropped.
  u32 push(u32 u) {
    const u32 begin = choices_.offsets[u], end = choices_.offsets[u + 1];
    u64 best = u64{neighbours_} << 32;
    u32 second = neighbours_;
    for (u32 i = begin; i < end; ++i) {
      const u32 v = choices_.values[i];
      const u64 key = u64{label_[v]} << 32 | v;
      second = std::min<u32>(second, std::max(key, best) >> 32);
      best = std::min(best, key);
    }
    work_ += 4 + end - begin;
    if (best >> 32 >= neighbours_) return kNone;
    const u32 v = best;
    label_[v] = second + 1;  // To vacate v, u must go to its next best.
    held_[u] = v;
    return std::exchange(holder_[v], u);
  }

  void global_relabel() {
    u32 size = 0;
    std::fill(unvisited_.begin(), unvisited_.end(), 0);
    for (u32 v = 0; v < neighbours_; ++v) {
      const bool vacant = holder_[v] == kNone;
      label_[v] = vacant ? 0 : neighbours_;
      queue_[size] = v;
      size += vacant;
      if (!vacant) unvisited_[holder_[v]] = 1;
    }
    u64 cost = 0;
    for (u32 next = 0, level = 0, level_end = size; next < size;) {
      // The seekers found on one level are queued first and turned into what they hold afterwards,
      // so that neither loop waits on memory.
      for (; next < level_end; ++next) {
        if (next + 16 < level_end) __builtin_prefetch(&suitors_.offsets[queue_[next + 16]]);
        if (next + 8 < level_end)
          __builtin_prefetch(&suitors_.values[suitors_.offsets[queue_[next + 8]]]);
        const u32 begin = suitors_.offsets[queue_[next]], end = suitors_.offsets[queue_[next] + 1];
        for (u32 i = begin; i < end; ++i) {
          const u32 u = queue_[size] = suitors_.values[i];
          size += std::exchange(unvisited_[u], 0);
        }
        cost += 4 + end - begin;
      }
      for (++level; level_end < size; ++level_end) {
        label_[queue_[level_end] = held_[queue_[level_end]]] = level;
      }
    }
    work_ = 0;
    budget_ = cost + neighbours_;
    team_.poll();
  }

  const u32 seekers_, neighbours_;
  const Rows &choices_, &suitors_;
  Team& team_;
  Buffer<u32> label_, holder_;
  Buffer<u32> held_;  // Stale for a free seeker.
  Buffer<u8> unvisited_;
  Buffer<u32> queue_;
  u64 work_ = 0, budget_ = 0;
};

}  // namespace wbpr
