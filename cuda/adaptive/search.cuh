// The global relabel of `adaptive`: a breadth-first search backwards from the deficits, which runs
// beside the pushes. It sets the height of each vertex that it reaches, and activates the parked
// ones. If no push happens while it runs, it reaches exactly the vertices that have a residual path
// to a deficit. Otherwise its heights are only estimates.
//
// Searches have parity 0 and 1 in turn, and give their parity to the vertices that they reach. So a
// vertex that one search has reached is unreached for the next, without being written again.
#pragma once

#include "adaptive/warp_queue.cuh"
#include "pieces.cuh"

// What the search finds across an arc.
struct Discovery {
  u32 id = kNone, degree = 0;  // A vertex that joins the frontier.
  u32 activated = kNone;       // A vertex that was parked, and is now to be listed as active.
};

// The settings of the round that starts a search.
struct SearchStart {
  bool parity;
  bool mark_unreachable;  // Whether the vertices that the last search missed get kUnreachable.
  bool first_round;       // In the solve's first round, nothing else is running.

  DEVICE bool parity_for(bool reached) const { return reached == parity; }

  // Marks a vertex as a root of the new search or else as unreached, and returns whether it is a
  // root. It tries again if a push changes the vertex meanwhile.
  template <class IsRoot>
  DEVICE bool reset(const Vertices& vertices, u32 id, State seen, IsRoot is_root) const {
    while (true) {
      const bool root = is_root(seen);
      if (!root && seen.parity != parity) return false;
      const u32 height = root ? 0 : mark_unreachable ? kUnreachable : seen.height;
      if (vertices.replace(id, seen, {seen.link, height, parity_for(root), seen.parked}))
        return root;
    }
  }
};

// An entry of the frontier stands for one piece of a row (pieces.cuh). Its low bits hold the
// vertex, and its high bits the number of the piece.
template <class Method>
class Search {
 public:
  DEVICE Search(const Worklist<kPending>& active, u32 frontier, bool parity)
      : args_(active.args),
        active_(active),
        frontier_({args_, active.rounds, frontier}),
        parity_(parity) {}

  // Resets every vertex, and makes the roots the next round's frontier.
  DEVICE void start(bool mark_unreachable) {
    const bool first = active_.rounds.number() == 0;
    u32 parked = 0;
    Tile{1}.each(
        args_.vertices,
        [&](u32 id) {
          u32 degree = 0;
          if (id != kNone)
            degree = Method::start_search(args_, id, {parity_, mark_unreachable, first}, parked);
          queue(id, piece_count(degree));
        },
        warp());
    if (first) add_parked(parked);
  }

  // Scans the frontier, with a tile for each entry, for up to `hops` levels.
  DEVICE void advance(Tile tile, u32 hops) {
    u32 activated = 0;
    tile.each(
        frontier_.list.count,
        [&](u32 i) {
          frontier_.run(i == kNone ? kNone : frontier_.list.item(i), tile, hops,
                        [&](u32 entry, Tile lanes, u32) { activated += scan_piece(entry, lanes); });
        },
        warp());
    if (warp() * (kWarp >> lowest_bit(tile.width)) < frontier_.list.count) add_parked(-activated);
  }

 private:
  // The pushes take the warps from the first on, so the search takes them from the last back.
  static DEVICE u32 warp() { return warp_count() - 1 - dealt_warp(); }

  // Discovers the neighbours in one piece of a row, and returns how many of them this lane
  // activated. A neighbour with a short row is kept for the next hop. The one with the longest row
  // is queued at the end, when the whole warp can help.
  DEVICE u32 scan_piece(u32 entry, Tile tile) {
    const u32 id = entry & ((1u << id_bits()) - 1);
    const Vertex u = entry == kNone ? Vertex{} : Vertices{args_}.vertex(id);
    const u32 length = piece_length(u.row.length());
    const u32 begin = u.row.begin + (entry >> id_bits()) * length;
    const u32 end =
        entry == kNone || u.height == kUnreachable ? 0 : lesser(begin + length, u.row.end);
    u32 activated = 0, longest = kNone, longest_pieces = 0;
    for (u32 a = begin + tile.rank(); a < end; a += tile.width) {
      const Discovery found =
          Method::discover(args_, a, lesser(u.height + 1, kUnreachable - 1), parity_);
      if (found.activated != kNone) active_.append(found.activated), ++activated;
      const u32 pieces = piece_count(found.degree);
      if (pieces == 1) {
        frontier_.add(found.id);
      } else if (pieces > longest_pieces) {
        queue_alone(longest, longest_pieces);
        longest = found.id, longest_pieces = pieces;
      } else {
        queue_alone(found.id, pieces);
      }
    }
    queue(longest, longest_pieces);
    return activated;
  }

  DEVICE u32 id_bits() const { return bit_width(args_.vertices); }

  // This is args.chunk, unless an entry's high bits could not number that many pieces.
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
    frontier_.list.put(place, piece << id_bits() | id);
  }

  // Adds all pieces of a row to the next frontier. The whole warp calls this together.
  DEVICE void queue(u32 id, u32 pieces) const {
    write_pieces(args_, id, reserve(pieces), pieces,
                 [&](u32 u, u32 piece, u32 place) { put(u, piece, place); });
  }

  // As `queue`, for a lane that cannot count on the rest of its warp.
  DEVICE void queue_alone(u32 id, u32 pieces) const {
    const u32 first = reserve(pieces);
    for (u32 piece = 0; piece < pieces; ++piece) put(id, piece, first + piece);
  }

  DEVICE void add_parked(u32 count) const {
    count = warp_sum(count);
    if (lane() == 0 && count != 0) accumulate(active_.rounds.counter(kParked), count);
  }

  const Arguments& args_;
  const Worklist<kPending> active_;
  WarpQueue<kFrontier> frontier_;
  const bool parity_;
};
