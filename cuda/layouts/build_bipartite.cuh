// Builds the layout of `adaptive` for matchings (adaptive/mates.cuh), which takes 8 bytes per edge,
// and reads the matching out of it.
#pragma once

#include "adaptive/mates.cuh"
#include "layouts/rows.cuh"

// Reports the longest row. args.degrees first counts each row's arcs and then says where its next
// one goes, because it is far more likely to fit in L2 than the rows are.
//
// Most matrices have a full diagonal, so the edges on the diagonal start out matched. If they are
// a maximum matching by themselves, the rows are not even filled.
DEVICE void build_bipartite(const LayoutArguments& args) {
  const Mates mates{args};
  const auto each_edge = [&](auto visit) {
    Tile{1}.each(args.input_count, [&](u32 i) {
      const u32 edge = lesser(i, args.input_count - 1);
      const u32 u = load(&args.tails[edge]), v = args.left_count + load_cached(&args.heads[edge]);
      visit(i == kNone ? kNone : u, i == kNone ? kNone : v);
    });
  };
  const auto match_diagonal = [&](u32 u) {
    const u32 v = args.left_count + u;
    const Row of_left = row_of(args, u), of_right = row_of(args, v);
    store(mates.of(u), mates.as_mate(v, of_right));
    store(mates.of(v), mates.as_mate(u, of_left));
    store(&args.height[v], Labels::first_base(args) + 1);
  };
  u32* const has_diagonal = mates.starts_matched(0);
  fill(args.degrees, args.vertices, 0u);
  fill(has_diagonal, args.left_count, 0u);
  grid_barrier();
  each_edge([&](u32 u, u32 v) {
    increment(args.degrees, u);
    increment(args.degrees, v);
    if (u != kNone && v == args.left_count + u) store(&has_diagonal[u], 1u);
  });
  grid_barrier();
  bool needs_rows = false;
  place_rows(args, [&](u32 id, Row row) {
    store(row_word(args, id), pack(row.end, row.begin));
    store(&args.degrees[id], row.begin);
    store(mates.of(id), u64{0});
    if (id < args.left_count) {
      store(&args.marks[id], mark_of(kUnreachable));
      needs_rows |= row.length() > 0 && !load(&has_diagonal[id]);
    } else {
      store(&args.height[id], Mates::unmatched_height(row));
    }
  });
  if (block_any(needs_rows) && thread_in_block() == 0) store(&args.control->total, u64{1});
  grid_barrier();
  each_by_thread(args.left_count, [&](u32 u) {
    if (load(&has_diagonal[u])) match_diagonal(u);
  });
  if (load(&args.control->total) == 0) return;
  each_edge([&](u32 u, u32 v) {
    u32* const arcs = static_cast<u32*>(args.arcs);
    const Increment left = increment(args.degrees, u), right = increment(args.degrees, v);
    const u32 in_left = left.before(), in_right = right.before();
    if (u == kNone) return;
    store(&arcs[in_left], v);
    store(&arcs[in_right], u);
  });
}

DEVICE u32 mate_of_right(const LayoutArguments& args, u32 right) {
  const Entry mate{load(Mates{args}.of(args.left_count + right))};
  return mate.word ? mate.number() : kNone;
}

// Writes the pairs to args.output, as (left, right) or, if `kSwapped`, as (right, left).
template <bool kSwapped>
DEVICE void write_pairs(const LayoutArguments& args) {
  scan(
      args, args.vertices - args.left_count,
      [&](u32 right) { return mate_of_right(args, right) != kNone; },
      [&](u32 right, u32 begin, u32 end) {
        if (begin == end) return;
        const u32 left = mate_of_right(args, right);
        store(static_cast<u64*>(args.output) + begin,
              kSwapped ? pack(left, right) : pack(right, left));
      });
}
