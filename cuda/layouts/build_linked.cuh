// Builds linked rows (adaptive/linked.cuh) in three launches: count_linked, sum_linked and
// fill_linked. Between them, the host allocates the next arrays and frees those no longer needed.
#pragma once

#include "adaptive/linked.cuh"
#include "layouts/edge_table.cuh"

// Whether an input arc becomes part of an edge: it can carry flow, and touches no terminal.
DEVICE bool is_inner(const Arguments& args, InputArc arc) {
  return is_useful(args, arc) && arc.capacity > 0 && arc.tail != args.source &&
         arc.head != args.sink;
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
  const EdgeTable table(args);
  table.clear();
  fill(args.degrees, args.vertices, 0u);
  fill(args.excess, args.vertices, i64{0});
  grid_barrier();
  CapacitySum supply;
  Tile{1}.each(args.input_count, [&](u32 i) {
    const InputArc arc = i == kNone ? InputArc{} : input_arc(args, i);
    const bool inner = is_inner(args, arc), first = inner && table.insert(i, arc).arc == i;
    if (first) {
      accumulate(&args.degrees[arc.tail], 1u);
      accumulate(&args.degrees[arc.head], 1u);
    }
    if (inner && arc.capacity >> 32) store(&args.control->wide, 1u);
    if (is_useful(args, arc)) fold_terminal(args, arc, supply);
    const u32 bits = warp_ballot(first);
    if (lane() == 0) store(&args.firsts[i / kWarp].x, bits);
  });
  supply.report(args);
  grid_barrier();
  scan(
      args, args.vertices, [&](u32 u) { return load(&args.degrees[u]); },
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
  using Layout = Linked<Residual>;
  const Layout layout{{args}};
  const EdgeTable table(args);
  const auto add = [&](u32 side, u64 capacity) {
    const u64 before = atomic_add(layout.word(side), capacity << Layout::shift(side));
    // A packed word has both sides, so its sum can be checked at once.
    checked_sum<Residual>(args, Layout::kPacked ? before + (before >> 32) : before, capacity);
  };
  fill(layout.word(0), args.arc_count >> Layout::kPacked, u64{0});
  grid_barrier();
  each_by_thread(args.input_count, [&](u32 i) {
    if (const u32 edge = table.edge_begun_by(i); edge != kNone) {
      add(2 * edge, load_cached(&args.capacities[i]));
    } else if (const InputArc arc = input_arc(args, i); is_inner(args, arc)) {
      add(table.side_of(i, arc), arc.capacity);
    }
  });
  if (Layout::kPacked) return;
  grid_barrier();
  each_by_thread(args.arc_count / 2, [&](u32 edge) {
    checked_sum(args, load(layout.word(2 * edge)), load(layout.word(2 * edge + 1)));
  });
}

// Puts each edge in the rows of both its ends, and reports a RowSurvey.
DEVICE void fill_linked(const Arguments& args) {
  const Vertices vertices{args};
  const EdgeTable table(args);
  u64* const arcs = static_cast<u64*>(args.arcs);
  RowSurvey survey;
  struct Place {
    u32 arc, hint;
  };
  const auto take_place = [&](u32 u) {
    const u32 a = atomic_add(vertices.link(u), -1u) - 1;
    const Row row = vertices.row_alongside(u);
    if (a == row.begin) survey.add(args, row.length());
    return Place{a, LinkedArc::hint_for(a, row)};
  };
  each_by_thread(args.input_count, [&](u32 i) {
    const u32 edge = table.edge_begun_by(i);
    if (edge == kNone) return;
    const u32 u = load(&args.tails[i]), v = load_cached(&args.heads[i], kAlongside);
    const Place out = take_place(u), back = take_place(v);
    store(&arcs[out.arc], LinkedArc{v, 2 * edge, back.hint}.packed());
    store(&arcs[back.arc], LinkedArc{u, 2 * edge + 1, out.hint}.packed());
  });
  survey.report(args);
}
