// The steps of Hong's lock-free push-relabel, which both of the paper's schedules are made of.
//
// Every load here may come from L1, and so give the value from the start of the round. That is what
// a thread would have if it had read then and been delayed, which Hong's method allows for:
//   - Only a vertex's own thread lowers its excess and the residuals out of it, so old values of
//     those are lower bounds, and a push never takes more than there is.
//   - Old heights can only make a push or a relabel less useful. The solve ends on the exact
//     heights of a global relabel, in a round in which nothing is written.
#pragma once

#include "csr.cuh"
#include "trace.cuh"

// Pushes `amount` from u along arc a, whose residual capacity is at `residual`.
template <class Layout>
DEVICE void transfer(const Layout& layout, u32 u, u32 a, typename Layout::Residual* residual,
                     typename Layout::Residual amount) {
  const auto arc = layout.arc(a);
  atomic_add(residual, -amount);
  atomic_add(layout.reverse_residual(u, arc), amount);
  atomic_add(&layout.args.excess[u], -i64(amount));
  atomic_add(&layout.args.excess[arc.head], i64(amount));
  COUNT_EVENT(layout.args, pushes, 1);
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
    atomic_add(&args.excess[arc.head], i64(amount));
  });
  if (thread_index() == thread_count() - 1) atomic_add(&args.excess[args.sink], -kMaxFlow);
}

DEVICE bool is_active(const Arguments& args, u32 u) {
  const i64 excess = load_cached(&args.excess[u]);
  return load_cached(&args.height[u]) < args.vertices && excess > 0;
}

// An arc's key is its head's height and then the arc. Of equally low neighbours, the last in the
// row has the least key. Real graphs tend to number their hubs first, so with the first, many
// vertices would push to the same hub, and KONECT's matchings would take twice the rounds.
DEVICE u64 arc_key(u32 height, u32 a) { return pack(height, ~a); }

// A thread reads this many of its arcs at a time, so that their loads are in flight together.
constexpr u32 kArcsAtOnce = 4;

// The least key of the residual arcs among first, first + stride and so on, for up to kArcsAtOnce
// arcs before `end`. If there is none, the key has height V.
template <class Layout>
DEVICE u64 lowest_of_few(const Layout& layout, u32 first, u32 stride, u32 end) {
  const auto each_arc = [&](auto visit) {
    for (u32 i = 0; i < kArcsAtOnce; ++i) {
      if (first + i * stride < end) visit(i, first + i * stride);
    }
  };
  const typename Layout::Residual* places[kArcsAtOnce] = {};
  typename Layout::Residual residuals[kArcsAtOnce] = {};
  u32 heads[kArcsAtOnce] = {};
  each_arc([&](u32 i, u32 a) { places[i] = layout.residual(a); });
  each_arc([&](u32 i, u32) { residuals[i] = load_cached(places[i]); });
  const auto each_residual_arc = [&](auto visit) {
    each_arc([&](u32 i, u32 a) {
      if (residuals[i] != 0) visit(i, a);
    });
  };
  each_residual_arc([&](u32 i, u32 a) { heads[i] = load_cached(&layout.heads()[a]); });
  u64 lowest = arc_key(layout.args.vertices, 0);
  each_residual_arc([&](u32 i, u32 a) {
    lowest = lesser(lowest, arc_key(load_cached(layout.height(heads[i])), a));
  });
  return lowest;
}

// The least key of every `stride`-th residual arc of u. If there is none, the key has height V.
template <class Layout>
DEVICE u64 lowest_neighbour(const Layout& layout, u32 u, u32 first, u32 stride) {
  u64 lowest = arc_key(layout.args.vertices, 0);
  for (u32 side = 0; side < Layout::kRows; ++side) {
    const Row row = layout.row(u, side);
    for (u32 a = row.begin + first; a < row.end; a += kArcsAtOnce * stride) {
      lowest = lesser(lowest, lowest_of_few(layout, a, stride, row.end));
    }
  }
  return lowest;
}

// `lowest` is the least key of u's arcs.
template <class Layout>
DEVICE void push_or_relabel(const Layout& layout, u32 u, u64 lowest) {
  const u32 height = lowest >> 32, a = ~u32(lowest);
  if (load_cached(layout.height(u)) > height) {
    auto* const residual = layout.residual(a);
    const u64 capacity = load_cached(residual);
    const u64 excess = load_cached(&layout.args.excess[u]);
    transfer(layout, u, a, residual, lesser(excess, capacity));
  } else {
    store(layout.height(u), lesser(height + 1, layout.args.vertices));
    COUNT_EVENT(layout.args, relabels, 1);
  }
}
