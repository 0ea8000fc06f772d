// The loop that every solving kernel runs. A round ends at a grid barrier, and the threads count
// the next round's work as they go. The paper calls a round a cycle; here, cycles are clock ticks.
//
// A display's watchdog kills a long launch. So a launch pauses between two rounds when its time
// slice is over, and the host starts another that carries on from there.
#pragma once

#include "trace.cuh"

// The four counters of a round, which together are its tally. Only `adaptive` uses the last three.
enum Counter : u32 { kPending, kFrontier, kParked, kSignal };

struct Tally {
  u32 pending, frontier, parked, signal;
};

class Rounds {
 public:
  // What the rounds are for. Only a trace depends on it.
  enum Purpose { kPushing, kSearching, kWritingOwnRows };

  DEVICE explicit Rounds(const Arguments& args, Purpose purpose = kPushing)
      : tracer(args),
        args_(args),
        purpose_(purpose),
        started_(read_clock()),
        round_(args.round),
        word_(args.pending) {
    tracer.warp_starts();
  }

  mutable Tracer tracer;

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
    tracer.warp_stops();
    grid_barrier();
    tracer.warp_starts();
  }

  // Ends the round, and returns its counters. The launch then pauses if its slice is over.
  DEVICE Tally next(Site = {}) {
    if (is_timekeeper()) {
      // Everyone read this tally before the barrier that began the current round.
      store(&args_.control->tally[(round_ + 2) % 3], Quad{});
      if (u32(read_clock()) - started_ > args_.slice) atomic_add(counter(kSignal), kPause);
    }
    tracer.warp_stops();
    const Quad tally = grid_barrier_and_load(next_tally());
    tracer.warp_starts();
    word_ = tally.x | (tally.w & kPause);
    ++round_;
    if (purpose_ == kPushing) write_row(1);
    return {tally.x, tally.y, tally.z, tally.w & ~kPause};
  }

  // Every thread calls this last.
  DEVICE void finish() const {
    tracer.warp_stops();
    if (is_timekeeper()) store(&args_.control->progress, pack(pending(), round_));
    if (purpose_ == kSearching) tracer.end_search();
    if (purpose_ == kPushing && kTracesRounds) {
      grid_barrier();  // There may have been pushes since the last round ended.
      write_row(0);
    }
  }

 private:
  static constexpr u32 kPause = 1u << 31;  // A flag in the top bit of the kSignal counter.

  DEVICE Quad* next_tally() const { return &args_.control->tally[(afresh(round_) + 1) % 3]; }

  DEVICE void write_row(u32 rounds) const {
    tracer.write_row(rounds, args_.global_relabels, [&](u32 u) {
      const u64 excess = greater(args_.excess[u], i64{0});
      return VertexCounts{excess > 0 && args_.height[u] < args_.vertices, excess};
    });
  }

  const Arguments& args_;
  const Purpose purpose_;
  const u32 started_;  // A launch is far shorter than 2^32 clocks, and registers are scarce.
  u32 round_;
  u32 word_;  // The pending work, and kPause.
};
