// The threads that share one vertex in `adaptive`: some lanes of a warp, or a whole block.
//
// A team folds values of a type with `a + b`, for which T{} changes nothing, and `moved(f)`, which
// passes each of its words through f.
#pragma once

#include "grid.cuh"

// What a fold gives each thread: the sum over the earlier threads, and over all.
template <class T>
struct Folded {
  T before, total;
};

// The whole warp calls these together, except that a lone lane and its warp need not agree.
struct Lanes : Tile {
  DEVICE u32 size() const { return width; }
  DEVICE bool any(bool yes) const { return width == 1 ? yes : warp_ballot(yes) != 0; }
  DEVICE u64 from_last(u64 value) const {
    return width == 1 ? value : shuffle(value, lane() | (width - 1));
  }

  template <class T>
  DEVICE Folded<T> fold(T value) const {
    Folded<T> sums{T{}, value};
    for (u32 step = 1; step < width; step *= 2) {
      const T other = sums.total.moved([&](u64 word) { return shuffle(word, lane() ^ step); });
      if (lane() & step) sums.before = other + sums.before;
      sums.total = other + sums.total;
    }
    return sums;
  }
};

struct Block {
  DEVICE u32 size() const { return block_size(); }
  DEVICE u32 rank() const { return thread_in_block(); }
  DEVICE bool any(bool yes) const { return block_any(yes); }
  DEVICE u64 from_last(u64 value) const {
    return shuffle(from_each_warp(value), size() / kWarp - 1);
  }

  template <class T>
  DEVICE Folded<T> fold(T value) const {
    const Lanes warp{{kWarp}};
    const Folded<T> own = warp.fold(value);
    const T other = own.total.moved([](u64 word) { return from_each_warp(word); });
    const Folded<T> warps = warp.fold(lane() < size() / kWarp ? other : T{});
    const T earlier = warps.before.moved([&](u64 word) { return shuffle(word, rank() / kWarp); });
    return {earlier + own.before, warps.total};
  }
};
