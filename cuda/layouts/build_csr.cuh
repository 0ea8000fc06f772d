// What the builders of RCSR and BCSR share.
#pragma once

#include "layouts/input.cuh"
#include "layouts/sort.cuh"

// Calls visit(i, arc, useful) for each input arc. Reports the capacity out of the source, and
// whether a capacity needs 64 bits.
template <class Visit>
DEVICE void survey_input(const LayoutArguments& args, Visit visit) {
  CapacitySum supply;
  each_by_thread(input_arc_count(args), [&](u32 i) {
    const InputArc arc = input_arc(args, i);
    const bool useful = is_useful(args, arc);
    visit(i, arc, useful);
    if (useful && arc.tail == args.source) supply.add(arc.capacity);
    if (useful && arc.capacity >> 32) store(&args.control->capacity_bits, 64u);
  });
  supply.report(&args.control->total);
}

// Turns the lengths of rows into their offsets. The last length must be 0, and becomes the total.
DEVICE void lengths_to_offsets(const LayoutArguments& args, u32* lengths, u32 count) {
  scan(
      args, count, [&](u32 row) { return load(&lengths[row]); },
      [&](u32 row, u32 begin, u32) { store(&lengths[row], begin); });
  grid_barrier();
}

// Sets the starting heights and excesses, and reports a RowSurvey.
DEVICE void finish_csr(const LayoutArguments& args, u32 rows) {
  const u32* const offsets = static_cast<const u32*>(args.rows);
  each_by_thread(args.vertices, [&](u32 u) {
    store(&args.height[u], u == args.source ? args.vertices : 0);
    store(&args.excess[u], i64{0});
  });
  RowSurvey survey;
  each_by_thread(rows, [&](u32 row) {
    // No kernel scans the source's row after the preflow.
    survey.add(args, load(&offsets[row + 1]) - load(&offsets[row]), row != args.source);
  });
  survey.report(args);
}
