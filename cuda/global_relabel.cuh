// Global relabelling on the device, for the paper's kernels. It is a breadth-first search backwards
// from the sink, with one round for each level. Vertices that it does not reach get height V.
#pragma once

#include "csr.cuh"
#include "pieces.cuh"
#include "rounds.cuh"

template <class Layout>
class GlobalRelabel {
 public:
  DEVICE explicit GlobalRelabel(const Arguments& args)
      : args_(args), layout_{args}, rounds_(args, Rounds::kSearching) {}

  DEVICE void run() {
    do {
      if (rounds_.number() == 0) {
        enqueue_roots();
      } else if (!rounds_.idle()) {
        expand();
      }
      rounds_.next();
    } while (rounds_.go_on());
    rounds_.finish();
  }

 private:
  DEVICE void enqueue_roots() const {
    Tile{1}.each(args_.vertices, [&](u32 u) {
      const bool deficit = u != kNone && load(&args_.excess[u]) < 0;
      if (u != kNone) store(layout_.height(u), deficit ? 0 : args_.vertices);
      enqueue(deficit ? u : kNone);
    });
  }

  DEVICE void expand() const {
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
        enqueue(a < end ? discover(tail, a) : kNone);
        a += tile.width;
      } while (has_hubs(args_) && tile.width < args_.chunk ? warp_ballot(a < end) != 0 : a < end);
    });
  }

  // The arc's head, if it can push to `tail` and this thread is the first to find it. An old height
  // only lets a thread try a compare-and-swap that fails.
  DEVICE u32 discover(u32 tail, u32 a) const {
    const auto arc = layout_.arc(a);
    u32* const height = layout_.height(arc.head);
    const u32 n = args_.vertices;
    const bool found = load_cached(height) == n && load(layout_.reverse_residual(tail, arc)) != 0 &&
                       atomic_cas(height, n, rounds_.number()) == n;
    return found ? arc.head : kNone;
  }

  // Adds the pieces of u's rows to the next frontier. An entry's low half is the piece's first arc.
  // Its high half is the piece's end or, if the layout needs an arc's tail, that tail.
  DEVICE void enqueue(u32 u) const {
    for (u32 side = 0; side < Layout::kRows; ++side) {
      const Row row = u == kNone ? Row{} : layout_.row(u, side);
      const u32 pieces = (row.length() + args_.chunk - 1) >> lowest_bit(args_.chunk);
      const u32 first = pieces ? rounds_.reserve(pieces) : 0;
      const u64 whole = pack(Layout::kNeedsTail ? u : row.end, row.begin);
      write_pieces(args_, whole, first, pieces, [&](u64 row, u32 i, u32 place) {
        const u32 begin = u32(row) + i * args_.chunk, high = row >> 32;
        store(&args_.queue[rounds_.next_slot(place, args_.queue_size)],
              pack(Layout::kNeedsTail ? high : lesser(begin + args_.chunk, high), begin));
      });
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
