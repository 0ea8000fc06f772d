// Global relabelling on the device, the same for every kernel: a frontier BFS backwards from the
// deficits, a round per level. Vertices that it misses keep height V.
//
// The frontier holds pieces of rows, of at most args.chunk arcs, so a hub is shared by many warps.
#pragma once

#include "csr.cuh"
#include "rounds.cuh"

template <class Layout>
class GlobalRelabel {
 public:
  DEVICE explicit GlobalRelabel(const Arguments& args)
      : args_(args), layout_{args}, rounds_(args) {}

  DEVICE void run() {
    do {
      rounds_.number() == 0 ? seed() : expand();
      rounds_.next();
    } while (rounds_.go_on());
    rounds_.finish();
  }

 private:
  using Vertex = typename Layout::Vertex;
  static constexpr u32 kOwnPieces = 4;  // A thread queues this many by itself.

  DEVICE bool has_hubs() const { return args_.max_degree > kOwnPieces * args_.chunk; }

  DEVICE void seed() {
    Tile{1}.each(args_.vertices, [&](u32 u) {
      const bool deficit = u != kNone && load(&args_.excess[u]) < 0;
      if (u != kNone) store(layout_.height(u), deficit ? 0 : args_.vertices);
      enqueue(deficit ? layout_.vertex(u) : Vertex{}, deficit);
    });
  }

  DEVICE void expand() {
    const Tile tile = Tile::for_items(rounds_.pending(), args_.chunk);
    tile.each(rounds_.pending(), [&](u32 i) {
      u32 a = 0, end = 0, tail = 0;
      if (i != kNone) {
        const u64 piece = load(&args_.queue[rounds_.current_slot(i, args_.queue_size)]);
        a = u32(piece);
        end = tail = piece >> 32;
        if (Layout::kNeedsTail) end = lesser(a + args_.chunk, layout_.row(tail, 0).end);
        a += tile.rank();
      }
      // Queueing a hub takes the whole warp, so then lanes that have finished must stay.
      do {
        Vertex vertex{};
        const bool found = a < end && discover(tail, a, vertex);
        enqueue(vertex, found);
        a += tile.width;
      } while (has_hubs() && tile.width < args_.chunk ? warp_ballot(a < end) != 0 : a < end);
    });
  }

  DEVICE bool discover(u32 tail, u32 a, Vertex& vertex) const {
    const auto arc = layout_.arc(a);
    vertex = layout_.vertex(arc.head);
    return vertex.height == args_.vertices && load(layout_.reverse_residual(tail, arc)) != 0 &&
           layout_.claim(vertex, arc, rounds_.number());
  }

  DEVICE void enqueue(Vertex vertex, bool found) const {
    for (u32 side = 0; side < Layout::kRows; ++side) {
      const Row row = found ? layout_.row(vertex, side) : Row{};
      const u32 pieces = (row.end - row.begin + args_.chunk - 1) / args_.chunk;
      const u32 first = pieces ? rounds_.reserve(pieces) : 0;
      if (pieces <= kOwnPieces) write_pieces(vertex.id, row, first, 0, 1);
      if (!has_hubs()) continue;
      for (u32 hubs = warp_ballot(pieces > kOwnPieces); hubs; hubs &= hubs - 1) {
        const u64 bounds = shuffle(pack(row.end, row.begin), lowest_bit(hubs));
        const u64 place = shuffle(pack(vertex.id, first), lowest_bit(hubs));
        write_pieces(place >> 32, {u32(bounds), u32(bounds >> 32)}, u32(place), lane(), kWarp);
      }
    }
  }

  // A piece is its first arc and its end or, for a layout that searches for reverses, its tail.
  DEVICE void write_pieces(u32 tail, Row row, u32 first, u32 from, u32 stride) const {
    for (u32 i = from; u64(i) * args_.chunk < row.end - row.begin; i += stride) {
      const u32 begin = row.begin + i * args_.chunk;
      const u32 high = Layout::kNeedsTail ? tail : lesser(begin + args_.chunk, row.end);
      store(&args_.queue[rounds_.next_slot(first + i, args_.queue_size)], pack(high, begin));
    }
  }

  const Arguments& args_;
  const Layout layout_;
  Rounds rounds_;
};

template <class Layout>
DEVICE void global_relabel(const Arguments& args) {
  GlobalRelabel<Layout>(args).run();
}
