// Keeps the blocks of a search within a level of each other, without a grid barrier.
//
// A block that ran further ahead would reach some vertices sideways, and give them labels that are
// too high. Those are soon corrected, but pushes may follow them meanwhile. On a grid of equal
// capacities, one push that strays can cost more than all the rest of the solve.
#pragma once

#include "rounds.cuh"

// One thread of each block uses this, while the others do the level's work.
class Pace {
 public:
  // The counter's low half has the levels that the running blocks have begun, and its high half the
  // blocks that have finished.
  static DEVICE u64* counter_of_round(const Arguments& args, u32 round) {
    return &args.control->pace[round % 2];
  }

  // Returns once every running block has begun as many levels as this one.
  DEVICE void begin_level(u64* counter, u32 blocks) {
    ++levels_;
    u64 seen = atomic_add(counter, u64{1}) + 1;
    while (u32(seen) < (blocks - u32(seen >> 32)) * levels_) seen = load_coherent(counter);
  }

  DEVICE void finish(u64* counter) const { atomic_add(counter, pack(1, 0) - levels_); }

 private:
  u32 levels_ = 0;
};
