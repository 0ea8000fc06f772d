// From a network to the residual graph with its terminals folded away, and back to a flow per arc.
//
// Merging each arc with its opposite halves the rows of a grid, but takes twice as long as placing
// arcs one by one. So it is done only where a sample shows that it will pay.
#pragma once

#include "cpu/residual_graph.hpp"
#include "flow/pairs.hpp"

namespace wbpr {

template <class Residual>
class FoldedLayout {
 public:
  ResidualGraph<Residual> graph;
  i64 supply = 0;  // The capacity out of the source.

  FoldedLayout(const Network& network, Team& team) {
    graph.vertices = network.vertices;
    merged_ = merging_pays(network, team);
    merged_ ? place_pairs(network, team) : place_arcs(network, team);
    graph.excess[network.sink] = 0;  // Arcs from the source to the sink have arrived.
  }

  // The pseudoflow on each input arc. This uses up the graph.
  Buffer<i64> take_pseudoflow(const Network& network, Team& team) {
    Buffer<i64> flow(network.arcs);
    merged_ ? read_pairs(network, flow.data(), team) : read_arcs(network, flow.data(), team);
    graph = {};
    return flow;
  }

 private:
  using Arc = typename ResidualGraph<Residual>::Arc;
  static constexpr size_t kAhead = 16;

  static bool is_inner(const Network& network, size_t i) {
    const u32 u = network.tails[i], v = network.heads[i], s = network.source, t = network.sink;
    return (u != v) & (u != s) & (u != t) & (v != s) & (v != t);
  }

  // Whether rows are short enough to merge, and most of a sample of arcs have an opposite.
  static bool merging_pays(const Network& network, Team& team) {
    constexpr u32 kSample = 32, kSlots = 1 << 14;
    if (network.arcs < kSample || network.arcs > size_t{network.vertices} * kMergeLimit)
      return false;
    u8 wanted[kSlots] = {};  // By the low bits of a head: 1 plus the sampled arc's number.
    u64 opposites[kSample + 1] = {};
    for (u32 k = 1; k <= kSample; ++k) {
      const size_t i = k * size_t{2654435761} % network.arcs;
      wanted[network.heads[i] % kSlots] = k;
      opposites[k] = u64{network.heads[i]} << 32 | network.tails[i];
    }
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

  void place_pairs(const Network& network, Team& team) {
    Pairs<Residual, PairMode::kFolded> pairs(network, team);
    graph.arcs = Buffer<Arc>(pairs.arc_count());
    Arc* const arcs = graph.arcs.data();
    pairs.emit([arcs](u32 arc, u32 head, Residual residual, u32 reverse,
                      Residual back) { arcs[arc] = {head, reverse << 1 | (back != 0), residual}; },
               [arcs](u32 arc) { __builtin_prefetch(arcs + arc); });
    graph.offsets = std::move(pairs.offsets);
    graph.excess = std::move(pairs.balance);
    owned_ = std::move(pairs.owned);
    supply = pairs.supply;
  }

  void read_pairs(const Network& network, i64* flow, Team& team) {
    Buffer<u32> seen(graph.vertices);
    // A pair's arcs must be taken in input order, so the threads share out the owners.
    team.split(team.parts_for(network.arcs), graph.vertices, [&](int, u32 first, u32 last) {
      for (size_t i = 0; i < network.arcs; ++i) {
        const u32 u = network.tails[i], v = network.heads[i];
        const u32 owner = pair_owner<PairMode::kFolded>(network, u, v);
        if (owner < first || owner >= last || !network.useful(i)) continue;
        if (!is_inner(network, i)) {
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

  // Rows list their arcs in input order, whatever the number of threads.
  void place_arcs(const Network& network, Team& team) {
    const int parts = counting_parts(network, team);
    std::vector<Buffer<u32>> cursors;
    std::vector<std::vector<u32>> terminal_arcs(parts);
    for (int part = 0; part < parts; ++part) cursors.emplace_back(network.vertices);
    team.split(parts, network.arcs, [&, network](int part, size_t begin, size_t end) {
      u32* const count = cursors[part].data();
      for (size_t i = begin; i < end; ++i) {
        if (is_inner(network, i)) {
          ++count[network.tails[i]];
          ++count[network.heads[i]];
        } else if (network.useful(i)) {
          terminal_arcs[part].push_back(i);
        }
      }
    });
    graph.offsets = start_rows(cursors, [](u32) { return 0; });
    fold(network, terminal_arcs);

    graph.arcs = Buffer<Arc>(graph.offsets[network.vertices]);
    forward_ = Buffer<u32>(network.arcs);
    team.split(parts, network.arcs, [&, network](int part, size_t begin, size_t end) {
      u32 *const cursor = cursors[part].data(), *const forward = forward_.data();
      Arc* const arcs = graph.arcs.data();
      u64 bits = 0;
      for (size_t i = begin; i < end; ++i) {
        if (i + 2 * kAhead < end) {
          __builtin_prefetch(&cursor[network.heads[i + 2 * kAhead]]);
          __builtin_prefetch(&arcs[cursor[network.heads[i + kAhead]]]);
          __builtin_prefetch(&arcs[cursor[network.tails[i + kAhead]]]);
        }
        if (!is_inner(network, i)) continue;
        const u32 u = network.tails[i], v = network.heads[i];
        const u32 arc = forward[i] = cursor[u]++, reverse = cursor[v]++;
        const i64 capacity = network.capacities[i];
        arcs[arc] = {v, reverse << 1, Residual(capacity)};
        arcs[reverse] = {u, arc << 1 | (capacity != 0), 0};
        bits |= capacity;
      }
      if (bits > std::numeric_limits<Residual>::max()) throw CapacityOverflow();
    });
  }

  void fold(const Network& network, const std::vector<std::vector<u32>>& terminal_arcs) {
    graph.excess = Buffer<i64>(network.vertices);
    i64 demand = 0;
    for (const std::vector<u32>& part : terminal_arcs) {
      for (u32 i : part) {
        const bool fed = network.tails[i] == network.source;
        add_checked(fed ? supply : demand, network.capacities[i]);
        graph.excess[fed ? network.heads[i] : network.tails[i]] +=
            fed ? network.capacities[i] : -network.capacities[i];
      }
    }
  }

  void read_arcs(const Network& network, i64* flow, Team& team) {
    team.split(team.parts_for(network.arcs), network.arcs,
               [&, network](int, size_t begin, size_t end) {
                 for (size_t i = begin; i < end; ++i) {
                   const i64 unused = is_inner(network, i) ? graph.arcs[forward_[i]].residual : 0;
                   flow[i] = network.useful(i) ? network.capacities[i] - unused : 0;
                 }
               });
    forward_ = {};
  }

  bool merged_;
  Buffer<u32> owned_;    // If merged: see Pairs.
  Buffer<u32> forward_;  // If not: where each input arc is.
};

}  // namespace wbpr
