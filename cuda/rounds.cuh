// The loop that every kernel runs: rounds that end at a grid barrier, each counting the next one's
// work. A launch pauses between rounds when its time is up, and the next one can carry on.
#pragma once

#include "arguments.cuh"
#include "grid.cuh"

class Rounds {
 public:
  DEVICE explicit Rounds(const Arguments& args)
      : args_(args), started_(read_clock()), round_(args.round), word_(args.pending) {
    if (args.warp_clocks) clock_out(-read_clock());
  }

  DEVICE u32 number() const { return round_; }
  DEVICE u32 pending() const { return word_ & ~kPause; }

  // The keeper watches the clock. It is the last thread, the least likely to have other work.
  DEVICE bool is_keeper() const { return thread_index() == thread_count() - 1; }
  DEVICE u32 elapsed() const { return u32(read_clock()) - started_; }

  // The same on every thread, so that none leaves while others wait at a barrier.
  DEVICE bool go_on() const {
    return pending() > 0 && !(word_ & kPause) && round_ < args_.last_round;
  }

  // Claims `count` places in the next round's work, and returns the first. Work that a relabel
  // gave rise to may be tallied as a `detour`.
  DEVICE u32 reserve(u32 count, bool detour = false) const {
    return u32(atomic_add(next_tally(), pack(detour ? count : 0, count))) & ~kPause;
  }

  // Asks for another round without queueing anything.
  DEVICE void mark() const { atomic_or(next_tally(), 1); }

  // Even rounds fill a queue from its front and odd rounds from its back.
  DEVICE u32 current_slot(u32 i, u32 slots) const { return round_ % 2 ? slots - 1 - i : i; }
  DEVICE u32 next_slot(u32 i, u32 slots) const { return round_ % 2 ? i : slots - 1 - i; }

  DEVICE void barrier(Site site = {}) const {
    if (args_.warp_clocks) clock_out(read_clock());
    grid_barrier(site);
    if (args_.warp_clocks) clock_out(-read_clock());
  }

  // Ends the round, and returns how much of the next one is detours. The launch then pauses if its
  // slice is over, or if the keeper passes `pause`.
  DEVICE u32 next(bool pause = false, Site site = {}) {
    if (is_keeper()) {
      // Everyone read this tally before the barrier that began the current round.
      store(&args_.control->tally[(round_ + 2) % 3], u64(0));
      if (pause || elapsed() > args_.slice) atomic_or(next_tally(), kPause);
    }
    barrier(site);
    const u64 tally = load_shared(next_tally());
    word_ = u32(tally);
    ++round_;
    return tally >> 32;
  }

  // Every thread calls this last.
  DEVICE void finish() const {
    if (args_.warp_clocks) clock_out(read_clock());
    if (!is_keeper()) return;
    store(&args_.control->elapsed, u64(elapsed()));
    store(&args_.control->progress, pack(pending(), round_));
  }

 private:
  static constexpr u32 kPause = 1u << 31;

  DEVICE u64* next_tally() const { return &args_.control->tally[(round_ + 1) % 3]; }

  // A warp's total is the clocks at which it stopped less those at which it started.
  DEVICE void clock_out(u64 clock) const {
    if (lane() == 0) atomic_add(&args_.warp_clocks[thread_index() / kWarp], clock);
  }

  const Arguments& args_;
  const u32 started_;  // A launch is far shorter than 2^32 clocks, and registers are scarce.
  u32 round_;
  u32 word_;
};
