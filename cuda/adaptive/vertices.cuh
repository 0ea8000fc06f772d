// A record per vertex, which one load reads whole. `adaptive` keeps these in args.rows.
#pragma once

#include "arguments.cuh"

constexpr u32 kClosed = (1u << 27) - 1;  // The height of a vertex that seems to lead nowhere.

// All of a vertex that changes, in one word.
struct State {
  u32 link;     // In a flow, the arc to try first. In a matching, the mate.
  u32 height;   // An estimate of the distance to a deficit.
  bool parity;  // Of the last wave that reached the vertex.
  bool parked;  // It has work to do, but waits for a wave.

  static constexpr u64 kParked = u64(1) << 63;

  static DEVICE State unpack(u64 word) {
    return {u32(word), u32(word >> 32) & kClosed, bool(word >> 62 & 1), bool(word & kParked)};
  }
  DEVICE u64 packed() const { return u64(parked) << 63 | u64(parity) << 62 | pack(height, link); }
};

// Orders vertices for a push: lower keys first. What the current wave has reached goes before what
// it has not, whose heights are older and so too low.
struct Ranking {
  static constexpr u32 kStale = kClosed + 1, kShut = kStale + kClosed;

  bool parity;
  bool seeding;  // Then parities are being reset, and say nothing.

  DEVICE u32 key(u32 height, State state) const {
    return state.height == kClosed ? kShut
                                   : height + (seeding || state.parity == parity ? 0 : kStale);
  }
  DEVICE u32 key(State state) const { return key(state.height, state); }
  static DEVICE u32 height(u32 key) { return key & kClosed; }
};

struct Vertex : State {
  Row row;
};

struct Records {
  const Arguments& args;

  DEVICE Quad* record(u32 u) const { return static_cast<Quad*>(args.rows) + u; }
  DEVICE u64* state(u32 u) const { return reinterpret_cast<u64*>(record(u)) + 1; }
  DEVICE u32* link(u32 u) const { return &record(u)->z; }

  static DEVICE Vertex unpack(Quad q) { return {State::unpack(pack(q.w, q.z)), {q.x, q.y}}; }
  DEVICE Vertex vertex(u32 u) const { return unpack(load_shared(record(u))); }

  // Changes u's state unless it no longer is `seen`, in which case `seen` is brought up to date.
  DEVICE bool replace(u32 u, State& seen, State next) const {
    const u64 expected = seen.packed(), found = atomic_cas(state(u), expected, next.packed());
    if (found != expected) seen = State::unpack(found);
    return found == expected;
  }
};
