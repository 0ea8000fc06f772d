// The layout of `adaptive` for matchings, and its answer.
//
// The left vertices come first, then the right ones. Each has a record (records.cuh), and a row in
// `arcs` of its neighbours. 8 bytes per edge.
#pragma once

#include "adaptive/vertices.cuh"
#include "layouts/scan.cuh"

// Builds the rows by a counting sort, and reports as survey_rows. Every vertex starts unmatched.
DEVICE void build_bipartite(const Arguments& args) {
  const Records records{args};
  const auto each_end = [&](auto visit) {
    each_by_thread(args.input_count, [&](u32 i) {
      const u32 u = load(&args.tails[i]), v = args.left_count + load(&args.heads[i]);
      visit(u, v);
      visit(v, u);
    });
    grid_barrier();
  };
  each_by_thread(args.vertices, [&](u32 u) { store(records.record(u), Quad{}); });
  grid_barrier();
  each_end([&](u32 u, u32) { atomic_add(&records.record(u)->y, 1u); });
  scan(
      args, args.vertices, [&](u32 u) { return load(&records.record(u)->y); },
      [&](u32 u, u32, u32 end) { store(records.record(u), Quad{end, end, kNone, 0}); });
  grid_barrier();
  each_end([&](u32 u, u32 v) {
    store(static_cast<u32*>(args.arcs) + (atomic_add(&records.record(u)->x, -1u) - 1), v);
  });
  survey_rows(args, args.vertices, kNone, [&](u32 u) { return records.vertex(u).row.length(); });
}

DEVICE u32 mate_of_right(const Arguments& args, u32 right) {
  return load(&Records{args}.record(args.left_count + right)->z);
}

DEVICE void count_pairs(const Arguments& args) {
  u32 pairs = 0;
  each_by_thread(args.vertices - args.left_count,
                 [&](u32 right) { pairs += mate_of_right(args, right) != kNone; });
  add_up(&args.control->total, pairs);
}

// Writes the pairs to args.output, as (left, right) or, if `kTurned`, as (right, left).
template <bool kTurned>
DEVICE void write_pairs(const Arguments& args) {
  scan(
      args, args.vertices - args.left_count,
      [&](u32 right) { return mate_of_right(args, right) != kNone; },
      [&](u32 right, u32 begin, u32 end) {
        if (begin == end) return;
        const u32 left = mate_of_right(args, right);
        store(static_cast<u64*>(args.output) + begin,
              kTurned ? pack(left, right) : pack(right, left));
      });
}
