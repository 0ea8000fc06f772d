// The host's side of the device layouts in cuda/: searching them, and reading flows from them.
#pragma once

#include <algorithm>
#include <vector>

#include "graph/pairs.hpp"
#include "support/rows.hpp"

namespace wbpr {

// RCSR or BCSR as it comes back from a device.
template <class Residual>
struct CsrView {
  u32 vertices;
  bool reversed;  // RCSR if set.
  const u32 *offsets, *heads, *index;
  const Residual* residual;

  // Calls visit(v, residual of u -> v) for the arcs of u's row or, in RCSR, of its forward row.
  template <class Visit>
  void each_out_of(u32 u, Visit visit) const {
    for (u32 a = offsets[u]; a < offsets[u + 1]; ++a) visit(heads[a], residual[a]);
  }

  // Calls visit(v, residual of v -> u) for each neighbour v that `wanted` accepts.
  template <class Wanted, class Visit>
  void each_into(u32 u, Wanted wanted, Visit visit) const {
    const u32 m = offsets[vertices];
    for (u32 a = offsets[u]; a < offsets[u + 1]; ++a) {
      if (wanted(heads[a])) visit(heads[a], residual[reversed ? m + a : find(heads[a], u)]);
    }
    if (!reversed) return;
    for (u32 a = offsets[vertices + u]; a < offsets[vertices + u + 1]; ++a) {
      if (wanted(heads[a])) visit(heads[a], residual[index[a - m]]);
    }
  }

  u32 find(u32 u, u32 v) const {
    return std::lower_bound(heads + offsets[u], heads + offsets[u + 1], v) - heads;
  }
};

// Linked rows as they come back from a device. They hold no arc of a terminal. The packing is that
// of cuda/adaptive/tasks.cuh and cuda/adaptive/linked.cuh.
struct LinkedView {
  const u32* rows;
  const u64* arcs;
  const u64* residual;  // Of wide arcs, or null if they are narrow.
  u32 position_shift, head_shift;

  template <class Visit>
  void each_out_of(u32 u, Visit visit) const {
    for (u32 a = rows[2 * size_t{u}]; a < rows[2 * size_t{u} + 1]; ++a) {
      if (residual) {
        visit(arcs[a] % (1u << 27), residual[arcs[a] >> 35]);
      } else {
        visit(arcs[a] << 1 >> 1 >> head_shift, arcs[a] % (u64{1} << position_shift));
      }
    }
  }
};

// Each vertex's distance to the sink in the residual graph, or V if it has none.
template <class Residual>
Buffer<u32> sink_distances(const Network& network, const CsrView<Residual>& layout) {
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

// The flow on each input arc. The layout's residual capacity from u to v is divided among the input
// arcs from u to v as their unused capacity. An arc that the layout lacks comes out saturated.
template <class View>
Buffer<i64> read_preflow(const Network& network, const View& layout) {
  const Rows by_tail = group_by_row(network.vertices, [&](auto put) {
    for (size_t i = 0; i < network.arcs; ++i) {
      if (network.useful(i)) put(network.tails[i], i);
    }
  });
  Buffer<i64> flow(network.arcs);
  Buffer<unsigned __int128> unused(network.vertices);  // RCSR keeps parallel arcs apart.
  for (u32 u = 0; u < network.vertices; ++u) {
    layout.each_out_of(u, [&](u32 v, u64 residual) { unused[v] += residual; });
    for (u32 at = by_tail.offsets[u]; at < by_tail.offsets[u + 1]; ++at) {
      const u32 i = by_tail.values[at];
      flow[i] = take_flow(network.capacities[i], unused[network.heads[i]]);
    }
    layout.each_out_of(u, [&](u32 v, u64) { unused[v] = 0; });
  }
  return flow;
}

}  // namespace wbpr
