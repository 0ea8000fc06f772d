// The host's side of the device layouts in cuda/: building them, searching them, reading them back.
#pragma once

#include <ranges>
#include <vector>

#include "flow/pairs.hpp"
#include "flow/rows.hpp"

namespace wbpr {

template <class Residual>
struct Layout {
  Buffer<u32> offsets, heads, index;
  Buffer<Residual> residual;
};

// No excess can overflow if the capacity out of the source fits.
inline void check_supply(const Network& network) {
  i64 supply = 0;
  for (size_t i = 0; i < network.arcs; ++i) {
    if (network.tails[i] == network.source && network.useful(i))
      add_checked(supply, network.capacities[i]);
  }
}

// BCSR (cuda/bcsr.cuh). With `linked`, each head is followed by its link (cuda/linked.cuh).
template <class Residual>
Layout<Residual> build_bcsr(const Network& network, bool linked, Team& team) {
  Pairs<Residual, PairMode::kSorted> pairs(network, team);
  const u32 arcs = pairs.arc_count();
  Layout<Residual> layout{
      {}, Buffer<u32>(size_t{arcs} << linked), Buffer<u32>(0), Buffer<Residual>(arcs)};
  pairs.emit(
      [&](u32 arc, u32 head, Residual residual, u32 reverse, Residual) {
        layout.heads[arc << linked] = head;
        layout.residual[arc] = residual;
        if (linked) layout.heads[2 * arc + 1] = reverse << 1 | (residual != 0);
      },
      [&](u32 arc) { __builtin_prefetch(&layout.heads[arc << linked]); });
  layout.offsets = std::move(pairs.offsets);
  return layout;
}

// RCSR (cuda/rcsr.cuh): rows 0 .. V-1 are the forward CSR and rows V .. 2V-1 the reversed CSR.
template <class Residual>
Layout<Residual> build_rcsr(const Network& network) {
  const u32 n = network.vertices;
  Rows rows = group_by_row(2 * n, [&](auto put) {
    for (size_t i = 0; i < network.arcs; ++i) {
      if (!network.useful(i)) continue;
      put(network.tails[i], network.heads[i]);
      put(n + network.heads[i], network.tails[i]);
    }
  });
  const u32 m = rows.offsets[n];
  Layout<Residual> layout{std::move(rows.offsets), std::move(rows.values), Buffer<u32>(m),
                          Buffer<Residual>(2 * size_t{m})};
  std::vector<u32> cursor(layout.offsets.data(), layout.offsets.data() + 2 * n);
  for (size_t i = 0; i < network.arcs; ++i) {
    if (!network.useful(i)) continue;
    const u32 arc = cursor[network.tails[i]]++;
    add_checked(layout.residual[arc], network.capacities[i]);
    layout.index[cursor[n + network.heads[i]]++ - m] = arc;
  }
  return layout;
}

// A layout's arrays as they come back from a device.
template <class Residual>
struct LayoutView {
  u32 vertices;
  bool reversed;  // RCSR if set, and sorted rows otherwise.
  bool linked;
  const u32 *offsets, *heads, *index;
  Residual* residual;

  u32 head(u32 arc) const { return heads[arc << linked]; }

  u32 find(u32 u, u32 v) const {
    const auto row = std::views::iota(offsets[u], offsets[u + 1]);
    return *std::ranges::lower_bound(row, v, {}, [this](u32 arc) { return head(arc); });
  }

  // Calls visit(v, residual of v -> u) for each neighbour v that `wanted` accepts.
  template <class Wanted, class Visit>
  void each_into(u32 u, Wanted wanted, Visit visit) const {
    const u32 m = offsets[vertices];
    for (u32 a = offsets[u]; a < offsets[u + 1]; ++a) {
      if (wanted(head(a))) visit(head(a), residual[reversed ? m + a : find(head(a), u)]);
    }
    if (!reversed) return;
    for (u32 a = offsets[vertices + u]; a < offsets[vertices + u + 1]; ++a) {
      if (wanted(head(a))) visit(head(a), residual[index[a - m]]);
    }
  }
};

// Each vertex's distance to the sink in the residual graph, or V if it has none.
template <class Residual>
Buffer<u32> sink_distances(const Network& network, const LayoutView<Residual>& layout) {
  const u32 n = network.vertices, sink = network.sink;
  Buffer<u32> height(n);
  std::fill(height.begin(), height.end(), n);
  height[sink] = 0;
  std::vector<u32> queue{sink};
  for (size_t next = 0; next < queue.size(); ++next) {
    const u32 u = queue[next];
    layout.each_into(
        u, [&](u32 v) { return height[v] == n; },
        [&](u32 v, Residual residual) {
          if (residual == 0) return;
          height[v] = height[u] + 1;
          queue.push_back(v);
        });
  }
  return height;
}

// The preflow on each input arc. This uses up layout.residual.
template <class Residual>
Buffer<i64> read_preflow(const Network& network, const LayoutView<Residual>& layout) {
  Buffer<i64> flow(network.arcs);
  std::vector<u32> cursor(layout.offsets, layout.offsets + network.vertices);
  for (size_t i = 0; i < network.arcs; ++i) {
    if (!network.useful(i)) continue;
    const u32 u = network.tails[i];
    const u32 arc = layout.reversed ? cursor[u]++ : layout.find(u, network.heads[i]);
    flow[i] = take_flow(network.capacities[i], layout.residual[arc]);
  }
  return flow;
}

}  // namespace wbpr
