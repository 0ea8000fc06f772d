// Chooses the methods for a residual graph, from properties that a sample of its arcs or a pass
// over its vertices shows. The pseudoflow method comes last, and finishes whatever the others
// leave.
#pragma once

#include <vector>

#include "cpu/flow/max_flow.hpp"
#include "cpu/flow/residual_graph.hpp"

namespace wbpr {

// The tuning constants. They change the time of a solve, and never its answer. An allowance is an
// amount of work, in searches of the whole graph (see Stage).

// Sizes of samples. Larger ones misjudge fewer graphs, but each entry is a cache miss.
constexpr u64 kSampledArcs = 256;
constexpr u32 kSampledVertices = 2048;
constexpr u32 kLongestScan = 1024;  // How far is_two_way reads into a row.

// A flow below this has few augmenting paths, which are cheaper to find one by one than forests are
// to build. If the paths turn out to be costly, the allowance bounds the loss.
constexpr double kTinyFlow = 1000;
constexpr double kGuidedAllowance = 8;

// If one vertex in this many has an excess or a deficit, then augmenting paths are short.
constexpr u32 kVerticesPerTerminalArc = 16;
// If more than this share of the arcs have capacity both ways, then flow can always turn back.
constexpr double kTwoWayShare = 7. / 8;

// A hub's row is this many times the mean, within the two bounds. Hubs matter once they hold more
// than kHubShare of the arcs, since each orphans many children at a time.
constexpr u64 kHubFactor = 4, kShortestHubRow = 32, kLongestPlainRow = 64;
constexpr double kHubShare = 1. / 16;

// How long the forests may go on with few augmentations. On two-way graphs they usually recover, so
// they get long. On others, the pseudoflow method is usually faster once they slow down.
constexpr double kTwoWayForestAllowance = 64, kOneWayForestAllowance = 4;
// How long the pseudoflow method may stall. A restart gives exact labels, but discards its trees.
constexpr double kPseudoflowAllowance = 1.5;

// Threads solve ranges of vertices apart only if less than this share of the arcs cross between
// ranges. The flow on those arcs is left for one thread to find afterwards.
constexpr double kCrossingShare = 1. / 32;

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
Direction scarcer_direction(const ResidualGraph<Residual>& graph, Range range) {
  double totals[2] = {};
  for (u32 u = range.first; u < range.end(); ++u) {
    const bool backward = graph.excess[u] < 0;
    const double excess = std::abs(graph.excess[u]);
    double residual = 0;
    for (u32 a = graph.offsets[u]; residual < excess && a < graph.offsets[u + 1]; ++a) {
      if (!range.holds(graph.arcs[a].head)) continue;
      residual += graph.arcs[backward ? graph.arcs[a].reverse() : a].residual;
    }
    totals[backward] += std::min(residual, excess);
  }
  return totals[0] <= totals[1] ? Direction::kForward : Direction::kBackward;
}

// How many ranges of vertices to solve at once: 1 unless nearly all arcs stay inside their range.
template <class Residual>
int independent_ranges(const ResidualGraph<Residual>& graph, const Team& team) {
  const u64 n = graph.vertices;
  for (u64 parts = team.parts_for(n); parts > 1; parts /= 2) {
    const double crossing = share_of_arcs(
        graph, [&](u32 u, const auto& arc) { return u * parts / n != arc.head * parts / n; });
    if (crossing < kCrossingShare) return parts;
  }
  return 1;
}

template <class Residual>
bool has_many_terminal_arcs(const ResidualGraph<Residual>& graph) {
  const u32 step = graph.vertices / kSampledVertices | 1;
  u64 found = 0;
  for (u32 u = 0; u < graph.vertices; u += step) found += graph.excess[u] != 0;
  return found * step * kVerticesPerTerminalArc >= graph.vertices;
}

template <class Residual>
bool has_hubs(const ResidualGraph<Residual>& graph) {
  const u64 row = std::clamp<u64>(kHubFactor * graph.arcs.size() / graph.vertices, kShortestHubRow,
                                  kLongestPlainRow);
  return share_of_arcs(graph, [&](u32 u, const auto&) { return graph.degree(u) > row; }) >
         kHubShare;
}

template <class Residual>
std::vector<Stage> choose_stages(const ResidualGraph<Residual>& graph, const Team& team) {
  std::vector<Stage> stages;
  if (flow_bound(graph, Direction::kForward, kTinyFlow) < kTinyFlow ||
      flow_bound(graph, Direction::kBackward, kTinyFlow) < kTinyFlow) {
    stages.push_back({Method::kGuidedPaths, kGuidedAllowance, 1});
  }
  // Two forests are best where paths are short, or where flow can always turn back. With distant
  // terminals and one-way arcs, every augmentation would orphan large subtrees.
  const bool short_paths = has_many_terminal_arcs(graph);
  const auto two_way = [&](u32 u, const auto& arc) { return is_two_way(graph, u, arc.head); };
  const int ranges = short_paths ? independent_ranges(graph, team) : 1;
  if (share_of_arcs(graph, two_way) > kTwoWayShare) {
    stages.push_back({Method::kTwoForests, kTwoWayForestAllowance, ranges});
  } else if (short_paths) {
    // With no allowance, the method only sends flow along single arcs.
    stages.push_back({Method::kTwoForests, has_hubs(graph) ? 0 : kOneWayForestAllowance, ranges});
  }
  stages.push_back({Method::kPseudoflow, kPseudoflowAllowance, ranges});
  return stages;
}

}  // namespace wbpr
