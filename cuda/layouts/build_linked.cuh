// Builds linked rows (adaptive/linked.cuh). count_linked finds the edges, and sums their capacities
// in place: an edge's first arc gets the total for its own direction in the low half of its
// capacity, and that for the other direction in the high half. If all of those fit narrow arcs,
// fill_linked is the only other launch. If not, sum_wide takes the sums apart again and makes them
// in 64 bits.
//
// Between the launches, the host allocates the next arrays and frees those no longer needed.
#pragma once

#include "adaptive/linked.cuh"
#include "layouts/edge_table.cuh"
#include "layouts/rows.cuh"

// Whether an input arc becomes part of an edge: it may carry flow, and touches no terminal.
DEVICE bool is_inner(const LayoutArguments& args, InputArc arc) {
  return is_useful(args, arc) && (arc.capacity > 0 || args.is_editable) &&
         arc.tail != args.source && arc.head != args.sink;
}

// Saturates an arc of the source into excess, or one of the sink into a deficit.
DEVICE void fold_terminal(const LayoutArguments& args, InputArc arc, CapacitySum& supply,
                          CapacitySum& demand) {
  if (arc.tail == args.source) {
    supply.add(arc.capacity);
    if (arc.head != args.sink) atomic_add(&args.excess[arc.head], arc.capacity);
  }
  if (arc.head == args.sink) {
    demand.add(arc.capacity);
    if (arc.tail == args.source) return;
    const i64 before = atomic_add(&args.excess[arc.tail], -arc.capacity);
    if (before < arc.capacity - kMaxFlow) store(&args.control->overflow, 1u);
  }
}

// What an arc adds to the capacity of its edge's first arc.
DEVICE i64 share_of(InputArc arc, EdgeTable::First first) {
  return u64(arc.capacity) << 32 * first.opposite;
}

// Adds arc i to its edge, and returns whether it is the edge's first arc. Raises `bits` to what the
// edge's capacities so far need together, or past 32 if that is more.
DEVICE bool join_edge(const LayoutArguments& args, const EdgeTable& table, u32 i, InputArc arc,
                      u32& bits) {
  const EdgeTable::First first = table.insert(i, arc);
  u64 total = arc.capacity;
  if (first.arc == i) {
    atomic_add(&args.degrees[arc.tail], 1u);
    atomic_add(&args.degrees[arc.head], 1u);
  } else {
    const u64 before = atomic_add(&args.capacities[first.arc], share_of(arc, first));
    total += u32(before) + (before >> 32);
  }
  bits = greater(bits, total >> 32 ? 64 : bit_width(total));
  return first.arc == i;
}

// Finds the edges and where the rows start, and saturates the terminals' arcs. Reports the total
// length of the rows and the longest, the capacities of the source and of the sink, the bits that a
// residual capacity needs, and whether a deficit overflowed.
DEVICE void count_linked(const LayoutArguments& args) {
  const EdgeTable table(args);
  table.clear();
  fill(args.degrees, args.vertices, 0u);
  fill(args.excess, args.vertices, i64{0});
  grid_barrier();
  CapacitySum supply, demand;
  u32 bits = 0;
  Tile{1}.each(args.input_count, [&](u32 i) {
    const InputArc arc = i == kNone ? InputArc{} : input_arc(args, i);
    if (is_useful(args, arc)) fold_terminal(args, arc, supply, demand);
    const bool first = is_inner(args, arc) && join_edge(args, table, i, arc, bits);
    const u32 firsts = warp_ballot(first);
    if (lane() == 0) store(&args.firsts[i / kWarp].x, firsts);
  });
  supply.report(&args.control->total);
  demand.report(&args.control->demand);
  report_largest(&args.control->capacity_bits, bits);
  grid_barrier();
  place_rows(args, [&](u32 u, Row row) { store(row_word(args, u), pack(row.begin, row.begin)); });
}

// Adds up the capacities of each side: the later arcs, which take back what they added to their
// first arc, and then the first arcs. Reports an overflow unless each edge's total fits 64 bits.
DEVICE void sum_wide(const LayoutArguments& args) {
  const Linked<u64> layout{args};
  const EdgeTable table(args);
  fill(layout.word(0), args.arc_count, u64{0});
  table.number_edges();
  grid_barrier();
  each_by_thread(args.input_count, [&](u32 i) {
    const InputArc arc = table.edge_begun_by(i) == kNone ? input_arc(args, i) : InputArc{};
    if (!is_inner(args, arc)) return;
    const EdgeTable::First first = table.find(arc);
    atomic_add(&args.capacities[first.arc], i64(-u64(share_of(arc, first))));
    const u64 capacity = arc.capacity;
    checked_sum(args, atomic_add(layout.word(table.side(first)), capacity), capacity);
  });
  grid_barrier();
  each_by_thread(args.input_count, [&](u32 i) {
    const u32 edge = table.edge_begun_by(i);
    if (edge == kNone) return;
    u64* const sides = layout.word(2 * edge);
    const u64 sum = checked_sum<u64>(args, load(&args.capacities[i]), load(&sides[0]));
    checked_sum(args, sum, load(&sides[1]));
    store(&sides[0], sum);
  });
}

// Puts each edge in the rows of both its ends, and negates the excesses if the host has
// reversed the network since count_linked.
template <class Residual>
DEVICE void fill_linked(const LayoutArguments& args) {
  const Linked<Residual> layout{args};
  const EdgeTable table(args);
  if (args.reversed) {
    each_by_thread(args.vertices, [&](u32 u) { store(&args.excess[u], -load(&args.excess[u])); });
  }
  each_by_thread(args.input_count, [&](u32 i) {
    const u32 tail = load_cached(&args.tails[i]), head = load_cached(&args.heads[i]);
    const u64 sums = layout.kNarrow ? load_cached(&args.capacities[i]) : 0;
    if (!table.is_first(i)) return;
    // Each row starts out empty, and its end is where its next arc goes.
    const Row u = as_row(atomic_add(row_word(args, tail), pack(1, 0)));
    const Row v = as_row(atomic_add(row_word(args, head), pack(1, 0)));
    if constexpr (Linked<Residual>::kNarrow) {
      store(layout.arc(u.end), layout.packed(head, v.length(), sums, sums >> 32));
      store(layout.arc(v.end), layout.packed(tail, u.length(), sums >> 32, sums));
    } else {
      const u32 edge = table.edge_begun_by(i);
      store(layout.arc(u.end), layout.packed(head, v.length(), 2 * edge));
      store(layout.arc(v.end), layout.packed(tail, u.length(), 2 * edge + 1));
    }
  });
}
