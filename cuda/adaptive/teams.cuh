// A team is the threads that discharge one vertex in `adaptive`: some lanes of a warp, or a whole
// block. Both kinds have the same members, and a team's threads call the functions together:
//   size(), rank()      The number of threads, and this thread's place among them.
//   arc()               The rank, shuffled afresh in each step. It says which arc a thread
//                       reads, so that ties between arcs are broken at random.
//   count(yes)          How many threads pass true.
//   is_first(yes)       Whether this thread is the first that passes true.
//   from_last(value)    The value that the last thread passes.
//   minimum(value)      The least value.
//   running_sum(value)  The sum of this thread's value and those of the earlier threads.
#pragma once

#include "grid.cuh"

// The whole warp must call these together.
template <u32 kWidth>
struct Lanes {
  static constexpr bool kIsWarp = kWidth == kWarp;

  u32 thread, random;

  DEVICE u32 size() const { return kWidth; }
  DEVICE u32 rank() const { return thread % kWidth; }
  DEVICE u32 arc() const { return (thread ^ random) % kWidth; }
  DEVICE u32 count(bool yes) const { return bit_count(votes(yes)); }
  DEVICE bool is_first(bool yes) const { return lowest_bit(votes(yes)) == thread % kWarp; }

  template <class T>
  DEVICE T from_last(T value) const {
    return __shfl_sync(~0u, value, kWidth - 1, kWidth);
  }

  DEVICE u32 minimum(u32 value) const {
    if (size() == kWarp) return warp_min(value);
#pragma unroll
    for (u32 step = 1; step < kWidth; step *= 2) {
      value = lesser(value, __shfl_xor_sync(~0u, value, step));
    }
    return value;
  }

  // In PTX, a shuffle also says whether the earlier lane exists, which halves the instructions.
  DEVICE u64 running_sum(u64 value) const {
#pragma unroll
    for (u32 step = 1; step < kWidth; step *= 2) {
      asm volatile(
          "{ .reg .b32 low, high; .reg .b64 earlier; .reg .pred exists;\n"
          "mov.b64 {low, high}, %0;\n"
          "shfl.sync.up.b32 low, low, %1, %2, -1;\n"
          "shfl.sync.up.b32 high|exists, high, %1, %2, -1;\n"
          "mov.b64 earlier, {low, high};\n"
          "@exists add.u64 %0, %0, earlier; }"
          : "+l"(value)
          : "r"(step), "n"((kWarp - kWidth) << 8));
    }
    return value;
  }

 private:
  DEVICE u32 votes(bool yes) const {
    return warp_ballot(yes) & (~0u >> (kWarp - kWidth)) << (thread % kWarp - rank());
  }
};

struct Block {
  static constexpr bool kIsWarp = false;

  u32 thread, random;

  DEVICE u32 size() const { return block_size(); }
  DEVICE u32 rank() const { return thread; }
  DEVICE u32 arc() const { return thread ^ random % kWarp; }
  DEVICE u32 count(bool yes) const { return __syncthreads_count(yes); }
  DEVICE bool is_first(bool yes) const { return minimum(yes ? thread : kNone) == thread; }
  DEVICE u32 minimum(u32 value) const { return warp_min(from_each_warp(warp_min(value))); }

  template <class T>
  DEVICE T from_last(T value) const {
    return shuffle(T(from_each_warp(value)), size() / kWarp - 1);
  }

  DEVICE u64 running_sum(u64 value) const {
    const Lanes<kWarp> warp{};
    const u64 in_warp = warp.running_sum(value), totals = from_each_warp(in_warp);
    return in_warp + shuffle(warp.running_sum(totals) - totals, thread / kWarp);
  }
};
