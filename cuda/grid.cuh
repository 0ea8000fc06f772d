// A thread's place in the grid, and tiles: groups of adjacent lanes that share one item of work.
#pragma once

#include "primitives.cuh"

DEVICE u32 lane() {
#if __CUDA_ARCH__ < 750  // There, keeping it in a register makes `adaptive` spill more.
  return afresh(thread_in_block()) % kWarp;
#else
  return thread_in_block() % kWarp;
#endif
}
DEVICE u32 thread_count() { return afresh(block_count()) * block_size(); }
DEVICE u32 thread_index() { return block_index() * block_size() + thread_in_block(); }
DEVICE u32 warp_count() { return thread_count() / kWarp; }

// Numbers the warps so that consecutive numbers are in different blocks. A short queue that is
// handed out in this order still reaches every multiprocessor.
DEVICE u32 dealt_warp() { return thread_in_block() / kWarp * block_count() + block_index(); }

// How many earlier lanes have their bit set in a ballot.
DEVICE u32 votes_before(u32 votes) { return bit_count(votes & ((1u << afresh(lane())) - 1)); }

// The least power of two that is at least `count`, which is positive.
DEVICE u32 round_up(u32 count) { return 1u << bit_width(count - 1); }

// Calls visit(i) for each i below `count`, with a thread for each. The warp reconverges after each.
template <class Visit>
DEVICE void each_by_thread(u32 count, Visit visit) {
  for (u32 first = thread_index() - lane(); first < count; first += thread_count()) {
    if (first + lane() < count) visit(first + lane());
    converge();
  }
}

// Divides `count` items among the first warps, in order and in whole multiples of kWarp.
struct WarpRange {
  u32 length, warps;  // How many items a warp gets, and how many warps get any.
  u32 begin, end;     // The items of the warp with the number `warp`.

  DEVICE explicit WarpRange(u32 count, u32 warp = thread_index() / kWarp)
      : length((count / thread_count() + 1) * kWarp),
        warps((count + length - 1) / length),
        begin(lesser(warp * length, count)),
        end(lesser(begin + length, count)) {}
};

// What a fold gives each thread: the sum over the earlier threads, and the sum over all.
template <class T>
struct Folded {
  T before, total;
};

// The simplest type that can be folded. Such a type has an associative `+` for which T{} is the
// identity, and `shuffled`, which fetches another thread's value one word at a time.
struct Sum {
  u64 value = 0;

  DEVICE Sum operator+(Sum other) const { return {value + other.value}; }
  template <class Shuffle>
  DEVICE Sum shuffled(Shuffle from_other) const {
    return {from_other(value)};
  }
};

struct Tile {
  u32 width;  // A power of two, up to kWarp.

  // The widest tile, up to `limit`, of which `threads` make one for each of `count` items.
  static DEVICE Tile for_items(u32 count, u32 limit, u32 threads = thread_count()) {
    u32 width = lesser(limit, kWarp);
    while (width > 1 && u64(width) * count > threads) width /= 2;
    return {width};
  }

  DEVICE u32 rank() const { return lane() & (width - 1); }
  DEVICE u32 place_in_warp() const { return lane() >> lowest_bit(width); }

  // Calls visit(i) for each i below `count`, with a tile for each. The last warp's spare tiles get
  // kNone. The first items go to the warp that passes 0 as `warp`.
  template <class Visit>
  DEVICE void each(u32 count, Visit visit, u32 warp = dealt_warp()) const {
    const u32 per_warp = kWarp >> lowest_bit(width);
    for (u32 first = warp * per_warp; first < count; first += warp_count() * per_warp) {
      const u32 i = first + place_in_warp();
      visit(i < count ? i : kNone);
      converge();
    }
  }

  template <class T>
  DEVICE T minimum(T value) const {
    for (u32 step = width / 2; step > 0; step /= 2) {
      value = lesser(value, shuffle(value, lane() ^ step));
    }
    return value;
  }

  // Prefix sums over the tile, and their total. The whole warp must call this together.
  template <class T>
  DEVICE Folded<T> fold(T value) const {
    Folded<T> sums{T{}, value};
    for (u32 step = 1; step < width; step *= 2) {
      const T other = sums.total.shuffled([&](auto word) { return shuffle(word, lane() ^ step); });
      if (lane() & step) sums.before = other + sums.before;
      sums.total = other + sums.total;
    }
    return sums;
  }
};

// Adds every thread's `value` to `target`, with an atomic per warp that has any. Every thread calls
// this together.
DEVICE void add_up(u64* target, u64 value) {
  if (warp_ballot(value != 0) == 0) return;
  value = Tile{kWarp}.fold(Sum{value}).total.value;
  if (lane() == 0) atomic_add(target, value);
}
