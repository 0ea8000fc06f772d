// Builds RCSR (rcsr.cuh) by a counting sort. Within a row, arcs are in no fixed order.
#pragma once

#include "layouts/input.cuh"

// Finds where the 2V rows start. Reports their total length, the capacity out of the source, and
// whether residuals need 64 bits.
DEVICE void count_rcsr(const Arguments& args) {
  u32* const offsets = static_cast<u32*>(args.rows);
  const u32 n = args.vertices;
  each_by_thread(2 * n + 1, [&](u32 row) { store(&offsets[row], 0u); });
  grid_barrier();
  CapacitySum supply;
  each_by_thread(input_arc_count(args), [&](u32 i) {
    const InputArc arc = input_arc(args, i);
    if (!is_useful(args, arc)) return;
    accumulate(&offsets[arc.tail], 1u);
    accumulate(&offsets[n + arc.head], 1u);
    if (arc.tail == args.source) supply.add(arc.capacity);
    if (arc.capacity >> 32) store(&args.control->wide, 1u);
  });
  supply.report(args);
  grid_barrier();
  scan(
      args, 2 * n + 1, [&](u32 row) { return load(&offsets[row]); },
      [&](u32 row, u32, u32 end) {
        store(&offsets[row], end);  // Filling the row counts this down to its beginning.
        if (row == 2 * n) store(&args.control->slots, u64(end));
      });
}

// Fills the rows, sets the starting heights and excesses, and reports what survey_rows does.
template <class Residual>
DEVICE void fill_rcsr(const Arguments& args) {
  u32 *const offsets = static_cast<u32*>(args.rows), *const ends = static_cast<u32*>(args.arcs);
  Residual* const residual = static_cast<Residual*>(args.residual);
  const u32 n = args.vertices, m = args.arc_count / 2;
  each_by_thread(input_arc_count(args), [&](u32 i) {
    const InputArc arc = input_arc(args, i);
    if (!is_useful(args, arc)) return;
    const u32 forward = atomic_add(&offsets[arc.tail], -1u) - 1;
    const u32 reversed = atomic_add(&offsets[n + arc.head], -1u) - 1;
    store(&ends[forward], arc.head);
    store(&ends[reversed], arc.tail);
    store(&args.index[reversed - m], forward);
    store(&residual[forward], Residual(arc.capacity));
    store(&residual[m + forward], Residual{0});
  });
  each_by_thread(n, [&](u32 u) {
    store(&args.height[u], u == args.source ? n : 0);
    store(&args.excess[u], i64{0});
  });
  grid_barrier();
  // No kernel scans the source's row after the preflow.
  survey_rows(args, 2 * n, args.source,
              [&](u32 row) { return load(&offsets[row + 1]) - load(&offsets[row]); });
}
