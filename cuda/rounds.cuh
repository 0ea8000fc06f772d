// The loop that every solving kernel runs. A round ends at a grid barrier, and the threads count
// the next round's work as they go. The paper calls a round a cycle; here, cycles are clock ticks.
//
// A display's watchdog kills a long launch. So a launch pauses between two rounds when its time
// slice is over, and the host starts another that carries on from there.
#pragma once

#include "arguments.cuh"
#include "grid.cuh"

// The four counters of a round, which together are its tally. The paper's kernels use only the
// first.
enum Counter : u32 { kPending, kFrontier, kParked, kHubs };

class Rounds {
 public:
  DEVICE explicit Rounds(const Arguments& args)
      : args_(args), started_(read_clock()), round_(args.round), word_(args.pending) {
    if (args.warp_clocks) add_to_warp_clock(-read_clock());
  }

  DEVICE u32 number() const { return round_; }
  DEVICE u32 pending() const { return word_ & ~kPause; }
  DEVICE bool paused() const { return word_ & kPause; }

  // One thread watches the clock. It is the last one, which is the least likely to have other work.
  DEVICE bool is_timekeeper() const { return thread_index() == thread_count() - 1; }

  // Whether to run another round. All threads agree, so none leaves while others wait at a barrier.
  DEVICE bool go_on() const { return pending() > 0 && !paused() && round_ < args_.last_round; }

  // Whether this warp gets none of the pending items, however wide their tiles are.
  DEVICE bool idle() const { return dealt_warp() >= pending(); }

  DEVICE u32* counter(Counter which) const { return reinterpret_cast<u32*>(next_tally()) + which; }

  // Adds `count` to a counter of the next round, and returns its old value: a place in a queue.
  DEVICE u32 reserve(u32 count, Counter which = kPending) const {
    u32* const tally = counter(which);
    return (count == 1 ? atomic_increment(tally) : atomic_add(tally, count)) & ~kPause;
  }

  // Asks for another round without queueing anything. Do not mix this with `reserve` in one round.
  DEVICE void mark() const { store(counter(kPending), 1u); }

  // Even rounds fill a queue from its front and odd rounds from its back.
  DEVICE u32 current_slot(u32 i, u32 slots) const { return round_ % 2 ? slots - 1 - i : i; }
  DEVICE u32 next_slot(u32 i, u32 slots) const { return afresh(round_) % 2 ? i : slots - 1 - i; }

  DEVICE void barrier(Site = {}) const {
    if (args_.warp_clocks) add_to_warp_clock(read_clock());
    grid_barrier();
    if (args_.warp_clocks) add_to_warp_clock(-read_clock());
  }

  // Ends the round, and returns its counters. The launch then pauses if its slice is over.
  DEVICE Quad next(Site = {}) {
    if (is_timekeeper()) {
      // Everyone read this tally before the barrier that began the current round.
      store(&args_.control->tally[(round_ + 2) % 3], Quad{});
      if (u32(read_clock()) - started_ > args_.slice) atomic_add(counter(kHubs), kPause);
    }
    if (args_.warp_clocks) add_to_warp_clock(read_clock());
    const Quad tally = grid_barrier_and_load(next_tally());
    if (args_.warp_clocks) add_to_warp_clock(-read_clock());
    word_ = tally.x | (tally.w & kPause);
    ++round_;
    return {tally.x, tally.y, tally.z, tally.w & ~kPause};
  }

  // Every thread calls this last.
  DEVICE void finish() const {
    if (args_.warp_clocks) add_to_warp_clock(read_clock());
    if (is_timekeeper()) store(&args_.control->progress, pack(pending(), round_));
  }

 private:
  static constexpr u32 kPause = 1u << 31;  // A flag in the top bit of the kHubs counter.

  DEVICE Quad* next_tally() const { return &args_.control->tally[(afresh(round_) + 1) % 3]; }

  // Adds to the warp's total of clock ticks outside barriers. Callers pass the clock when the warp
  // stops working, and its negation when the warp starts.
  DEVICE void add_to_warp_clock(u64 clock) const {
    if (lane() == 0) atomic_add(&args_.warp_clocks[thread_index() / kWarp], clock);
  }

  const Arguments& args_;
  const u32 started_;  // A launch is far shorter than 2^32 clocks, and registers are scarce.
  u32 round_;
  u32 word_;  // The pending work, and kPause.
};
