// What a pass over a residual graph's vertices, or a sample of its arcs, tells the plan.
#pragma once

#include <cmath>

#include "cpu/flow/residual_graph.hpp"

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
  // Of a side's vertices, this reads the rows of the first few, of one in kStride after those, and
  // of any that has far more to send than those had.
  constexpr u32 kStride = 16;
  const u32 first_few = std::max(graph.vertices / 64, 1024u);
  u32 counts[2] = {};
  double totals[2] = {}, largest[2] = {};
  for (u32 u = 0; u < graph.vertices; ++u) {
    const bool backward = graph.excess[u] < 0;
    const double excess = std::abs(graph.excess[u]);
    const u32 count = counts[backward] += excess > 0;
    const bool is_sampled = (excess > 0) & ((count <= first_few) | (count % kStride == 0));
    const bool is_large = excess > kStride * largest[backward];
    if (!is_sampled && !is_large) continue;
    double residual = 0;
    for (u32 a = graph.offsets[u]; residual < excess && a < graph.offsets[u + 1]; ++a) {
      residual += graph.arcs[backward ? graph.arcs[a].reverse() : a].residual;
    }
    totals[backward] += std::min(residual, excess) * (is_large || count <= first_few ? 1 : kStride);
    if (is_sampled) largest[backward] = std::max(largest[backward], excess);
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
