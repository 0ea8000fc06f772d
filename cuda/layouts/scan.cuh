// Sums over the whole grid. Every thread calls these together.
#pragma once

#include "arguments.cuh"
#include "grid.cuh"

DEVICE u64 warp_total(u64 value) { return Tile{kWarp}.fold(Sum{value}).total.value; }

// Adds every thread's `value` to `target`, with an atomic per warp that has any.
DEVICE void add_up(u64* target, u64 value) {
  if (warp_ballot(value != 0) == 0) return;
  value = warp_total(value);
  if (lane() == 0) accumulate(target, value);
}

DEVICE void report_largest(const Arguments& args, u32 value) {
  value = warp_max(value);
  if (lane() == 0 && value > 0) atomic_max(&args.control->largest, value);
}

// One thread's part of a sum of capacities. The high and low halves are summed apart, so that
// neither can overflow.
struct CapacitySum {
  u64 low = 0, high = 0;

  DEVICE void add(u64 amount) {
    low += u32(amount);
    high += amount >> 32;
  }

  DEVICE void report(const Arguments& args) const {
    add_up(&args.control->total, low);
    add_up(&args.control->total_high, high);
  }
};

// An exclusive prefix sum. Calls place(i, begin, end) for each i below `count`, where end - begin
// is size(i) and `begin` is the sum of all earlier sizes. Each warp sums one range of i, and after
// a grid barrier adds the totals of the warps before it.
template <class Size, class Place>
DEVICE void scan(const Arguments& args, u32 count, Size size, Place place) {
  const u32 run = (count / thread_count() + 1) * kWarp, warp = dealt_warp();
  const u32 start = lesser(warp * run, count), stop = lesser(start + run, count);
  if (start < stop) {
    u64 sum = 0;
    for (u32 i = start + lane(); i < stop; i += kWarp) sum += size(i);
    sum = warp_total(sum);
    if (lane() == 0) store(&args.warp_sums[warp], u32(sum));
  }
  grid_barrier();
  if (start == stop) return;
  u64 earlier = 0;
  for (u32 w = lane(); w < warp; w += kWarp) earlier += load(&args.warp_sums[w]);
  earlier = warp_total(earlier);
  for (u32 first = start; first < stop; first += kWarp) {
    const u32 i = first + lane(), own = i < stop ? size(i) : 0;
    const Folded<Sum> sums = Tile{kWarp}.fold(Sum{own});
    const u32 begin = earlier + sums.before.value;
    if (i < stop) place(i, begin, begin + own);
    earlier += sums.total.value;
  }
}

// Reports the longest row other than `unscanned` in Control::largest, and the number of pieces
// (pieces.cuh) of all rows in Control::total.
template <class Length>
DEVICE void survey_rows(const Arguments& args, u32 rows, u32 unscanned, Length length) {
  u32 longest = 0, pieces = 0;
  each_by_thread(rows, [&](u32 row) {
    const u32 arcs = length(row);
    if (row != unscanned) longest = greater(longest, arcs);
    pieces += (arcs + args.chunk - 1) >> lowest_bit(args.chunk);
  });
  report_largest(args, longest);
  add_up(&args.control->total, pieces);
}
