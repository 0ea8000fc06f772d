// The breadth-first search behind every global relabel.
#pragma once

#include "cpu/residual_graph.hpp"

namespace wbpr {

// A label is 1 plus a lower bound on the distance to a target, or one of these. Searches never
// enter a vertex that is out, so a zero-filled array confines them to the vertices that were set.
constexpr u32 kOut = 0;
constexpr u32 kTarget = 1;
constexpr u32 kUnseen = UINT32_MAX;

// Expands the targets in queue[0 .. size) against direction kWay, over the unseen vertices.
// Calls visit(u) on each vertex in order of label until that returns false, and soon(u) a little
// before. Returns the number of vertices queued. The queue needs one spare slot.
template <Way kWay, class Residual, class Visit, class Soon>
u32 label_by_distance(const ResidualGraph<Residual>& graph, u32* label, u32* queue, u32 size,
                      Visit visit, Soon soon) {
  const u32* const offsets = graph.offsets.data();
  const auto* const arcs = graph.arcs.data();
  for (u32 next = 0; next < size; ++next) {
    if (next + 16 < size) __builtin_prefetch(&offsets[queue[next + 16]]);
    if (next + 8 < size) {
      graph.prefetch_arcs(offsets[queue[next + 8]]);
      soon(queue[next + 8]);
    }
    const u32 u = queue[next], above = label[u] + 1;
    if (!visit(u)) break;
    // Branch-free: whether a neighbour is new cannot be predicted.
    for (const auto *arc = arcs + offsets[u], *end = arcs + offsets[u + 1]; arc < end; ++arc) {
      const u32 v = arc->head, old = label[v];
      const u32 found = arc->open(opposite(kWay)) & (old == kUnseen);
      label[v] = old ^ ((old ^ above) & -found);
      queue[size] = v;
      size += found;
    }
  }
  return size;
}

}  // namespace wbpr
