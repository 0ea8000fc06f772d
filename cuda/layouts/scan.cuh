// Sums over the whole grid. Every thread calls these together.
#pragma once

#include "grid.cuh"
#include "layouts/layout_arguments.cuh"

// Raises `target` to the largest of every thread's `value`, with an atomic per warp that has any.
template <class T>
DEVICE void report_largest(T* target, u32 value) {
  value = warp_max(value);
  if (lane() == 0 && value > 0) atomic_max(target, T(value));
}

template <class T>
DEVICE void fill(T* array, u32 length, T value) {
  each_by_thread(length, [&](u32 i) { store(&array[i], value); });
}

// Returns a + b, and reports an overflow if that wrapped round.
template <class Residual>
DEVICE Residual checked_sum(const LayoutArguments& args, Residual a, Residual b) {
  if (Residual(a + b) < a) store(&args.control->overflow, 1u);
  return a + b;
}

// One thread's part of a sum of capacities. The high and low halves are summed apart, so that
// neither can overflow.
struct CapacitySum {
  u64 low = 0, high = 0;

  DEVICE void add(u64 amount) {
    low += u32(amount);
    high += amount >> 32;
  }

  // Adds the sum to two adjacent fields of Control.
  DEVICE void report(u64* halves) const {
    add_up(&halves[0], low);
    add_up(&halves[1], high);
  }
};

// An exclusive prefix sum. Calls place(i, begin, end) for each i below `count`, where end - begin
// is size(i) and `begin` is the sum of all earlier sizes. Each warp sums one range of i, and after
// a grid barrier adds the totals of the earlier blocks, and of the earlier warps of its own.
template <class Size, class Place>
DEVICE void scan(const LayoutArguments& args, u32 count, Size size, Place place) {
  const WarpRange range(count);
  u32 sum = 0;
  for (u32 i = range.begin + lane(); i < range.end; i += kWarp) sum += size(i);
  const u32 of_each_warp = from_each_warp(warp_sum(sum));
  const u32 of_block = warp_sum(lane() < block_size() / kWarp ? of_each_warp : 0);
  if (thread_in_block() == 0) store(&args.block_sums[block_index()], of_block);
  grid_barrier();
  if (range.begin == range.end) return;
  u32 earlier = lane() < thread_in_block() / kWarp ? of_each_warp : 0;
  for (u32 b = lane(); b < block_index(); b += kWarp) earlier += load(&args.block_sums[b]);
  earlier = warp_sum(earlier);
  for (u32 first = range.begin; first < range.end; first += kWarp) {
    const u32 i = first + lane(), own = i < range.end ? size(i) : 0;
    const Folded<Sum> sums = Tile{kWarp}.fold(Sum{own});
    const u32 begin = earlier + sums.before.value;
    if (i < range.end) place(i, begin, begin + own);
    earlier += sums.total.value;
  }
}

// One thread's part of a survey of the rows, from which the host sizes the queue.
struct RowSurvey {
  u32 longest = 0, pieces = 0;

  DEVICE void add(const LayoutArguments& args, u32 length, bool ever_scanned = true) {
    if (ever_scanned) longest = greater(longest, length);
    pieces += (length + args.chunk - 1) >> lowest_bit(args.chunk);
  }

  // Reports the longest row in Control::largest, and the number of pieces (pieces.cuh) of all rows
  // in Control::total.
  DEVICE void report(const LayoutArguments& args) const {
    const u32 most = warp_max(longest), sum = warp_sum(pieces);
    if (lane() != 0 || sum == 0) return;
    atomic_max(&args.control->largest, most);
    atomic_add(&args.control->total, u64(sum));
  }
};
