// Shuffles, votes, matches and reductions among a warp's lanes.
//
// Each lane names the members of its collective in a mask. It waits until every member that has not
// returned is at a collective of the same kind and with the same mask, though not always at the
// same instruction.
#pragma once

#include <functional>

#include "sim/warp.hpp"

namespace sim {

class Collectives {
 public:
  static constexpr u64 kCycles = 44;

  explicit Collectives(const Op* ops) : ops_(ops) {}

  // Completes the group's collective and returns true if all the members are in the group.
  bool try_at_once(Warp& warp, Group group) const {
    const Op& op = ops_[group.position];
    const u32* const masks = warp.operands.vector<u32>(op.operands[5]);
    u32 teams[kLanes], count = 0;
    for (u32 rest = group.lanes; rest; rest &= ~teams[count++]) {
      const u32 lane = std::countr_zero(rest), mask = masks[lane];
      if (!(mask >> lane & 1)) throw Fault{"not a member", {warp, rest, group.position}, {}, mask};
      teams[count] = lanes_with(masks, mask) & group.lanes;
      if (teams[count] != (mask & warp.alive)) return false;
    }
    const auto argument = [&](u32 i) { return warp.operands.vector<u32>(op.operands[2 + i]); };
    Results results;
    for (u32 i = 0; i < count; ++i) {
      compute(Collective{op.mode}, teams[i], argument(0), argument(1), argument(2), results);
    }
    deliver(warp, op, group.lanes, results);
    if (op.tag) warp.count_step();
    return true;
  }

  // Completes every collective whose members all wait, and lets them go on.
  void complete_waiting(Warp& warp) const {
    const Op* at[kLanes] = {};
    u32 masks[kLanes] = {}, arguments[3][kLanes] = {}, waiting = 0;
    for (const Group& group : warp.groups()) {
      if (group.state != State::kAtCollective) continue;
      waiting |= group.lanes;
      each_lane(group.lanes, [&](u32 lane) {
        const Op& op = *(at[lane] = &ops_[group.position]);
        const auto value = [&](u32 i) { return warp.operands.vector<u32>(op.operands[i])[lane]; };
        for (u32 i = 0; i < 3; ++i) arguments[i][lane] = value(2 + i);
        masks[lane] = value(5);
        if (masks[lane] >> lane & 1) return;
        throw Fault{"not a member", {warp, 1u << lane, group.position}, {}, masks[lane]};
      });
    }
    while (waiting) {
      const u32 first = std::countr_zero(waiting);
      u32 team = 0;
      each_lane(lanes_with(masks, masks[first]) & waiting,
                [&](u32 lane) { team |= u32{at[lane]->mode == at[first]->mode} << lane; });
      waiting &= ~team;
      if (team != (masks[first] & warp.alive)) continue;
      Results results;
      compute(Collective{at[first]->mode}, team, arguments[0], arguments[1], arguments[2], results);
      each_lane(team, [&](u32 lane) { deliver(warp, *at[lane], 1u << lane, results); });
      if (at[first]->tag) warp.count_step();
      warp.release(team);
    }
  }

 private:
  struct Results {
    u32 values[kLanes], predicate = 0;
  };

  static u32 lanes_with(const u32* values, u32 value) {
    u32 differences = 0, lanes = 0;
    for (u32 lane = 0; lane < kLanes; ++lane) differences |= values[lane] ^ value;
    if (differences == 0) return kAllLanes;
    for (u32 lane = 0; lane < kLanes; ++lane) lanes |= u32{values[lane] == value} << lane;
    return lanes;
  }

  static void deliver(Warp& warp, const Op& op, u32 lanes, const Results& results) {
    if (Collective{op.mode} == Collective::kSync) return;
    u32* const target = warp.operands.vector<u32>(op.operands[0]);
    if (lanes == kAllLanes) {
      std::memcpy(target, results.values, sizeof results.values);
    } else {
      each_lane(lanes, [&](u32 lane) { target[lane] = results.values[lane]; });
    }
    warp.operands.set_predicate(op.operands[1], lanes, results.predicate);
    warp.operands.scoreboard().ready[op.tag] = warp.now() + kCycles;
  }

