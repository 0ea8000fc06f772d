// The three worklists of `adaptive`: the active vertices (kPending), the active hubs (kHubs) and
// the search's frontier (kFrontier). Each has its own part of args.queue, which this round's items
// and the next round's fill from opposite ends.
#pragma once

#include "adaptive/vertices.cuh"
#include "rounds.cuh"

// The frontier is large enough for every piece of every row. The other two lists can fill up, and
// then a vertex is parked instead of listed.
template <Counter kWhich>
struct Worklist {
  const Arguments& args;
  const Rounds& rounds;
  u32 count;  // How many items this round has.

  static DEVICE u32 capacity(const Arguments& args) {
    const u32 all = afresh(args.queue_size), hubs = all / 16;
    return kWhich == kFrontier ? all : kWhich == kHubs ? hubs : all - hubs;
  }

  DEVICE u32 item(u32 i) const { return load(slot(rounds.current_slot(i, capacity(args)))); }
  DEVICE void append(u32 item) const { put(rounds.reserve(1, kWhich), item); }

  // Reserves places with one atomic, and returns the first. The whole warp calls this together.
  DEVICE u32 reserve_for_warp(u32 places) const {
    return shuffle(lane() == 0 ? atomic_add(rounds.counter(kWhich), places) : 0, 0);
  }

  // Fills a place that has been reserved.
  DEVICE void put(u32 place, u32 item) const {
    if (kWhich != kFrontier && place >= capacity(args) - count) return park(item);
    store(slot(rounds.next_slot(place, capacity(args))), item);
  }

  // Sets aside a vertex that has excess, until a search reaches it.
  DEVICE void park(u32 u) const {
    Vertices{args}.set_parked(u);
    rounds.reserve(1, kParked);
  }

 private:
  DEVICE u32* slot(u32 i) const {
    const u32 all = afresh(args.queue_size);
    const u32 start = kWhich == kFrontier ? 0 : kWhich == kPending ? all : 2 * all - capacity(args);
    return reinterpret_cast<u32*>(args.queue) + (start + i);
  }
};
