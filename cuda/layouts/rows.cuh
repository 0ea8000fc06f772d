// Builds the rows of `adaptive` (adaptive/tasks.cuh) by a counting sort that keeps no order.
#pragma once

#include "adaptive/tasks.cuh"
#include "layouts/scan.cuh"

// Adds 1 to counters[id] for each lane that passes an id other than kNone. Atomics on one word
// take turns, so the lanes that pass the same id share one. The whole warp makes these together.
class Increment {
 public:
  DEVICE Increment(u32* counters, u32 id) {
#if __CUDA_ARCH__ >= 700
    alike_ = __match_any_sync(~0u, id);
#endif
    if (id == kNone || votes_before(alike_) > 0) return;
    found_ = atomic_add(&counters[id], bit_count(alike_));
  }

  // What the counter held before this lane's increment. This waits for the atomic.
  DEVICE u32 before() const { return shuffle(found_, lowest_bit(alike_)) + votes_before(alike_); }

 private:
  u32 alike_ = 1u << lane();
  u32 found_ = 0;
};

DEVICE u32 running_sum_in_warp(u32 value) {
#pragma unroll
  for (u32 step = 1; step < kWarp; step *= 2) {
    const u32 earlier = __shfl_up_sync(~0u, value, step);
    value += lane() >= step ? earlier : 0;
  }
  return value;
}

// Calls visit(vertex, row) with a row for each vertex that is as long as args.degrees says. Reports
// the total length of the rows, and the longest. Every thread calls this together.
//
// Each warp has a range of vertices. It reserves their arcs within its block, and the block
// reserves them all with one atomic.
template <class Visit>
DEVICE void place_rows(const LayoutArguments& args, Visit visit) {
  __shared__ u32 block_length, block_longest, block_begin;
  if (thread_in_block() == 0) block_length = block_longest = 0;
  const WarpRange range(args.vertices, dealt_warp());
  const auto degree = [&](u32 u) { return u < range.end ? load(&args.degrees[u]) : 0; };
  u32 length = 0, longest = 0, begin = 0;
  for (u32 u = range.begin + lane(); u < range.end; u += kWarp) {
    length += degree(u);
    longest = greater(longest, degree(u));
  }
  length = warp_sum(length), longest = warp_max(longest);
  __syncthreads();
  if (lane() == 0 && length > 0) {
    begin = atomic_add(&block_length, length);
    atomic_max(&block_longest, longest);
  }
  __syncthreads();
  if (thread_in_block() == 0) {
    block_begin = atomic_add(&args.control->slots, u64(block_length));
    atomic_max(&args.control->largest, u64(block_longest));
  }
  __syncthreads();
  begin = shuffle(begin, 0) + block_begin;
  for (u32 first = range.begin; first < range.end; first += kWarp) {
    const u32 u = first + lane(), own = degree(u), end = begin + running_sum_in_warp(own);
    if (u < range.end) visit(u, Row{end - own, end});
    begin = shuffle(end, kWarp - 1);
  }
}