  static void compute(Collective kind, u32 team, const u32* a, const u32* b, const u32* c,
                      Results& results) {
    const auto give_all = [&](u32 value, bool predicate) {
      fill(results.values, team, value);
      results.predicate |= predicate ? team : 0;
    };
    const auto reduce = [&](auto combine) {
      u32 value = a[std::countr_zero(team)];
      each_lane(team & (team - 1), [&](u32 lane) { value = combine(value, a[lane]); });
      give_all(value, false);
    };
    // `c` holds the last lane of a segment, and above it the bits that number the segments.
    const auto shuffle = [&](auto source_of) {
      u32 sources[kLanes], outside[kLanes];
      const bool is_up = kind == Collective::kShuffleUp;
      for (i32 lane = 0; lane < i32{kLanes}; ++lane) {
        const i32 segments = c[lane] >> 8 & 31, low = lane & segments;
        const i32 bound = low | (c[lane] & 31 & ~segments);
        const i32 wanted = source_of(lane, i32(b[lane] & 31), low, segments);
        outside[lane] = is_up ? wanted < bound : wanted > bound;
        sources[lane] = outside[lane] ? lane : wanted;
      }
      results.predicate |= lanes_with(outside, 0) & team;
      if (team == kAllLanes) {
        for (u32 lane = 0; lane < kLanes; ++lane) results.values[lane] = a[sources[lane]];
        return;
      }
      each_lane(team, [&](u32 lane) {
        results.values[lane] = team >> sources[lane] & 1 ? a[sources[lane]] : kPoison;
      });
    };
    // A match compares 64 bits, of which `b` has the upper half.
    const auto alike = [&](u32 lanes) {
      const u32 lane = std::countr_zero(lanes);
      return lanes_with(a, a[lane]) & lanes_with(b, b[lane]) & team;
    };
    switch (kind) {
      case Collective::kSync:
        return;
      case Collective::kShuffleIndex:
        return shuffle([](i32, i32 by, i32 low, i32 segments) { return low | (by & ~segments); });
      case Collective::kShuffleUp:
        return shuffle([](i32 lane, i32 by, i32, i32) { return lane - by; });
      case Collective::kShuffleDown:
        return shuffle([](i32 lane, i32 by, i32, i32) { return lane + by; });
      case Collective::kShuffleButterfly:
        return shuffle([](i32 lane, i32 by, i32, i32) { return lane ^ by; });
      case Collective::kBallot: {
        const u32 votes = ~lanes_with(a, 0) & team;
        return give_all(votes, votes == 0 || votes == team);
      }
      case Collective::kMatchAny:
        for (u32 rest = team, same; rest; rest &= ~same) {
          same = alike(rest);
          fill(results.values, same, same);
        }
        return;
      case Collective::kMatchAll:
        return give_all(alike(team) == team ? team : 0, alike(team) == team);
      case Collective::kAdd:
        return reduce(std::plus{});
      case Collective::kMin:
        return reduce([](u32 x, u32 y) { return std::min(x, y); });
      case Collective::kMax:
        return reduce([](u32 x, u32 y) { return std::max(x, y); });
      case Collective::kSignedMin:
        return reduce([](i32 x, i32 y) { return std::min(x, y); });
      case Collective::kSignedMax:
        return reduce([](i32 x, i32 y) { return std::max(x, y); });
      case Collective::kAnd:
        return reduce(std::bit_and{});
      case Collective::kOr:
        return reduce(std::bit_or{});
      case Collective::kXor:
        return reduce(std::bit_xor{});
    }
  }

  const Op* ops_;
};

}  // namespace sim
