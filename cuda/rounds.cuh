// The loop that every kernel runs: rounds that end at a grid barrier, each counting the next one's
// work. A launch pauses between rounds when its time slice is over, and the next one carries on.
#pragma once

#include "arguments.cuh"
#include "grid.cuh"

class Rounds {
 public:
  DEVICE explicit Rounds(const Arguments& args)
      : args_(args), started_(read_clock()), round_(args.round), word_(args.pending) {
    if (args.warp_clocks) clock_out(-started_);
  }

  DEVICE u32 number() const { return round_; }
  DEVICE u32 pending() const { return word_ & ~kPause; }

  // The same on every thread, so that none leaves while others wait at a barrier.
  DEVICE bool go_on() const { return word_ != 0 && word_ < kPause && round_ < args_.last_round; }

  // Claims `count` places in the next round's work, and returns the first.
  DEVICE u32 reserve(u32 count) const { return atomic_add(next_size(), count) & ~kPause; }

  // Asks for another round without queueing anything.
  DEVICE void mark() const { atomic_or(next_size(), 1); }

  // Even rounds fill a queue from its front and odd rounds from its back.
  DEVICE u32 current_slot(u32 i, u32 slots) const { return round_ % 2 ? slots - 1 - i : i; }
  DEVICE u32 next_slot(u32 i, u32 slots) const { return round_ % 2 ? i : slots - 1 - i; }

  DEVICE void barrier(Site site = {}) const {
    if (args_.warp_clocks) clock_out(read_clock());
    grid_barrier(site);
    if (args_.warp_clocks) clock_out(-read_clock());
  }

  DEVICE void next(Site site = {}) {
    if (is_keeper()) {
      // Everyone read this counter before the barrier that began the current round.
      store(&args_.control->size[(round_ + 2) % 3], 0u);
      if (read_clock() - started_ > args_.slice) atomic_or(next_size(), kPause);
    }
    barrier(site);
    word_ = load_shared(next_size());
    ++round_;
  }

  // Every thread calls this last.
  DEVICE void finish() const {
    if (args_.warp_clocks) clock_out(read_clock());
    if (!is_keeper()) return;
    store(&args_.control->elapsed, read_clock() - started_);
    store(&args_.control->round, round_);
    store(&args_.control->pending, pending());
  }

 private:
  static constexpr u32 kPause = 1u << 31;

  // The last thread is the least likely to have other work.
  DEVICE bool is_keeper() const { return thread_index() == thread_count() - 1; }
  DEVICE u32* next_size() const { return &args_.control->size[(round_ + 1) % 3]; }

  // A warp's total is the clocks at which it stopped less those at which it started.
  DEVICE void clock_out(u64 clock) const {
    if (lane() == 0) atomic_add(&args_.warp_clocks[thread_index() / kWarp], clock);
  }

  const Arguments& args_;
  const u64 started_;
  u32 round_;
  u32 word_;
};
