// A queue in a warp's registers, in front of a worklist. It lets the warp go straight on to the
// vertices that its own work has activated or discovered, without waiting for a grid barrier. Each
// such step is a "hop". Items go to the worklist, for the next round, when the warp has made all
// its hops or has too many items for its lanes.
#pragma once

#include "adaptive/worklists.cuh"

// A Task is what a hop needs to know of an item: the item itself, or 64 bits that are given with
// it. Task(-1) is no task.
template <Counter kWhich, class Task>
class WarpQueue {
 public:
  const Worklist<kWhich> list;

  DEVICE explicit WarpQueue(Worklist<kWhich> list) : list(list) {}

  // Each lane can hold one item. If it holds one already, that one moves to the worklist.
  DEVICE void add(u32 item, u64 task = 0) {
    if (held_ != kNone) list.append(held_);
    held_ = item;
    task_ = task;
  }

  // Starts another hop if it is `allowed` and worthwhile: divides the warp into tiles, gives each
  // an item's task or none, and returns true. Otherwise moves the items to the worklist. The whole
  // warp calls this together.
  DEVICE bool hop(bool allowed, Tile& tile, Task& task) {
    const u32 holders = warp_ballot(held_ != kNone);
    if (holders == 0) return false;
    tile = {kWarp >> bit_width(bit_count(holders) - 1)};
    if (!allowed || tile.width < narrowest_tile()) {
      flush(holders);
      return false;
    }
    task = take(holders, tile.place_in_warp());
    return true;
  }

  DEVICE void flush() {
    if (const u32 holders = warp_ballot(held_ != kNone)) flush(holders);
  }

 private:
  // Moves the held items to the worklist, with one atomic. `holders` is a ballot of who has one.
  DEVICE void flush(u32 holders) {
    const u32 first = list.reserve_for_warp(bit_count(holders));
    if (held_ != kNone) list.put(first + votes_before(holders), held_);
    held_ = kNone;
  }

  // With fewer lanes than a typical row has arcs, a hop would cost more than a barrier saves.
  DEVICE u32 narrowest_tile() const {
    return lesser(lesser(list.args.max_degree, list.args.chunk), kWarp);
  }

  // Returns the task of the place-th holder, or none if there are fewer. The queue is then empty.
  DEVICE Task take(u32 holders, u32 place) {
    for (; place > 0 && holders; --place) holders &= holders - 1;
    const Task own = sizeof(Task) == sizeof(held_) ? held_ : task_;
    const Task task = shuffle(own, holders ? lowest_bit(holders) : 0);
    held_ = kNone;
    return holders ? task : Task(-1);
  }

  u32 held_ = kNone;
  u64 task_ = 0;
};

using ActiveQueue = WarpQueue<kPending, u32>;
