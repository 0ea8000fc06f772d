// Builds the layout of `adaptive` for matchings, and reads the matching out of it.
//
// The left vertices are numbered first, and then the right ones (adaptive/vertices.cuh). Each has a
// row in `arcs` that lists its neighbours. This takes 8 bytes per edge.
#pragma once

#include "adaptive/vertices.cuh"
#include "layouts/scan.cuh"

// Builds the rows by a counting sort, and reports a RowSurvey. The counters are in args.degrees,
// which is far more likely to fit in L2 than the vertices are.
//
// Most matrices have a full diagonal, so the edges on the diagonal start out matched.
DEVICE void build_bipartite(const LayoutArguments& args) {
  const Vertices vertices{args};
  const auto each_edge = [&](auto visit) {
    each_by_thread(args.input_count, [&](u32 i) {
      const u32 u = load(&args.tails[i]);
      visit(u, args.left_count + load_cached(&args.heads[i]));
    });
  };
  fill(args.degrees, args.vertices, 0u);
  grid_barrier();
  each_edge([&](u32 u, u32 v) {
    atomic_add(&args.degrees[u], 1u);
    atomic_add(&args.degrees[v], 1u);
  });
  grid_barrier();
  RowSurvey survey;
  scan(
      args, args.vertices, [&](u32 u) { return load(&args.degrees[u]); },
      [&](u32 u, u32 begin, u32 end) {
        vertices.initialise(u, {begin, end}, kNone);
        store(&args.degrees[u], begin);
        survey.add(args, end - begin);
      });
  survey.report(args);
  grid_barrier();
  each_edge([&](u32 u, u32 v) {
    u32* const arcs = static_cast<u32*>(args.arcs);
    store(&arcs[atomic_add(&args.degrees[u], 1u)], v);
    store(&arcs[atomic_add(&args.degrees[v], 1u)], u);
    if (v != args.left_count + u) return;
    vertices.set_state(u, {v, 1, 0, false});
    vertices.set_state(v, {u, 1, 0, false});
  });
}

DEVICE u32 mate_of_right(const LayoutArguments& args, u32 right) {
  return load(Vertices{args}.link(args.left_count + right));
}

DEVICE void count_pairs(const LayoutArguments& args) {
  u32 pairs = 0;
  each_by_thread(args.vertices - args.left_count,
                 [&](u32 right) { pairs += mate_of_right(args, right) != kNone; });
  add_up(&args.control->total, pairs);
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
