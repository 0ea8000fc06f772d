// The barriers of one block: __syncthreads and its relatives. As on a GPU, a barrier for the whole
// block does not wait for threads that have returned.
#pragma once

#include "sim/warp.hpp"

namespace sim {

class BlockBarriers {
 public:
  BlockBarriers(const Op* ops, std::span<Warp> warps, u32 threads)
      : ops_(ops), warps_(warps), alive_(threads) {}

  std::span<Warp> warps() const { return warps_; }

  // These two return whether any threads were released.
  bool arrive(Warp& warp, Group group) {
    const Op& op = ops_[group.position];
    const auto argument = [&](u32 i) { return warp.operands.vector<u32>(op.operands[i]); };
    const u32 lane = std::countr_zero(group.lanes), number = argument(3)[lane] % kBarriers;
    Barrier& barrier = barriers_[number];
    const Fault::Place place(warp, group);
    if (barrier.arrived == 0) barrier = {0, argument(4)[lane], 0, place};
    // `value` numbers the source line of a barrier that all threads must reach at the same line.
    const i32 line = ops_[barrier.first.position].value;
    if (op.value && line && op.value != line)
      throw Fault{"divergent barrier", place, barrier.first};
    barrier.arrived += std::popcount(group.lanes);
    if (BarrierMode{op.mode} == BarrierMode::kSum) {
      each_lane(group.lanes, [&](u32 i) { barrier.votes += argument(2)[i]; });
    }
    if (BarrierMode{op.mode} == BarrierMode::kArrive) {
      warp.add({group.position + 1, group.lanes, State::kReady});
    } else {
      warp.add({group.position, group.lanes, State::kAtBlockBarrier});
    }
    return release_if_complete(number);
  }

  bool leave(u32 lanes) {
    alive_ -= std::popcount(lanes);
    bool released = false;
    for (u32 number = 0; number < kBarriers; ++number) released |= release_if_complete(number);
    return released;
  }

 private:
  static constexpr u32 kBarriers = 16;
  // GPGPU-Sim takes 22 cycles for 8 warps, and 48 for 32.
  static constexpr u64 kCycles = 14, kCyclesPerWarp = 1;

  struct Barrier {
    u32 arrived, expected, votes;  // If `expected` is 0, it is for the whole block.
    Fault::Place first;
  };

  // The warps go on with the clock and the counts of the busiest.
  bool release_if_complete(u32 number) {
    Barrier& barrier = barriers_[number];
    if (!barrier.arrived || barrier.arrived < (barrier.expected ? barrier.expected : alive_)) {
      return false;
    }
    barrier.arrived = 0;
    u32 released[kLanes] = {};
    u64 now = 0, steps = 0, instructions = 0;
    for (u32 w = 0; w < warps_.size(); ++w) {
      Warp& warp = warps_[w];
      for (const Group& group : warp.groups()) {
        if (group.state != State::kAtBlockBarrier) continue;
        const Op& op = ops_[group.position];
        const auto vector = [&](u32 i) { return warp.operands.vector<u32>(op.operands[i]); };
        if (vector(3)[std::countr_zero(group.lanes)] % kBarriers != number) continue;
        if (op.tag && !released[w]) warp.count_step();
        released[w] |= group.lanes;
        if (BarrierMode{op.mode} != BarrierMode::kSum) continue;
        each_lane(group.lanes, [&](u32 lane) { vector(0)[lane] = barrier.votes; });
      }
      if (!released[w]) continue;
      now = std::max(now, warp.now());
      steps = std::max(steps, warp.work.steps);
      instructions = std::max(instructions, warp.work.instructions);
    }
    for (u32 w = 0; w < warps_.size(); ++w) {
      if (!released[w]) continue;
      warps_[w].release(released[w]);
      warps_[w].now() = now + kCycles + kCyclesPerWarp * warps_.size();
      warps_[w].work.steps = steps;
      warps_[w].work.instructions = instructions;
    }
    return true;
  }

  const Op* ops_;
  std::span<Warp> warps_;
  u32 alive_;
  Barrier barriers_[kBarriers] = {};
};

}  // namespace sim
