// The steps of Hong's lock-free push-relabel, which both of the paper's schedules are made of.
#pragma once

#include "csr.cuh"
#include "grid.cuh"

// Pushes `amount` from u along arc a, whose residual capacity is at `residual`.
template <class Layout>
DEVICE void transfer(const Layout& layout, u32 u, u32 a, typename Layout::Residual* residual,
                     typename Layout::Residual amount) {
  const auto arc = layout.arc(a);
  accumulate(residual, -amount);
  accumulate(layout.reverse_residual(u, arc), amount);
  accumulate(&layout.args.excess[u], -i64(amount));
  accumulate(&layout.args.excess[arc.head], i64(amount));
}

// Saturates the source's arcs. The source has height V, so nothing is ever pushed back to it.
template <class Layout>
DEVICE void preflow(const Arguments& args) {
  const Layout layout{args};
  const Row row = layout.row(args.source, 0);
  each_by_thread(row.end - row.begin, [&](u32 i) {
    const auto arc = layout.arc(row.begin + i);
    const auto amount = load(layout.residual(arc.id));
    store(layout.residual(arc.id), decltype(amount){0});
    store(layout.reverse_residual(args.source, arc), amount);
    accumulate(&args.excess[arc.head], i64(amount));
  });
  if (thread_index() == thread_count() - 1) accumulate(&args.excess[args.sink], -kMaxFlow);
}

DEVICE bool is_active(const Arguments& args, u32 u) {
  return load_coherent(&args.excess[u]) > 0 && load_coherent(&args.height[u]) < args.vertices;
}

// The least (height, arc) over every `stride`-th residual arc of u, or height V if there is none.
template <class Layout>
DEVICE u64 lowest_neighbour(const Layout& layout, u32 u, u32 first, u32 stride) {
  u64 lowest = pack(layout.args.vertices, 0);
  for (u32 side = 0; side < Layout::kRows; ++side) {
    const Row row = layout.row(u, side);
    for (u32 a = row.begin + first; a < row.end; a += stride) {
      if (load_coherent(layout.residual(a)) == 0) continue;
      lowest = lesser(lowest, pack(load_coherent(layout.height(layout.arc(a).head)), a));
    }
  }
  return lowest;
}

template <class Layout>
DEVICE void push_or_relabel(const Layout& layout, u32 u, u64 lowest) {
  const u32 height = lowest >> 32, a = u32(lowest);
  if (load_coherent(layout.height(u)) > height) {
    // Only u's owner lowers excess[u] and u's residuals, so one read is a safe lower bound.
    const u64 excess = load_coherent(&layout.args.excess[u]);
    auto* const residual = layout.residual(a);
    transfer(layout, u, a, residual, lesser<u64>(excess, load_coherent(residual)));
  } else {
    store(layout.height(u), lesser(height + 1, layout.args.vertices));
  }
}
