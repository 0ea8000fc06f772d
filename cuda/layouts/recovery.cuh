// From the preflow that `adaptive` leaves to the flow on each input arc, in args.output.
//
// Between settle_sink and settle_arcs, `adaptive` runs again. It then sends the stranded excess
// back to where it came in.
#pragma once

#include "layouts/build_linked.cuh"

// Takes up to `most` out of a pool that holds sign * *pool, and returns how much it got.
template <class Word>
DEVICE i64 draw(Word* pool, Word sign, u64 most) {
  for (Word seen = load_shared(pool);;) {
    const Word amount = lesser<u64>(Word(sign * seen), most);
    const Word found = amount ? atomic_cas(pool, seen, Word(seen - sign * amount)) : seen;
    if (found == seen) return amount;
    seen = found;
  }
}

DEVICE i64 draw_deficit(const Arguments& args, u32 u, i64 most) {
  i64* const excess = &args.excess[u];
  return load_shared(excess) < 0 ? draw(reinterpret_cast<u64*>(excess), ~u64{0}, most) : 0;
}

// The deficits that are left are the sink's unused capacity. What came from the source takes their
// place.
DEVICE void settle_sink(const Arguments& args) {
  each_by_thread(args.input_count, [&](u32 i) {
    const InputArc arc = input_arc(args, i);
    const bool used = is_useful(args, arc) && arc.head == args.sink;
    const i64 flow = used ? arc.capacity - draw_deficit(args, arc.tail, arc.capacity) : 0;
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

// Now the deficits are the flow out of the source, and an edge's residual is dealt out over its
// arcs as their unused capacity. args.firsts is as it was built, and the table is filled again.
template <class Residual>
DEVICE void settle_arcs(const Arguments& args) {
  each_by_thread(2 * args.input_count, [&](u32 slot) { store(&args.table[slot], kNone); });
  grid_barrier();
  each_by_thread(args.input_count, [&](u32 i) {
    if (edge_begun_by(args, i) != kNone) first_arc(args, i, input_arc(args, i));
  });
  grid_barrier();
  each_by_thread(args.input_count, [&](u32 i) {
    const InputArc arc = input_arc(args, i);
    i64* const flow = static_cast<i64*>(args.output) + i;
    if (is_inner(args, arc)) {
      Residual* const residual = static_cast<Residual*>(args.residual) + side_of(args, i, arc);
      store(flow, arc.capacity - draw<Residual>(residual, 1, arc.capacity));
    } else if (is_useful(args, arc) && arc.tail == args.source && arc.head != args.sink) {
      store(flow, draw_deficit(args, arc.head, arc.capacity));
    }
  });
}
