// A queue in a warp's registers, in front of a worklist. It lets the warp go straight on to the
// vertices that its own work has activated or discovered, without waiting for a grid barrier. Each
// such step is a "hop". Items go to the worklist, for the next round, when the warp has made all
// its hops or has too many items for its lanes.
#pragma once

#include "adaptive/worklists.cuh"

template <Counter kWhich>
class WarpQueue {
 public:
  const Worklist<kWhich> list;

  DEVICE explicit WarpQueue(Worklist<kWhich> list) : list(list) {}

  // Each lane can hold one item. If it holds one already, that one moves to the worklist.
  DEVICE void add(u32 item) {
    if (held_ != kNone) list.append(held_);
    held_ = item;
  }

  // Calls visit(item, tile, hop), and then again for the items that this adds, for up to `hops`
  // hops. The whole warp calls visit together, and a tile with no item gets kNone.
  template <class Visit>
  DEVICE void run(u32 item, Tile tile, u32 hops, Visit visit) {
    for (u32 hop = 0;; ++hop) {
      visit(item, tile, hop);
      const u32 holders = warp_ballot(held_ != kNone);
      if (holders == 0) return;
      tile = {kWarp >> bit_width(bit_count(holders) - 1)};
      if (hop + 1 >= hops || tile.width < narrowest_tile()) return flush(holders);
      item = take(holders, tile.place_in_warp());
    }
  }

  // Moves the held items to the worklist, with one atomic. `holders` is a ballot of who has one.
  DEVICE void flush(u32 holders) {
    u32* const counter = list.rounds.counter(kWhich);
    const u32 first = shuffle(lane() == 0 ? atomic_add(counter, bit_count(holders)) : 0, 0);
    if (held_ != kNone) list.put(first + votes_before(holders), held_);
    held_ = kNone;
  }

  DEVICE void flush() {
    if (const u32 holders = warp_ballot(held_ != kNone)) flush(holders);
  }

 private:
  // With fewer lanes than a typical row has arcs, a hop would cost more than a barrier saves.
  DEVICE u32 narrowest_tile() const {
    return lesser(lesser(list.args.max_degree, list.args.chunk), kWarp);
  }

  // Returns the item of the place-th holder, or kNone if there are fewer. The queue is then empty.
  DEVICE u32 take(u32 holders, u32 place) {
    for (; place > 0 && holders; --place) holders &= holders - 1;
    const u32 item = shuffle(held_, holders ? lowest_bit(holders) : 0);
    held_ = kNone;
    return holders ? item : kNone;
  }

  u32 held_ = kNone;
};

using ActiveQueue = WarpQueue<kPending>;
