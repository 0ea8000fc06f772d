// Builds the layout of `adaptive` for matchings, and reads the matching out of it.
//
// The left vertices are numbered first, and then the right ones (adaptive/vertices.cuh). Each has a
// row in `arcs` that lists its neighbours. This takes 8 bytes per edge.
#pragma once

#include "adaptive/vertices.cuh"
#include "layouts/scan.cuh"

// Builds the rows by a counting sort, and reports what survey_rows does. Every vertex starts
// unmatched.
DEVICE void build_bipartite(const Arguments& args) {
  const Vertices vertices{args};
  const auto each_end = [&](auto visit) {
    each_by_thread(args.input_count, [&](u32 i) {
      const u32 u = load(&args.tails[i]), v = args.left_count + load(&args.heads[i]);
      visit(u, v);
      visit(v, u);
    });
    grid_barrier();
  };
  each_by_thread(args.vertices, [&](u32 u) { vertices.initialise(u, {}, 0); });
  grid_barrier();
  each_end([&](u32 u, u32) { accumulate(vertices.row_end(u), 1u); });
  scan(
      args, args.vertices, [&](u32 u) { return load(vertices.row_end(u)); },
      [&](u32 u, u32, u32 end) { vertices.initialise(u, {end, end}, kNone); });
  grid_barrier();
  each_end([&](u32 u, u32 v) {
    store(static_cast<u32*>(args.arcs) + (atomic_add(vertices.row_begin(u), -1u) - 1), v);
  });
  survey_rows(args, args.vertices, kNone, [&](u32 u) { return vertices.vertex(u).row.length(); });
}

DEVICE u32 mate_of_right(const Arguments& args, u32 right) {
  return load(Vertices{args}.link(args.left_count + right));
}

DEVICE void count_pairs(const Arguments& args) {
  u32 pairs = 0;
  each_by_thread(args.vertices - args.left_count,
                 [&](u32 right) { pairs += mate_of_right(args, right) != kNone; });
  add_up(&args.control->total, pairs);
}

// Writes the pairs to args.output, as (left, right) or, if `kSwapped`, as (right, left).
template <bool kSwapped>
DEVICE void write_pairs(const Arguments& args) {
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
