// What a pass over a residual graph's vertices, or a sample of its arcs, tells the plan.
#pragma once

#include <cmath>

#include "cpu/flow/residual_graph.hpp"

namespace wbpr {

// Larger samples misjudge fewer graphs, but each entry is a cache miss.
constexpr u64 kSampledArcs = 256;

// The total of the positive excesses. The flow's value is the supply less this.
template <class Residual>
i64 total_excess(const ResidualGraph<Residual>& graph) {
  i64 total = 0;
  for (i64 amount : graph.excess) total += std::max<i64>(amount, 0);
  return total;
}

// How many vertices have an excess or a deficit. Counting stops at `enough`.
template <class Residual>
size_t count_unbalanced(const ResidualGraph<Residual>& graph, size_t enough) {
  size_t count = 0;
  for (u32 u = 0; u < graph.vertices && count < enough; ++u) count += graph.excess[u] != 0;
  return count;
}

// A bound on the flow: what can leave the vertices with excess (forward), or enter those with a
// deficit (backward). Counting stops at `enough`.
template <class Residual>
double flow_bound(const ResidualGraph<Residual>& graph, Direction direction, double enough) {
  const i64 sign = sign_of(direction);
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

// The direction in which less can be sent, from fewer vertices. The methods with labels start from
// that side, because whatever cannot be delivered must be relabelled again and again until it is
// proved to be stuck. The number of vertices decides only between totals that are close.
template <class Residual>
Direction scarcer_direction(const ResidualGraph<Residual>& graph) {
  double totals[2] = {}, counts[2] = {};
  for (u32 u = 0; u < graph.vertices; ++u) {
    const bool backward = graph.excess[u] < 0;
    const double excess = std::abs(graph.excess[u]);
    double residual = 0;
    for (u32 a = graph.offsets[u]; residual < excess && a < graph.offsets[u + 1]; ++a) {
      residual += graph.arcs[backward ? graph.arcs[a].reverse() : a].residual;
    }
    totals[backward] += std::min(residual, excess);
    counts[backward] += residual > 0;
  }
  const auto burden = [&](int side) { return totals[side] * std::pow(counts[side], 0.25); };
  return burden(0) <= burden(1) ? Direction::kForward : Direction::kBackward;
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

}  // namespace wbpr
