// Builds RCSR (rcsr.cuh) in three launches: count_rcsr, forward_rcsr and reverse_rcsr. Between
// them, the host allocates the next arrays and frees those no longer needed.
//
// A forward row has its arcs in the input's order, and a reversed row in the order of their tails.
#pragma once

#include "layouts/build_csr.cuh"

// Finds where the 2V rows start, and leaves (tail, input arc) in args.pairs for each forward arc.
// Reports the total length of the rows, and what survey_input does.
DEVICE void count_rcsr(const LayoutArguments& args) {
  u32* const offsets = static_cast<u32*>(args.rows);
  const u32 n = args.vertices;
  PairSorter sorter(args, PairSorter::passes(args));
  fill(offsets, 2 * n + 1, 0u);
  grid_barrier();
  survey_input(args, [&](u32 i, InputArc arc, bool useful) {
    store_pair(&sorter.pairs[i], useful ? arc.tail : n, i);
    if (!useful) return;
    atomic_add(&offsets[arc.tail], 1u);
    atomic_add(&offsets[n + arc.head], 1u);
  });
  sorter.sort(input_arc_count(args), kByX);
  lengths_to_offsets(args, offsets, 2 * n + 1);
  if (thread_index() == 0) store(&args.control->slots, u64(load(&offsets[2 * n])));
}

// Writes the capacities, and leaves (head, forward arc) in args.pairs. After this the input is
// freed, so each arc's tail is kept where its flow will be.
template <class Residual>
DEVICE void forward_rcsr(const LayoutArguments& args) {
  Residual* const residual = static_cast<Residual*>(args.residual);
  const u32 m = args.arc_count / 2;
  each_by_thread(m, [&](u32 a) {
    const InputArc arc = input_arc(args, load(&args.pairs[a]).y);
    store_pair(&args.pairs[a], arc.head, a);
    store(&residual[a], Residual(arc.capacity));
    store(&residual[m + a], Residual(arc.tail));
  });
}

// Fills the rows, and reports what finish_csr does.
template <class Residual>
DEVICE void reverse_rcsr(const LayoutArguments& args) {
  const u32 m = args.arc_count / 2;
  u32* const ends = static_cast<u32*>(args.arcs);
  Residual* const flows = static_cast<Residual*>(args.residual) + m;
  PairSorter sorter(args, 0);
  each_by_thread(m, [&](u32 a) { store(&ends[a], load(&sorter.pairs[a]).x); });
  sorter.sort(m, kByX);
  each_by_thread(m, [&](u32 j) {
    const u32 forward = load(&sorter.pairs[j]).y;
    store(&args.index[j], forward);
    store(&ends[m + j], u32(load(&flows[forward])));
    store(&flows[forward], Residual{0});
  });
  finish_csr(args, 2 * args.vertices);
}
