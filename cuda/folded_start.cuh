// A start that takes both terminals out of the graph, so that neither is a hub to scan.
#pragma once

#include "grid.cuh"
#include "linked.cuh"

constexpr u32 kGreedyArcs = 16;

// Each vertex with excess fills deficits among its first neighbours, never beyond what they lack.
// On a matching's network this is the greedy matching.
template <class Layout>
DEVICE void fill_greedily(const Layout& layout) {
  using Residual = typename Layout::Residual;
  i64* const excess = layout.args.excess;
  each_by_thread(layout.args.vertices, [&](u32 u) {
    const i64 held = load_shared(&excess[u]);
    if (held <= 0) return;
    i64 left = held;
    const Row row = layout.row(u, 0);
    for (u32 a = row.begin; a < lesser(row.end, row.begin + kGreedyArcs) && left > 0; ++a) {
      const auto arc = layout.arc(a);
      const i64 deficit = load_shared(&excess[arc.head]);
      if (deficit >= 0) continue;
      const Residual amount = lesser<u64>(lesser(left, -deficit), load_shared(layout.residual(a)));
      u64* const target = reinterpret_cast<u64*>(&excess[arc.head]);
      if (amount == 0 || atomic_cas<u64>(target, deficit, u64(deficit) + amount) != u64(deficit))
        continue;
      atomic_add(layout.residual(a), -amount);
      atomic_add(layout.residual(arc.reverse), amount);
      left -= amount;
    }
    // Other threads only ever change deficits.
    if (left != held) store(&excess[u], left);
  });
}

// Saturates the source's arcs into excess and the sink's into deficits. Their reverses stay closed.
template <class Layout>
DEVICE void fold_terminals(const Arguments& args) {
  using Residual = typename Layout::Residual;
  const Layout layout{args};
  const Row out = layout.row(args.source, 0), in = layout.row(args.sink, 0);
  const u32 fed = out.end - out.begin, drained = in.end - in.begin;
  each_by_thread(fed + drained, [&](u32 i) {
    const u32 a = i < fed ? out.begin + i : in.begin + i - fed;
    const auto arc = layout.arc(a);
    if (arc.head == args.source) return;  // The source's side has taken this arc.
    Residual* const residual = layout.residual(i < fed ? a : arc.reverse);
    const Residual capacity = load(residual);
    const i64 amount = lesser<u64>(capacity, kMostFlow);
    store(residual, Residual(capacity - amount));
    if (arc.head != args.sink) atomic_add(&args.excess[arc.head], i < fed ? amount : -amount);
  });
  if (kGreedyArcs == 0 || lesser(fed, drained) < greater(16u, args.vertices / 16)) return;
  grid_barrier();
  fill_greedily(layout);
}
