// Turns the maximum preflow that `adaptive` leaves into the flow on each input arc, in args.output.
//
// There are three launches. write_sink_flows gives each of the source's neighbours a deficit. Then
// `adaptive` runs again, which returns the remaining excess to those. Last, write_arc_flows reads
// the flows off the residual capacities.
#pragma once

#include "layouts/build_linked.cuh"

// Atomically takes up to `most` out of the amount sign * *pool, and returns how much it got.
template <class Word>
DEVICE i64 take(Word* pool, Word sign, u64 most) {
  for (Word seen = load_coherent(pool);;) {
    const Word amount = lesser<u64>(Word(sign * seen), most);
    const Word found = amount ? atomic_cas(pool, seen, Word(seen - sign * amount)) : seen;
    if (found == seen) return amount;
    seen = found;
  }
}

DEVICE i64 take_deficit(const LayoutArguments& args, u32 u, i64 most) {
  i64* const excess = &args.excess[u];
  return load_coherent(excess) < 0 ? take(reinterpret_cast<u64*>(excess), ~u64{0}, most) : 0;
}

// Any deficit that is left is unused capacity into the sink, which gives the flow on the sink's
// arcs. Then each arc from the source is made a deficit at its head.
DEVICE void write_sink_flows(const LayoutArguments& args) {
  each_by_thread(args.input_count, [&](u32 i) {
    const InputArc arc = input_arc(args, i);
    const bool used = is_useful(args, arc) && arc.head == args.sink;
    const i64 flow = used ? arc.capacity - take_deficit(args, arc.tail, arc.capacity) : 0;
    store(static_cast<i64*>(args.output) + i, flow);
  });
  grid_barrier();
  each_by_thread(args.input_count, [&](u32 i) {
    const InputArc arc = input_arc(args, i);
    if (is_useful(args, arc) && arc.tail == args.source && arc.head != args.sink) {
      atomic_add(&args.excess[arc.head], -arc.capacity);
    }
  });
}

// Copies the residual capacities of narrow arcs to args.residual, by side, as wide arcs have them.
// An arc's tail is the head of its reverse.
DEVICE void list_by_side(const LayoutArguments& args, const EdgeTable& table) {
  const Linked<u32> layout{args};
  const u64* const arcs = static_cast<const u64*>(args.arcs);
  each_by_thread(args.arc_count, [&](u32 a) {
    const u64 arc = load(&arcs[a]);
    const u32 head = layout.head(arc);
    const u32 tail =
        layout.head(load(&arcs[row_of(args, head).begin + layout.reverse_position(arc)]));
    const u32 side = table.side(table.find({tail, head, 0}));
    store(static_cast<u32*>(args.residual) + side, layout.residual(arc));
  });
  grid_barrier();
}

// Any deficit that is left now is flow out of the source. An edge's residual capacity is divided
// among its input arcs as their unused capacity. The hash table was freed, so it is filled again.
template <class Residual>
DEVICE void write_arc_flows(const LayoutArguments& args) {
  const EdgeTable table(args);
  table.clear();
  table.number_edges();
  grid_barrier();
  each_by_thread(args.input_count, [&](u32 i) {
    if (table.edge_begun_by(i) != kNone) table.insert(i, input_arc(args, i));
  });
  grid_barrier();
  if (Linked<Residual>::kNarrow) list_by_side(args, table);
  each_by_thread(args.input_count, [&](u32 i) {
    const InputArc arc = input_arc(args, i);
    i64* const flow = static_cast<i64*>(args.output) + i;
    if (is_inner(args, arc)) {
      Residual* const residual =
          static_cast<Residual*>(args.residual) + table.side(table.find(arc));
      store(flow, arc.capacity - take<Residual>(residual, 1, arc.capacity));
    } else if (is_useful(args, arc) && arc.tail == args.source && arc.head != args.sink) {
      store(flow, take_deficit(args, arc.head, arc.capacity));
    }
  });
}
