// What a pass over a residual graph's vertices, or a sample of its arcs, tells the plan.
#pragma once

#include <vector>

#include "cpu/flow/residual_graph.hpp"
#include "support/team.hpp"

namespace wbpr {

// Larger samples misjudge fewer graphs, but each entry is a cache miss.
constexpr u64 kSampledArcs = 256;
constexpr u32 kLongestScan = 1024;  // How far is_two_way reads into a row.

// The total of the positive excesses. The flow's value is the supply less this.
template <class Residual>
i64 total_excess(const ResidualGraph<Residual>& graph) {
  i64 total = 0;
  for (i64 amount : graph.excess) total += std::max<i64>(amount, 0);
  return total;
}

// The vertices that have an excess or a deficit. The list ends early once it has more than `most`.
template <class Residual>
std::vector<u32> unbalanced_vertices(const ResidualGraph<Residual>& graph, size_t most) {
  std::vector<u32> found;
  for (u32 u = 0; u < graph.vertices && found.size() <= most; ++u) {
    if (graph.excess[u] != 0) found.push_back(u);
  }
  return found;
}

// A bound on the flow: what can leave the vertices with excess (forward), or enter those with a
// deficit (backward). Counting stops at `enough`.
template <class Residual>
double flow_bound(const ResidualGraph<Residual>& graph, Direction direction, double enough) {
  const i64 sign = direction == Direction::kForward ? 1 : -1;
  double excess = 0, residual = 0;
  for (u32 u = 0; u < graph.vertices && std::min(excess, residual) < enough; ++u) {
    if (sign * graph.excess[u] <= 0) continue;
    for (u32 a = graph.offsets[u]; a < graph.offsets[u + 1]; ++a) {
      const auto& arc = graph.arcs[a];
      if (!arc.has_residual(direction) || sign * graph.excess[arc.head] > 0) continue;
      residual += (direction == Direction::kForward ? arc : graph.arcs[arc.reverse()]).residual;
    }
    excess += sign * graph.excess[u];
  }
  return std::min(excess, residual);
}

// The direction in which less can be sent. The pseudoflow method starts from that side, because
// whatever cannot be delivered must be relabelled again and again until it is proved to be stuck.
template <class Residual>
Direction scarcer_direction(const ResidualGraph<Residual>& graph) {
  double totals[2] = {};
  for (u32 u = 0; u < graph.vertices; ++u) {
    const bool backward = graph.excess[u] < 0;
    const double excess = std::abs(graph.excess[u]);
    double residual = 0;
    for (u32 a = graph.offsets[u]; residual < excess && a < graph.offsets[u + 1]; ++a) {
      residual += graph.arcs[backward ? graph.arcs[a].reverse() : a].residual;
    }
    totals[backward] += std::min(residual, excess);
  }
  return totals[0] <= totals[1] ? Direction::kForward : Direction::kBackward;
}

// The share of a sample of arcs for which holds(tail, arc) is true.
template <class Residual, class Holds>
double share_of_arcs(const ResidualGraph<Residual>& graph, Holds holds) {
  const u64 samples = std::min<u64>(graph.arcs.size(), kSampledArcs);
  u64 count = 0;
  for (u64 sample = 0; sample < samples; ++sample) {
    const u32 a = sample * 2654435761 % graph.arcs.size();
    count += holds(graph.arcs[graph.arcs[a].reverse()].head, graph.arcs[a]);
  }
  return double(count) / std::max<u64>(samples, 1);
}

// Whether there is residual capacity both from u to v and back, in one pair of arcs or in two. It
// reads only the start of the shorter row.
template <class Residual>
bool is_two_way(const ResidualGraph<Residual>& graph, u32 u, u32 v) {
  if (graph.degree(u) > graph.degree(v)) std::swap(u, v);
  bool there = false, back = false;
  for (u32 a = graph.offsets[u], end = a + std::min(graph.degree(u), kLongestScan); a < end; ++a) {
    if (graph.arcs[a].head != v) continue;
    there |= graph.arcs[a].has_residual(Direction::kForward);
    back |= graph.arcs[a].has_residual(Direction::kBackward);
  }
  return there && back;
}

}  // namespace wbpr
