// Several hops between barriers: a warp carries on with the items that its own visits give rise to,
// and lists them only when its hops run out or they are too many for its lanes.
#pragma once

#include "adaptive/worklists.cuh"

template <Counter kWhich>
class Relay {
 public:
  const Worklist<kWhich> list;

  DEVICE explicit Relay(Worklist<kWhich> list) : list(list) {}

  // A lane holds one item, so an earlier one goes to the list.
  DEVICE void offer(u32 item) {
    if (held_ != kNone) list.append(held_);
    held_ = item;
  }

  // Calls visit(item, tile, hop), and again for what that offers, up to `hops` times. The whole
  // warp visits together, and a tile with no item has kNone.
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

  // Lists what the lanes hold, with one atomic for the warp. `holders` is their ballot.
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

  // Empties the lanes' hands, and returns the item of holder number `place`.
  DEVICE u32 take(u32 holders, u32 place) {
    for (; place > 0 && holders; --place) holders &= holders - 1;
    const u32 item = shuffle(held_, holders ? lowest_bit(holders) : 0);
    held_ = kNone;
    return holders ? item : kNone;
  }

  u32 held_ = kNone;
};
