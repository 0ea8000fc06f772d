// Builds linked rows (adaptive/linked.cuh) in three launches: count_linked, sum_linked and
// fill_linked. Between them, the host allocates the next arrays and frees those no longer needed.
//
// Input arcs with the same two ends must become one edge. args.table is a hash set of input arcs,
// keyed by their ends, and the arc that gets into it is called its edge's first arc. For every 32
// input arcs, args.firsts holds a bit mask of the first arcs and the count of all earlier ones.
// That numbers the edges in input order.
#pragma once

#include "adaptive/linked.cuh"
#include "layouts/input.cuh"

// Whether an input arc becomes part of an edge: it can carry flow, and touches no terminal.
DEVICE bool is_inner(const Arguments& args, InputArc arc) {
  return is_useful(args, arc) && arc.capacity > 0 && arc.tail != args.source &&
         arc.head != args.sink;
}

// The first arc of the edge that arc i belongs to. If the edge has none yet, i becomes it.
DEVICE u32 first_arc(const Arguments& args, u32 i, InputArc arc) {
  const u32 low = lesser(arc.tail, arc.head), high = greater(arc.tail, arc.head);
  const u32 size = 2 * args.input_count;
  u64 hash = pack(high, low) * 0x9E3779B97F4A7C15;
  hash = (hash ^ hash >> 32) * 0x9E3779B97F4A7C15;
  for (u32 slot = (hash >> 32) * size >> 32;; slot = slot + 1 < size ? slot + 1 : 0) {
    const u32 other = atomic_cas(&args.table[slot], kNone, i);
    if (other == kNone) return i;
    const u32 tail = load(&args.tails[other]), head = load(&args.heads[other]);
    if (lesser(tail, head) == low && greater(tail, head) == high) return other;
  }
}

// The edge whose first arc is i, or kNone.
DEVICE u32 edge_begun_by(const Arguments& args, u32 i) {
  const Pair group = load(&args.firsts[i / kWarp]);
  const u32 bit = 1u << i % kWarp;
  return group.x & bit ? group.y + bit_count(group.x & (bit - 1)) : kNone;
}

// The side of an edge that inner arc i belongs to. The table must hold every first arc.
DEVICE u32 side_of(const Arguments& args, u32 i, InputArc arc) {
  u32 edge = edge_begun_by(args, i);
  if (edge == kNone) edge = edge_begun_by(args, first_arc(args, i, arc));
  return 2 * edge + (arc.tail > arc.head);
}

// Saturates an arc of the source into excess, or one of the sink into a deficit.
DEVICE void fold_terminal(const Arguments& args, InputArc arc, CapacitySum& supply) {
  if (arc.tail == args.source) {
    supply.add(arc.capacity);
    if (arc.head != args.sink) accumulate(&args.excess[arc.head], arc.capacity);
  } else if (arc.head == args.sink) {
    const i64 before = atomic_add(&args.excess[arc.tail], -arc.capacity);
    if (before < arc.capacity - kMaxFlow) store(&args.control->overflow, 1u);
  }
}

// Finds the edges and where the rows start, and saturates the terminals' arcs. Reports the total
// length of the rows, the capacity out of the source, whether residuals need 64 bits, and whether a
// deficit overflowed.
DEVICE void count_linked(const Arguments& args) {
  const Vertices vertices{args};
  each_by_thread(2 * args.input_count, [&](u32 slot) { store(&args.table[slot], kNone); });
  each_by_thread(args.vertices, [&](u32 u) {
    vertices.initialise(u, {}, 0);
    store(&args.excess[u], i64{0});
  });
  grid_barrier();
  CapacitySum supply;
  Tile{1}.each(args.input_count, [&](u32 i) {
    const InputArc arc = i == kNone ? InputArc{} : input_arc(args, i);
    const bool inner = is_inner(args, arc), first = inner && first_arc(args, i, arc) == i;
    if (first) {
      accumulate(vertices.row_end(arc.tail), 1u);
      accumulate(vertices.row_end(arc.head), 1u);
    }
    if (inner && arc.capacity >> 32) store(&args.control->wide, 1u);
    if (is_useful(args, arc)) fold_terminal(args, arc, supply);
    const u32 bits = warp_ballot(first);
    if (lane() == 0) store(&args.firsts[i / kWarp].x, bits);
  });
  supply.report(args);
  grid_barrier();
  scan(
      args, args.vertices, [&](u32 u) { return load(vertices.row_end(u)); },
      [&](u32 u, u32 begin, u32 end) {
        vertices.initialise(u, {begin, end}, end);  // fill_linked counts the link down to `begin`.
        if (u == args.vertices - 1) store(&args.control->slots, u64(end));
      });
  grid_barrier();
  scan(
      args, (args.input_count + kWarp - 1) / kWarp,
      [&](u32 group) { return bit_count(load(&args.firsts[group].x)); },
      [&](u32 group, u32 begin, u32) { store(&args.firsts[group].y, begin); });
}

// Adds up each edge's capacities. Reports an overflow unless their sum fits a residual.
template <class Residual>
DEVICE void sum_linked(const Arguments& args) {
  Residual* const residual = static_cast<Residual*>(args.residual);
  const auto check = [&](Residual a, Residual b) {
    if (Residual(a + b) < a) store(&args.control->overflow, 1u);
  };
  each_by_thread(args.arc_count, [&](u32 side) { store(&residual[side], Residual{0}); });
  grid_barrier();
  each_by_thread(args.input_count, [&](u32 i) {
    const InputArc arc = input_arc(args, i);
    if (!is_inner(args, arc)) return;
    const Residual capacity = arc.capacity;
    check(atomic_add(&residual[side_of(args, i, arc)], capacity), capacity);
  });
  grid_barrier();
  each_by_thread(args.arc_count / 2, [&](u32 edge) {
    check(load(&residual[2 * edge]), load(&residual[2 * edge + 1]));
  });
}

// Puts each edge in the rows of both its ends, and reports what survey_rows does.
DEVICE void fill_linked(const Arguments& args) {
  const Vertices vertices{args};
  u64* const arcs = static_cast<u64*>(args.arcs);
  const auto take_slot = [&](u32 u) { return atomic_add(vertices.link(u), -1u) - 1; };
  const auto hint = [&](u32 u, u32 a) { return LinkedArc::hint_for(a, vertices.vertex(u).row); };
  each_by_thread(args.input_count, [&](u32 i) {
    const u32 edge = edge_begun_by(args, i);
    if (edge == kNone) return;
    const u32 u = load(&args.tails[i]), v = load(&args.heads[i]);
    const u32 out = take_slot(u), back = take_slot(v), side = 2 * edge + (u > v);
    store(&arcs[out], LinkedArc{v, side, hint(v, back)}.packed());
    store(&arcs[back], LinkedArc{u, side ^ 1, hint(u, out)}.packed());
  });
  survey_rows(args, args.vertices, kNone, [&](u32 u) { return vertices.vertex(u).row.length(); });
}
