// The passes over the arcs for wbpr_bench/certificate.py. They share no code with any solver.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

namespace wbpr::certificate {

using Ids = std::span<const std::int32_t>;
using Amounts = std::span<const std::int64_t>;
using Sum = __int128;  // No sum of 2^32 amounts can overflow this.

constexpr std::int64_t kNowhere = -1;

struct FlowTotals {
  std::int64_t infeasible_arc = kNowhere;     // The first whose flow is outside its capacity.
  std::int64_t unbalanced_vertex = kNowhere;  // The first, apart from the terminals.
  Sum arrived = 0;                            // The net flow into the sink.
  Sum cut = 0;                                // The capacity that leaves the source's side.
};

// `side` has 1 for each vertex on the source's side, and 0 for the others. `balance` is scratch
// space with a zero for each vertex. The totals are valid only if there is no infeasible arc.
inline FlowTotals flow_totals(Ids tails, Ids heads, Amounts capacities, Amounts flow,
                              const std::uint8_t* side, std::span<Sum> balance, size_t source,
                              size_t sink) {
  constexpr size_t kBlock = 1024;
  FlowTotals totals;
  // Whether an arc carries flow cannot be predicted, so each block first lists those that do.
  std::uint32_t used[kBlock];
  for (size_t start = 0; start < flow.size(); start += kBlock) {
    size_t count = 0;
    for (size_t arc = start; arc < std::min(start + kBlock, flow.size()); ++arc) {
      used[count] = arc;
      count += flow[arc] != 0;
      if (side[tails[arc]] > side[heads[arc]]) totals.cut += capacities[arc];
    }
    for (const size_t arc : std::span(used, count)) {
      if (flow[arc] < 0 || flow[arc] > capacities[arc])
        return {.infeasible_arc = std::int64_t(arc)};
      balance[tails[arc]] -= flow[arc];
      balance[heads[arc]] += flow[arc];
    }
  }
  totals.arrived = balance[sink];
  for (size_t u = 0; u < balance.size() && totals.unbalanced_vertex == kNowhere; ++u) {
    if (balance[u] != 0 && u != source && u != sink) totals.unbalanced_vertex = u;
  }
  return totals;
}

struct MatchingTotals {
  std::int64_t matched_edges = 0;    // The left vertices whose pair is an edge.
  std::int64_t uncovered_edges = 0;  // The edges with neither end in the cover.
};

// `mates` has each left vertex's right one, or -1. The covers have 1 for each vertex in them.
inline MatchingTotals matching_totals(Ids left, Ids right, Ids mates,
                                      const std::uint8_t* left_cover,
                                      const std::uint8_t* right_cover) {
  MatchingTotals totals;
  std::vector<std::uint8_t> is_edge(mates.size() + 1);  // The last entry takes the other edges.
  for (size_t edge = 0; edge < left.size(); ++edge) {
    const size_t u = left[edge], v = right[edge];
    is_edge[size_t(mates[u]) == v ? u : mates.size()] = 1;
    totals.uncovered_edges += !(left_cover[u] | right_cover[v]);
  }
  for (size_t u = 0; u < mates.size(); ++u) totals.matched_edges += is_edge[u];
  return totals;
}

}  // namespace wbpr::certificate
