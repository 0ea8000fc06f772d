// The schedule that counts. It is deterministic. It keeps the warps' clocks close together, so that
// they see each other's writes at about the time when they would if they all ran at once.
//
// A warp's lanes run one after another, each until it waits at a collective or a barrier. The k-th
// accesses of all lanes in that stretch count as one step of the warp. So a divergent warp pays for
// its longest lane.
#pragma once

#include "sim/grid.hpp"

namespace sim {

class Lockstep final : public Schedule {
 public:
  Lockstep() : trace_(1 << 12) {}

  bool advance(Grid& grid) override {
    shared.preempting = false;
    active_ = this;
    if (awake_.empty()) {
      for (u32 w = 0; w < grid.warps.size(); ++w) awake_.push_back(w);
      horizon_ = 0;
    }
    horizon_ += kQuantum;
    std::erase_if(awake_, [&](u32 w) {
      const Warp& warp = grid.warps[w];
      while (warp.steps < horizon_) {
        if (run_warp(grid, w) >= Stop::kBlock) return true;
      }
      return false;
    });
    for (const u32 w : std::exchange(grid.released, {})) awake_.push_back(w);
    return awake_.empty();
  }

  static void grow() {
    std::vector<Access>& trace = active_->trace_;
    const size_t used = trace.size(), lane = shared.lane_trace - trace.data();
    trace.resize(2 * used);
    shared.trace = trace.data() + used;
    shared.trace_end = trace.data() + trace.size();
    shared.lane_trace = trace.data() + lane;
  }

 private:
  static constexpr u64 kQuantum = 8;
  static inline Lockstep* active_;

  // Returns why the lanes stopped.
  Stop run_warp(Grid& grid, u32 w) {
    grid.select(w);
    shared.trace = trace_.data();
    shared.trace_end = trace_.data() + trace_.size();
    for (u32 lane = 0; lane < kLanes; ++lane) {
      grid.threads[w * kLanes + (lane + 4) % kLanes].context.prefetch();
      shared.lane_trace = shared.trace;
      Grid::resume(grid.threads[w * kLanes + lane]);
      ends_[lane] = shared.trace - trace_.data();
    }
    if (ends_[kLanes - 1] > 0) count(grid, w);
    grid.synchronise_warp(w);
    return grid.threads[w * kLanes].stop;
  }

  void count(Grid& grid, u32 w) {
    Warp& warp = grid.warps[w];
    const u32 block = w * kLanes / shared.block_size;
    u64 in_flight = 0;
    u32 begins[kLanes], lengths[kLanes], busy = 0;
    for (u32 lane = 0, begin = 0; lane < kLanes; begin = ends_[lane++]) {
      begins[busy] = begin;
      lengths[busy] = ends_[lane] - begin;
      busy += begin != ends_[lane];
    }
    u32 step = 0;
    while (busy > 0) {
      const u32 shortest = *std::min_element(lengths, lengths + busy);
      for (; step < shortest; ++step) {
        grid.counters.sectors += distinct(trace_.data() + step, begins, busy);
        warp.cycles += grid.model.step(block, trace_.data() + step, {begins, busy}, in_flight);
      }
      u32 kept = 0;
      for (u32 i = 0; i < busy; ++i) {
        begins[kept] = begins[i];
        lengths[kept] = lengths[i];
        kept += lengths[i] > shortest;
      }
      busy = kept;
    }
    warp.steps += step;
  }

  // The number of different sectors among accesses[lanes[i]]. They are usually in order.
  u32 distinct(const Access* accesses, const u32* lanes, u32 count) {
    u32 rises = 0, falls = 0;
    bool nowhere = accesses[lanes[0]].address == 0;
    for (u32 i = 1; i < count; ++i) {
      rises += accesses[lanes[i]].sector() > accesses[lanes[i - 1]].sector();
      falls += accesses[lanes[i]].sector() < accesses[lanes[i - 1]].sector();
      nowhere |= accesses[lanes[i]].address == 0;
    }
    u32 found = -u32{nowhere};
    if (rises == 0 || falls == 0) return found + 1 + rises + falls;
    ++stamp_;
    for (u32 i = 0; i < count; ++i) found += insert_if_new(accesses[lanes[i]].sector());
    return found;
  }

  // A small hash set, emptied by changing the stamp.
  bool insert_if_new(u32 sector) {
    for (wbpr::u8 slot = sector * 0x9E3779B1u >> 24;; ++slot) {
      if (seen_[slot].stamp != stamp_) {
        seen_[slot] = {stamp_, sector};
        return true;
      }
      if (seen_[slot].sector == sector) return false;
    }
  }

  struct Seen {
    u64 stamp;
    u32 sector;
  };

  std::vector<Access> trace_;
  std::vector<u32> awake_;
  u32 ends_[kLanes];
  Seen seen_[256] = {};
  u64 stamp_ = 0, horizon_ = 0;
};

}  // namespace sim
