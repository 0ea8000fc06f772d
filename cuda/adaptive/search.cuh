// The global relabel of `adaptive`: a search backwards from the deficits, which runs beside the
// pushes. It sets the height of each vertex that it is the first to reach, and wakes a parked one.
//
// A wave that meets no push is exact about which vertices it reaches. Any other only guides.
#pragma once

#include "adaptive/warp_queue.cuh"
#include "pieces.cuh"

// What a wave finds over an arc: a vertex whose row it is to search, and one to wake.
struct Find {
  u32 id = kNone, degree = 0, woken = kNone;
};

// How a wave starts.
struct Seeding {
  bool parity, closing;
  bool first;  // Whether this is the solve's first round, in which nothing else runs.

  // Makes a vertex one of the wave's roots, or else one that it has yet to reach. Those that the
  // last wave reached are that already, since it had the other parity.
  template <class IsRoot>
  DEVICE bool reset(const Records& records, u32 id, State seen, IsRoot is_root) const {
    while (true) {
      const bool root = is_root(seen);
      if (!root && seen.parity != parity) return false;
      const u32 height = root ? 0 : closing ? kClosed : seen.height;
      if (records.replace(id, seen, {seen.link, height, root == parity, seen.parked})) return root;
    }
  }
};

// An entry of the frontier has a vertex in its low bits, and the number of a piece of its row
// above.
template <class Method>
class Wave {
 public:
  DEVICE Wave(const Worklist<kPending>& active, u32 frontier, bool parity)
      : args_(active.args),
        active_(active),
        relay_({args_, active.rounds, frontier}),
        parity_(parity) {}

  DEVICE void seed(bool closing) {
    const bool first = active_.rounds.number() == 0;
    u32 parked = 0;
    Tile{1}.each(
        args_.vertices,
        [&](u32 id) {
          u32 degree = 0;
          if (id != kNone) degree = Method::seed(args_, id, {parity_, closing, first}, parked);
          queue(id, piece_count(degree));
        },
        warp());
    if (first) add_parked(parked);
  }

  DEVICE void advance(Tile tile, u32 hops) {
    u32 woken = 0;
    tile.each(
        relay_.list.count,
        [&](u32 i) {
          relay_.run(i == kNone ? kNone : relay_.list.item(i), tile, hops,
                     [&](u32 entry, Tile lanes, u32) { woken += search(entry, lanes); });
        },
        warp());
    if (warp() * (kWarp >> lowest_bit(tile.width)) < relay_.list.count) add_parked(-woken);
  }

 private:
  // Pushes are dealt out from the first warp, so the wave's work is from the last.
  static DEVICE u32 warp() { return warp_count() - 1 - dealt_warp(); }

  // Returns how many vertices this lane woke.
  DEVICE u32 search(u32 entry, Tile tile) {
    const u32 id = entry & ((1u << id_bits()) - 1);
    const Vertex u = entry == kNone ? Vertex{} : Records{args_}.vertex(id);
    const u32 length = piece_length(u.row.length());
    const u32 begin = u.row.begin + (entry >> id_bits()) * length;
    const u32 end = entry == kNone || u.height == kClosed ? 0 : lesser(begin + length, u.row.end);
    u32 woken = 0, longest = kNone, its_pieces = 0;
    for (u32 a = begin + tile.rank(); a < end; a += tile.width) {
      const Find find = Method::discover(args_, a, lesser(u.height + 1, kClosed - 1), parity_);
      if (find.woken != kNone) active_.append(find.woken), ++woken;
      const u32 pieces = piece_count(find.degree);
      if (pieces == 1) {
        relay_.offer(find.id);
      } else if (pieces > its_pieces) {
        queue_alone(longest, its_pieces);
        longest = find.id, its_pieces = pieces;
      } else {
        queue_alone(find.id, pieces);
      }
    }
    queue(longest, its_pieces);
    return woken;
  }

  DEVICE u32 id_bits() const { return bit_width(args_.vertices); }

  // Longer than args.chunk only if an entry could not number so many pieces.
  DEVICE u32 piece_length(u32 degree) const {
    return greater(args_.chunk, round_up((degree >> (32 - id_bits())) + 1));
  }

  DEVICE u32 piece_count(u32 degree) const {
    return (degree + piece_length(degree) - 1) >> lowest_bit(piece_length(degree));
  }

  DEVICE u32 reserve(u32 pieces) const {
    return pieces ? active_.rounds.reserve(pieces, kFrontier) : 0;
  }

  DEVICE void put(u32 id, u32 piece, u32 place) const {
    relay_.list.put(place, piece << id_bits() | id);
  }

  // The whole warp calls this together.
  DEVICE void queue(u32 id, u32 pieces) const {
    write_pieces(args_, id, reserve(pieces), pieces,
                 [&](u32 u, u32 piece, u32 place) { put(u, piece, place); });
  }

  DEVICE void queue_alone(u32 id, u32 pieces) const {
    const u32 first = reserve(pieces);
    for (u32 piece = 0; piece < pieces; ++piece) put(id, piece, first + piece);
  }

  DEVICE void add_parked(u32 count) const {
    count = warp_sum(count);
    if (lane() == 0 && count != 0) atomic_add(active_.rounds.counter(kParked), count);
  }

  const Arguments& args_;
  const Worklist<kPending> active_;
  Relay<kFrontier> relay_;
  const bool parity_;
};
