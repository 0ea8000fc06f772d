// Builds the rows of `adaptive` (adaptive/tasks.cuh) by a counting sort that keeps no order.
#pragma once

#include "adaptive/tasks.cuh"
#include "adaptive/teams.cuh"
#include "layouts/scan.cuh"

// An atomic addition that is under way, and the lanes that share it.
struct Increment {
  u32 sharers, found;

  // What the counter held before this lane's increment. This waits for the atomic.
  DEVICE u32 before() const { return shuffle(found, lowest_bit(sharers)) + votes_before(sharers); }
};

// Adds 1 to counters[id] for each lane that passes an id other than kNone. Atomics on one word
// take turns, so the lanes that pass the same id share one. The whole warp calls this together.
DEVICE Increment increment(u32* counters, u32 id) {
#if __CUDA_ARCH__ >= 700
  const u32 sharers = __match_any_sync(~0u, id);
#else
  const u32 sharers = 1u << lane();
#endif
  const bool adds = id != kNone && votes_before(sharers) == 0;
  return {sharers, adds ? atomic_add(&counters[id], bit_count(sharers)) : 0};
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
    const u32 u = first + lane(), own = degree(u), end = begin + Lanes<kWarp>{}.running_sum(own);
    if (u < range.end) visit(u, Row{end - own, end});
    begin = shuffle(end, kWarp - 1);
  }
}
