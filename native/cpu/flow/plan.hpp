// Chooses the methods for a residual graph from properties that a sample or a pass over the
// vertices shows. The pseudoflow method comes last, and finishes whatever the others leave.
#pragma once

#include <vector>

#include "cpu/flow/max_flow.hpp"
#include "cpu/flow/residual_graph.hpp"

namespace wbpr {

// The share of a sample of arcs for which holds(tail, arc) is true.
template <class Residual, class Holds>
double share_of_arcs(const ResidualGraph<Residual>& graph, Holds holds) {
  const u64 samples = std::min<u64>(graph.arcs.size(), 256);
  u64 count = 0;
  for (u64 sample = 0; sample < samples; ++sample) {
    const u32 a = sample * 2654435761 % graph.arcs.size();
    count += holds(graph.arcs[graph.arcs[a].reverse()].head, graph.arcs[a]);
  }
  return double(count) / std::max<u64>(samples, 1);
}

// Whether there is room both from u to v and back, in one pair of arcs or in two. It reads only the
// start of the shorter row.
template <class Residual>
bool is_two_way(const ResidualGraph<Residual>& graph, u32 u, u32 v) {
  if (graph.degree(u) > graph.degree(v)) std::swap(u, v);
  bool there = false, back = false;
  for (u32 a = graph.offsets[u], end = a + std::min(graph.degree(u), 1024u); a < end; ++a) {
    if (graph.arcs[a].head != v) continue;
    there |= graph.arcs[a].open(Way::kForward);
    back |= graph.arcs[a].open(Way::kBackward);
  }
  return there && back;
}

// A bound on the flow: what can leave the vertices with excess (forward), or enter those with a
// deficit (backward). Counting stops at `enough`.
template <class Residual>
double throughput(const ResidualGraph<Residual>& graph, Way way, double enough) {
  const i64 sign = way == Way::kForward ? 1 : -1;
  double held = 0, room = 0;
  for (u32 u = 0; u < graph.vertices && std::min(held, room) < enough; ++u) {
    if (sign * graph.excess[u] <= 0) continue;
    for (u32 a = graph.offsets[u]; a < graph.offsets[u + 1]; ++a) {
      const auto& arc = graph.arcs[a];
      if (!arc.open(way) || sign * graph.excess[arc.head] > 0) continue;
      room += (way == Way::kForward ? arc : graph.arcs[arc.reverse()]).residual;
    }
    held += sign * graph.excess[u];
  }
  return std::min(held, room);
}

// The direction in which less can be sent. What cannot be delivered has to climb until it is proved
// stuck, so the pseudoflow method starts from there.
template <class Residual>
Way scarcer_way(const ResidualGraph<Residual>& graph, Range range) {
  double totals[2] = {};
  for (u32 u = range.first; u < range.end(); ++u) {
    const bool backward = graph.excess[u] < 0;
    const double held = std::abs(graph.excess[u]);
    double room = 0;
    for (u32 a = graph.offsets[u]; room < held && a < graph.offsets[u + 1]; ++a) {
      if (!range.holds(graph.arcs[a].head)) continue;
      room += graph.arcs[backward ? graph.arcs[a].reverse() : a].residual;
    }
    totals[backward] += std::min(room, held);
  }
  return totals[0] <= totals[1] ? Way::kForward : Way::kBackward;
}

// How many ranges of vertices to solve at once: 1 unless nearly all arcs stay inside their range.
template <class Residual>
int clean_ranges(const ResidualGraph<Residual>& graph, const Team& team) {
  const u64 n = graph.vertices;
  for (u64 parts = team.parts_for(n); parts > 1; parts /= 2) {
    const double crossing = share_of_arcs(
        graph, [&](u32 u, const auto& arc) { return u * parts / n != arc.head * parts / n; });
    if (crossing < 1. / 32) return parts;
  }
  return 1;
}

template <class Residual>
std::vector<Stage> choose_stages(const ResidualGraph<Residual>& graph, const Team& team) {
  constexpr double kTinyFlow = 1000;
  std::vector<Stage> stages;
  if (throughput(graph, Way::kForward, kTinyFlow) < kTinyFlow ||
      throughput(graph, Way::kBackward, kTinyFlow) < kTinyFlow) {
    stages.push_back({Method::kGuidedPaths, 8, 1});
  }
  // Two forests are best where paths are short, or where flow can always turn back. Far terminals
  // with one-way arcs between them would have the forests torn down by every path.
  const u32 step = graph.vertices / 2048 | 1;
  u32 terminals = 0;
  for (u32 u = 0; u < graph.vertices; u += step) terminals += graph.excess[u] != 0;
  const bool near = u64{terminals} * step * 16 >= graph.vertices;
  const bool two_way = share_of_arcs(graph, [&](u32 u, const auto& arc) {
                         return is_two_way(graph, u, arc.head);
                       }) > 7. / 8;
  const u64 long_row = std::clamp<u64>(4 * graph.arcs.size() / graph.vertices, 32, 64);
  const bool hubs = share_of_arcs(graph, [&](u32 u, const auto&) {
                      return graph.degree(u) > long_row;
                    }) > 1. / 16;
  const int ranges = near ? clean_ranges(graph, team) : 1;  // Most flow must stay inside one.
  if (near || two_way) {
    // A hub of one-way arcs orphans many children at a time, so there the forests only send flow
    // along single arcs.
    stages.push_back({Method::kTwoForests, two_way ? 64. : hubs ? 0. : 4., ranges});
  }
  stages.push_back({Method::kPseudoflow, 1.5, ranges});
  return stages;
}

}  // namespace wbpr
