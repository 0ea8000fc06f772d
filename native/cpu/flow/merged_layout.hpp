// The residual graph with each arc and its opposite merged, wherever they are listed.
//
// This halves the rows of a grid, but takes twice as long as a listed layout. So it is done only
// where a sample shows that it will pay.
#pragma once

#include "cpu/flow/residual_graph.hpp"
#include "graph/pairs.hpp"

namespace wbpr {

// Whether rows are short enough to merge, and most of a sample of arcs have an opposite that is
// not listed next to them.
inline bool merging_pays(const Network& network, Team& team) {
  constexpr u32 kSample = 32, kSlots = 1 << 14;
  // With fewer arcs than slots, the test itself would cost more than merging could save.
  if (network.arcs < std::min<size_t>(kSlots, team.grain()) + kSample ||
      network.arcs > size_t{network.vertices} * kMergeLimit)
    return false;
  u8 wanted[kSlots] = {};  // By the low bits of a head: 1 plus the sampled arc's number.
  u64 opposites[kSample + 1] = {};
  u32 unpaired = 0;
  for (u32 k = 1; k <= kSample; ++k) {
    const size_t i = 1 + k * size_t{2654435761} % (network.arcs - 2);
    const u32 u = network.tails[i], v = network.heads[i];
    const auto opposite = [&](size_t j) { return network.tails[j] == v && network.heads[j] == u; };
    if (opposite(i - 1) || opposite(i + 1) || !network.inner(i)) continue;
    ++unpaired;
    wanted[v % kSlots] = k;
    opposites[k] = u64{v} << 32 | u;
  }
  if (2 * unpaired <= kSample) return false;
  std::atomic<u64> found{0};
  team.split(team.parts_for(network.arcs / 8), network.arcs, [&](int, size_t begin, size_t end) {
    const u32* const tails = network.tails;
    for (size_t i = begin; i < end; ++i) {
      const u8 k = wanted[tails[i] % kSlots];
      if (k && opposites[k] == (u64{tails[i]} << 32 | network.heads[i])) found |= u64{1} << k;
    }
  });
  return 2 * u32(__builtin_popcountll(found)) > kSample;
}

template <class Residual>
class MergedLayout {
 public:
  ResidualGraph<Residual> graph;

  MergedLayout(const Network& network, Team& team) {
    Pairs<Residual> pairs(network, team);
    graph.vertices = network.vertices;
    graph.arcs = Buffer<Arc>(pairs.arc_count(), Fill::kAnything);
    Arc* const arcs = graph.arcs.data();
    pairs.emit([arcs](u32 arc, u32 head, Residual residual, u32 reverse,
                      Residual back) { arcs[arc] = {head, reverse << 1 | (back != 0), residual}; },
               [arcs](u32 arc) { __builtin_prefetch(arcs + arc); });
    graph.offsets = std::move(pairs.offsets);
    graph.excess = std::move(pairs.balance);
    graph.supply = pairs.supply;
    graph.demand = pairs.demand;
    owned_ = std::move(pairs.owned);
  }

  // Writes the flow on each input arc, which uses up the residual capacities.
  void read_pseudoflow(const Network& network, i64* flow, Team& team) {
    Buffer<u32> seen(graph.vertices);
    // The input arcs of one pair must be read in order, so the threads divide the pairs by owner.
    team.split(team.parts_for(network.arcs), graph.vertices, [&](int, u32 first, u32 last) {
      for (size_t i = 0; i < network.arcs; ++i) {
        const u32 u = network.tails[i], v = network.heads[i];
        const u32 owner = pair_owner(network, u, v);
        if (owner < first || owner >= last || !network.useful(i)) continue;
        if (!network.inner(i)) {
          flow[i] = network.capacities[i];
          continue;
        }
        Arc* arc = &graph.arcs[graph.offsets[owner]];
        if (owned_[owner + 1] - owned_[owner] > kMergeLimit) {
          arc += seen[owner]++;
        } else {
          while (arc->head != std::min(u, v)) ++arc;
        }
        if (owner != u) arc = &graph.arcs[arc->reverse()];
        flow[i] = take_flow(network.capacities[i], arc->residual);
      }
    });
  }

 private:
  using Arc = typename ResidualGraph<Residual>::Arc;

  Buffer<u32> owned_;  // See Pairs.
};

}  // namespace wbpr
