// Counts what each operation does, and finds its part in the critical path.
//
// Between two grid barriers, the critical path is that of the warp whose clock ends highest. Where
// that warp waited at a block barrier, the path is that of the warp that arrived last. A warp that
// waits for a result charges the wait to the operation that it is waiting for.
#pragma once

#include "sim/warp.hpp"

namespace sim {

// wbpr_bench/devices/sim/profile.py mirrors this.
struct OpCounts {
  u64 runs, lanes,
      sectors;  // By all warps. Only accesses and the ends of basic blocks are counted.
  // Cycles of the critical path: in issuing the instructions up to here, and in waiting for this.
  u64 issuing, waiting;
};

class Profile {
 public:
  Profile(const Program& program, size_t warps)
      : ops_(program.ops.data()), counts_(program.ops.size()), paths_(warps) {}

  std::vector<OpCounts> take() { return std::move(counts_); }

  // The warp has run the arithmetic from `first` to before `next`, with its clock at `started`.
  void ran_arithmetic(const Warp& warp, u64 started, const Op* first, const Op* next) {
    Path& path = path_of(warp);
    extend(path, path.position, started, false);
    for (const Op* op = first; op < next; ++op) {
      extend(path, op - ops_, path.now + op->cycles, false);
      if (op->tag)
        extend(path, path.sources[op->tag], warp.operands.scoreboard().ready[op->tag], true);
    }
    path.position = path.sources[next->tag] = next - ops_;
  }

  void count(const Op* op, u32 lanes, u64 sectors = 0) {
    OpCounts& counts = counts_[op - ops_];
    ++counts.runs;
    counts.lanes += std::popcount(lanes);
    counts.sectors += sectors;
  }

  void catch_up(std::span<const Warp> warps) {
    for (const Warp& warp : warps) extend(path_of(warp), path_of(warp).position, warp.now(), false);
  }

  // A barrier has moved on the clocks of some of these warps, which had all caught up.
  void released(std::span<Warp> block) {
    Path last;
    for (const Warp& warp : block) {
      if (path_of(warp).now < warp.now() && path_of(warp).now >= last.now) last = path_of(warp);
    }
    for (const Warp& warp : block) {
      if (path_of(warp).now == warp.now()) continue;
      extend(last, last.position, warp.now(), true);
      path_of(warp).now = last.now;
      path_of(warp).end = last.end;
    }
  }

  void close_interval(std::span<Warp> warps) {
    const Warp& slowest = *std::ranges::max_element(warps, {}, &Warp::now);
    catch_up({&slowest, 1});
    for (u32 i = path_of(slowest).end; i != kNowhere; i = pieces_[i].before) {
      OpCounts& counts = counts_[pieces_[i].position];
      (pieces_[i].is_wait ? counts.waiting : counts.issuing) += pieces_[i].cycles;
    }
    pieces_.clear();
    for (Path& path : paths_) path.now = slowest.now(), path.end = kNowhere;
  }

 private:
  // Paths are lists from their ends backwards, so that they can share their beginnings.
  struct Piece {
    u32 before, position, cycles;
    bool is_wait;
  };

  struct Path {
    u64 now = 0;
    u32 end = kNowhere;
    u32 position = 0;      // The last operation that was not arithmetic.
    u32 sources[31] = {};  // The last operation with each tag.
  };

  Path& path_of(const Warp& warp) { return paths_[warp.first_thread / kLanes]; }

  void extend(Path& path, u32 position, u64 until, bool is_wait) {
    if (until <= path.now) return;
    pieces_.push_back({path.end, position, u32(until - path.now), is_wait});
    path.end = pieces_.size() - 1;
    path.now = until;
  }

  const Op* ops_;
  std::vector<OpCounts> counts_;
  std::vector<Path> paths_;
  std::vector<Piece> pieces_;
};

}  // namespace sim
