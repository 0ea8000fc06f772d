// Builds BCSR (bcsr.cuh) in three launches: count_bcsr, fill_bcsr and sum_bcsr. Between them, the
// host allocates the next arrays and frees those no longer needed.
//
// All input arcs between two vertices form one edge, which is a pair of its lower and its higher
// end. Sorted by their lower ends, the edges list each vertex's higher neighbours, and sorted by
// their higher ends they list its lower ones. args.index[u] counts the lower neighbours of all the
// vertices before u, which says how those two lists interleave.
#pragma once

#include "bcsr.cuh"
#include "layouts/build_csr.cuh"

// Leaves the sorted edges in args.pairs, and finds where the rows start. Reports the total length
// of the rows, and what survey_input does.
DEVICE void count_bcsr(const LayoutArguments& args) {
  u32* const offsets = static_cast<u32*>(args.rows);
  const u32 n = args.vertices, arcs = input_arc_count(args);
  PairSorter sorter(args, 2 * PairSorter::passes(args) + 1);
  fill(offsets, n + 1, 0u);
  fill(args.index, n + 1, 0u);
  survey_input(args, [&](u32 i, InputArc arc, bool useful) {
    store_pair(&sorter.pairs[i], useful ? lesser(arc.tail, arc.head) : n,
               greater(arc.tail, arc.head));
  });
  sorter.sort(arcs, kByY);
  sorter.sort(arcs, kByX);
  const u64* const sorted = reinterpret_cast<const u64*>(sorter.pairs);
  const auto is_new_edge = [&](u32 i) {
    const u64 edge = load(&sorted[i]);
    return u32(edge) < n && (i == 0 || edge != load_cached(&sorted[i - 1]));
  };
  scan(args, arcs, is_new_edge, [&](u32 i, u32 place, u32 next) {
    if (i == arcs - 1) store(&args.control->slots, 2 * u64(next));
    if (place == next) return;
    const Pair edge = load(&sorter.pairs[i]);
    store_pair(&sorter.spare[place], edge.x, edge.y);
    atomic_add(&offsets[edge.x], 1u);
    atomic_add(&offsets[edge.y], 1u);
    atomic_add(&args.index[edge.y], 1u);
  });
  grid_barrier();
  lengths_to_offsets(args, offsets, n + 1);
  lengths_to_offsets(args, args.index, n + 1);
}

// Fills the rows.
DEVICE void fill_bcsr(const LayoutArguments& args) {
  const u32* const offsets = static_cast<const u32*>(args.rows);
  u32* const heads = static_cast<u32*>(args.arcs);
  const u32 edges = args.arc_count / 2;
  PairSorter sorter(args, 0);
  each_by_thread(edges, [&](u32 i) {
    const Pair edge = load(&sorter.pairs[i]);
    store(&heads[i + load(&args.index[edge.x + 1])], edge.y);
  });
  sorter.sort(edges, kByY);
  each_by_thread(edges, [&](u32 i) {
    const Pair edge = load(&sorter.pairs[i]);
    const u32 row = load(&offsets[edge.y]);
    store(&heads[row + i - load_cached(&args.index[edge.y])], edge.x);
  });
}

// Adds up the capacities. Reports an overflow unless each edge's sum fits a residual, and what
// finish_csr does.
template <class Residual>
DEVICE void sum_bcsr(const LayoutArguments& args) {
  const Bcsr<Residual> layout{args};
  const auto residual = [&](u32 u, u32 v) { return layout.reverse_residual(v, {0, u}); };
  const auto each_useful_arc = [&](auto visit) {
    each_by_thread(input_arc_count(args), [&](u32 i) {
      const InputArc arc = input_arc(args, i);
      if (is_useful(args, arc)) visit(arc, Residual(arc.capacity));
    });
  };
  fill(layout.residuals(), args.arc_count, Residual{0});
  grid_barrier();
  bool large = false;  // Two residuals can overflow only if one is past half of the range.
  each_useful_arc([&](InputArc arc, Residual capacity) {
    const Residual before = atomic_add(residual(arc.tail, arc.head), capacity);
    large |= checked_sum(args, before, capacity) > Residual(-1) / 2;
  });
  grid_barrier();
  if (warp_ballot(large)) {
    each_useful_arc([&](InputArc arc, Residual) {
      checked_sum(args, load(residual(arc.tail, arc.head)), load(residual(arc.head, arc.tail)));
    });
  }
  finish_csr(args, args.vertices);
}
