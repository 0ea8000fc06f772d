// The vertices of `adaptive`, in args.rows. Each takes 16 bytes, so that one load reads it whole:
// the two ends of its row, and then its State. Only this file knows how they are packed.
#pragma once

#include "arguments.cuh"

// The height of a vertex that seems to have no residual path to a deficit.
constexpr u32 kUnreachable = (1u << 27) - 1;

// A vertex remembers the last search that reached it by that search's number modulo this.
constexpr u32 kStamps = 16;

// All of a vertex that changes, apart from its excess. It fits one word, for compare-and-swap.
struct State {
  u32 link;    // In a flow, the current arc, where a scan starts. In a matching, the mate or kNone.
  u32 height;  // An estimate of the distance to a deficit.
  u32 stamp;   // Of the last search that reached the vertex.
  bool parked;  // The vertex has excess but is on no list, and waits for a search to reach it.

  // The link is the word's low half. The height, the stamp and `parked` follow, from low to high.
  static constexpr u32 kStampShift = 27;
  static constexpr u64 kParked = u64(1) << 63;

  static DEVICE State unpack(u64 word) {
    const u32 high = word >> 32;
    return {u32(word), high & kUnreachable, (high >> kStampShift) % kStamps, bool(word & kParked)};
  }
  DEVICE u64 packed() const { return parked * kParked | pack(stamp << kStampShift | height, link); }

  // How many searches have started since one reached the vertex, given the current one's stamp.
  DEVICE u32 age(u32 current) const { return (current - stamp) % kStamps; }
};

// Gives each vertex a key, and a push goes to the neighbours with the lowest. A key is a height,
// except that vertices which the current search has reached come before all others. The others'
// heights are older, and so tend to be too low.
struct Ranking {
  static constexpr u32 kStale = kUnreachable + 1;       // Added to the height of those others.
  static constexpr u32 kNoKey = kStale + kUnreachable;  // The key of a vertex not to push to.

  u32 stamp;   // Of the current search.
  u32 oldest;  // A vertex of greater age than this counts as unreachable.

  DEVICE u32 key(u32 height, State state) const {
    if (state.height == kUnreachable || state.age(stamp) > oldest) return kNoKey;
    return height + (state.stamp == stamp ? 0 : kStale);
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

  DEVICE Vertex vertex(u32 u) const {
    const Quad q = load_coherent(quad(u));
    return {State::unpack(pack(q.w, q.z)), {q.x, q.y}};
  }

  DEVICE State state(u32 u) const { return State::unpack(load_coherent(state_word(u))); }

  DEVICE void set_state(u32 u, State next) const { store(state_word(u), next.packed()); }
  DEVICE void set_parked(u32 u) const { atomic_or(state_word(u), State::kParked); }

  // Changes u's state to `next` if it still is `seen`. If not, brings `seen` up to date.
  DEVICE bool replace(u32 u, State& seen, State next) const {
    const u64 expected = seen.packed(), found = atomic_cas(state_word(u), expected, next.packed());
    if (found != expected) seen = State::unpack(found);
    return found == expected;
  }

  // For the kernels that build the rows, which also use the link as a counter.
  DEVICE void initialise(u32 u, Row row, u32 link) const {
    store(quad(u), Quad{row.begin, row.end, link, 0});
  }
  DEVICE Row row(u32 u) const {
    const u64 ends = load_coherent(reinterpret_cast<u64*>(quad(u)));
    return {u32(ends), u32(ends >> 32)};
  }
  DEVICE u32* link(u32 u) const { return &quad(u)->z; }

 private:
  DEVICE Quad* quad(u32 u) const { return static_cast<Quad*>(args.rows) + u; }
  DEVICE u64* state_word(u32 u) const { return reinterpret_cast<u64*>(link(u)); }
};
