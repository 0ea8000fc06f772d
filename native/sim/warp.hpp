// A warp, and which of its lanes run next.
//
// Lanes that are at the same operation form a group. The group with the lowest position runs first,
// and joins any other that it catches up with. The code is laid out so that this makes lanes meet
// again at the end of a branch or a loop (wbpr_bench/devices/ptx/control_flow.py).
#pragma once

#include <algorithm>
#include <span>

#include "sim/program.hpp"

namespace sim {

constexpr u32 kNowhere = ~0u;

enum class State : u8 {
  kReady,
  kDeferred,  // It could run, but lets the ready groups go first.
  kAtCollective,
  kAtBlockBarrier,
  kAtGridBarrier,
};

struct Group {
  u32 position, lanes;
  State state;

  bool can_run() const { return state <= State::kDeferred; }
};

// A warp's counts since the last grid barrier. A block barrier raises the first two to those of the
// block's busiest warp.
struct Work {
  u64 steps, instructions;
  u64 own_steps, own_instructions;
};

// Notices lanes that loop until another lane of their warp acts, as at a lock. Since Volta, a GPU
// lets that other lane run.
class SpinDetector {
 public:
  // `signature` stands for a load or an atomic, its address and what it found.
  void observe(u32 signature) {
    const bool seen = std::ranges::count(recent_, signature);
    repeats_ = seen ? repeats_ + 1 : 0;
    if (!seen) recent_[oldest_++ % std::size(recent_)] = signature;
  }

  // Called at each backward jump while other lanes could run.
  bool should_give_way() {
    if (++jumps_ < kLongLoop && repeats_ < kRepeats) return false;
    jumps_ = repeats_ = 0;
    return true;
  }

  void converged() { jumps_ = repeats_ = 0; }

 private:
  // Lower limits would let lanes leave a loop that does work, and so run apart from the others.
  static constexpr u32 kRepeats = 16, kLongLoop = 1 << 14;

  u32 recent_[4] = {}, oldest_ = 0, repeats_ = 0, jumps_ = 0;
};

class Warp {
 public:
  Operands operands;
  u32 block, first_thread;
  u32 alive;            // The lanes that exist and have not returned.
  bool queued = false;  // Whether the schedule has it on its list.
  Work work{};
  SpinDetector spin;

  std::span<Group> groups() { return {groups_, count_}; }
  u64& now() const { return operands.scoreboard().now; }
  bool can_run() { return std::ranges::any_of(groups(), &Group::can_run); }

  void count_step() {
    ++work.steps;
    ++work.own_steps;
  }

  void add(Group group) {
    for (Group& other : groups()) {
      const bool both_can_run = other.can_run() && group.can_run();
      if (other.position == group.position && (both_can_run || other.state == group.state)) {
        other.lanes |= group.lanes;
        other.state = std::min(other.state, group.state);
        return;
      }
    }
    add_apart(group);
  }

  void add_apart(Group group) { groups_[count_++] = group; }

  Group remove(Group& group) { return std::exchange(group, groups_[--count_]); }

  // Removes the group that is to run, and gives the position of the next ready one. Returns no
  // lanes if none can run.
  Group take_first(u32& next_position) {
    Group* first = nullptr;
    next_position = kNowhere;
    for (Group& group : groups()) {
      if (group.state != State::kReady) continue;
      if (first) next_position = std::min(next_position, std::max(first->position, group.position));
      if (!first || group.position < first->position) first = &group;
    }
    if (first) return remove(*first);
    return end_deferral() ? take_first(next_position) : Group{};
  }

  // Returns whether any group was deferred.
  bool end_deferral() {
    bool any = false;
    for (Group& group : groups()) {
      any |= group.state == State::kDeferred;
      if (group.state == State::kDeferred) group.state = State::kReady;
    }
    return any;
  }

  // Moves these lanes, which wait at an operation, on to the next.
  void release(u32 lanes) {
    Group released[kLanes];
    u32 count = 0;
    for (u32 i = count_; i-- > 0;) {
      Group& group = groups_[i];
      if (!(group.lanes & lanes)) continue;
      released[count++] = {group.position + 1, group.lanes & lanes, State::kReady};
      if (!(group.lanes &= ~lanes)) remove(group);
    }
    for (u32 i = 0; i < count; ++i) add(released[i]);
  }

 private:
  u32 count_ = 0;
  Group groups_[kLanes];
};

// A kernel broke the rules of the machine. wbpr_bench/devices/sim/faults.py words each kind.
struct Fault {
  // A thread, and the operation that it is at. That is kNowhere if it has returned.
  struct Place {
    u32 thread = kNowhere, position = kNowhere;

    Place() = default;
    Place(const Warp& warp, u32 lanes, u32 position)
        : thread(warp.first_thread + std::countr_zero(lanes)), position(position) {}
    Place(const Warp& warp, Group group) : Place(warp, group.lanes, group.position) {}
  };

  const char* kind;
  Place place, other = {};
  u64 number = 0;  // An address, a mask or a count.
};

}  // namespace sim
