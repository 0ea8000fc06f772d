// A team is the threads that discharge one vertex in `adaptive`: one lane, some lanes of a warp, or
// a whole block. All kinds have the same members, and a team's threads call the functions together:
//   kAlone            Whether the team is a single lane.
//   size(), rank()    The number of threads, and this thread's place among them.
//   any(yes)          True if any thread passes true. Lanes also count the rest of their warp.
//   from_last(value)  The value that the last thread passes.
//   fold(value)       Prefix sums and a total, as Tile::fold gives.
#pragma once

#include "grid.cuh"

struct Lane {
  static constexpr bool kAlone = true;

  DEVICE u32 size() const { return 1; }
  DEVICE u32 rank() const { return 0; }
  DEVICE bool any(bool yes) const { return yes; }
  DEVICE u64 from_last(u64 value) const { return value; }

  template <class T>
  DEVICE Folded<T> fold(T value) const {
    return {T{}, value};
  }
};

// The whole warp must call these together.
struct Lanes : Tile {
  static constexpr bool kAlone = false;

  DEVICE u32 size() const { return width; }
  DEVICE bool any(bool yes) const { return warp_ballot(yes) != 0; }
  DEVICE u64 from_last(u64 value) const { return shuffle(value, lane() | (width - 1)); }
};

struct Block {
  static constexpr bool kAlone = false;
  DEVICE u32 size() const { return block_size(); }
  DEVICE u32 rank() const { return thread_in_block(); }
  DEVICE bool any(bool yes) const { return block_any(yes); }
  DEVICE u64 from_last(u64 value) const {
    return shuffle(from_each_warp(value), size() / kWarp - 1);
  }

  template <class T>
  DEVICE Folded<T> fold(T value) const {
    const Tile warp{kWarp};
    const Folded<T> own = warp.fold(value);
    const T other = own.total.shuffled([](u64 word) { return from_each_warp(word); });
    const Folded<T> warps = warp.fold(lane() < size() / kWarp ? other : T{});
    const T earlier =
        warps.before.shuffled([&](u64 word) { return shuffle(word, rank() / kWarp); });
    return {earlier + own.before, warps.total};
  }
};
