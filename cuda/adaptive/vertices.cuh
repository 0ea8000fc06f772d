// The vertices of `adaptive`, in args.rows. Each takes 16 bytes, so that one load reads it whole:
// the two ends of its row, and then its State. Only this file knows how they are packed.
#pragma once

#include "arguments.cuh"

// The height of a vertex that seems to have no residual path to a deficit.
constexpr u32 kUnreachable = (1u << 27) - 1;

// All of a vertex that changes, apart from its excess. It fits one word, for compare-and-swap.
struct State {
  u32 link;    // In a flow, the current arc, where a scan starts. In a matching, the mate or kNone.
  u32 height;  // An estimate of the distance to a deficit.
  bool parity;  // Equals the current search's parity if that search has reached the vertex.
  bool parked;  // The vertex has excess but is on no list, and waits for a search to reach it.

  // The link is in the word's low half, and the height at the bottom of its high half.
  static constexpr u64 kParity = u64(1) << 62, kParked = u64(1) << 63;

  static DEVICE State unpack(u64 word) {
    return {u32(word), u32(word >> 32) & kUnreachable, bool(word & kParity), bool(word & kParked)};
  }
  DEVICE u64 packed() const { return parked * kParked | parity * kParity | pack(height, link); }
};

// Gives each vertex a key, and a push goes to the neighbours with the lowest. A key is a height,
// except that vertices which the current search has reached come before all others. The others'
// heights are older, and so tend to be too low.
struct Ranking {
  static constexpr u32 kStale = kUnreachable + 1;       // Added to the height of those others.
  static constexpr u32 kNoKey = kStale + kUnreachable;  // The key of a vertex not to push to.

  bool parity;           // Of the current search.
  bool starting_search;  // If so, the vertices' parities are being reset, and are ignored.

  DEVICE u32 key(u32 height, State state) const {
    if (state.height == kUnreachable) return kNoKey;
    return height + (starting_search || state.parity == parity ? 0 : kStale);
  }
  DEVICE u32 key(State state) const { return key(state.height, state); }
  static DEVICE u32 height(u32 key) { return key & kUnreachable; }
};

struct Vertex : State {
  Row row;
};

class Vertices {
 public:
  const Arguments& args;

  DEVICE Vertex vertex(u32 u) const { return unpack(load_coherent(quad(u))); }

  // These two loads overlap the access before them. See load_alongside.
  DEVICE Vertex vertex_alongside(u32 u) const { return unpack(load_alongside(quad(u))); }
  DEVICE State state_alongside(u32 u) const { return State::unpack(load_alongside(state(u))); }

  DEVICE void set_state(u32 u, State next) const { store(state(u), next.packed()); }
  DEVICE void set_parked(u32 u) const { atomic_or(state(u), State::kParked); }

  // Changes u's state to `next` if it still is `seen`. If not, brings `seen` up to date.
  DEVICE bool replace(u32 u, State& seen, State next) const {
    const u64 expected = seen.packed(), found = atomic_cas(state(u), expected, next.packed());
    if (found != expected) seen = State::unpack(found);
    return found == expected;
  }

  // For the kernels that build the rows, which also use these three fields as counters.
  DEVICE void initialise(u32 u, Row row, u32 link) const {
    store(quad(u), Quad{row.begin, row.end, link, 0});
  }
  DEVICE u32* row_begin(u32 u) const { return &quad(u)->x; }
  DEVICE u32* row_end(u32 u) const { return &quad(u)->y; }
  DEVICE u32* link(u32 u) const { return &quad(u)->z; }

 private:
  DEVICE Quad* quad(u32 u) const { return static_cast<Quad*>(args.rows) + u; }
  DEVICE u64* state(u32 u) const { return reinterpret_cast<u64*>(link(u)); }
  static DEVICE Vertex unpack(Quad q) { return {State::unpack(pack(q.w, q.z)), {q.x, q.y}}; }
};
