// The three lists of `adaptive`. Each has its own part of args.queue, which this round's items and
// the next round's fill from opposite ends.
#pragma once

#include "adaptive/vertices.cuh"
#include "rounds.cuh"

// kFrontier is the wave's, and has room for every piece. kPending and kHubs hold active vertices,
// and one that finds no room is parked.
template <Counter kWhich>
struct Worklist {
  const Arguments& args;
  const Rounds& rounds;
  u32 count;  // Of this round's items.

  static DEVICE u32 capacity(const Arguments& args) {
    const u32 all = args.queue_size, hubs = all / 16;
    return kWhich == kFrontier ? all : kWhich == kHubs ? hubs : all - hubs;
  }

  DEVICE u32 item(u32 i) const { return load(slot(rounds.current_slot(i, capacity(args)))); }
  DEVICE void append(u32 item) const { put(rounds.reserve(1, kWhich), item); }

  // Fills a place that has been reserved.
  DEVICE void put(u32 place, u32 item) const {
    if (kWhich != kFrontier && place >= capacity(args) - count) return park(item);
    store(slot(rounds.next_slot(place, capacity(args))), item);
  }

  // Leaves an active vertex for the next wave that reaches it.
  DEVICE void park(u32 u) const {
    atomic_or(Records{args}.state(u), State::kParked);
    rounds.reserve(1, kParked);
  }

 private:
  DEVICE u32* slot(u32 i) const {
    const u32 all = args.queue_size;
    const u32 start = kWhich == kFrontier ? 0 : kWhich == kPending ? all : 2 * all - capacity(args);
    return reinterpret_cast<u32*>(args.queue) + start + i;
  }
};
