// The residual graph by one counting sort, with rows in input order.
//
// An arc and its opposite share a pair of residual arcs if they are listed one after the other,
// which costs nothing to find out.
#pragma once

#include <limits>
#include <vector>

#include "cpu/flow/residual_graph.hpp"
#include "graph/pairs.hpp"

namespace wbpr {

template <class Residual>
class ListedLayout {
 public:
  ResidualGraph<Residual> graph;

  ListedLayout(const Network& network, Team& team)
      : parts_(counting_parts(network.arcs, network.vertices, team)),
        scattered_(is_scattered(network)) {
    graph.vertices = network.vertices;
    for (int part = 0; part < parts_; ++part) cursors_.emplace_back(network.vertices);
    std::vector<Runs> terminal_arcs(parts_);
    team.split(parts_, network.arcs, [&](int part, size_t begin, size_t end) {
      terminal_arcs[part] = count(network, part, begin, end);
    });
    // Two independent steps, which run side by side if there are two threads.
    team.split(std::min(parts_, 2), 2, [&](int, size_t begin, size_t end) {
      if (begin == 0) graph.offsets = start_rows(cursors_, [](u32) { return 0; });
      if (end == 2) saturate_terminal_arcs(network, terminal_arcs);
    });
    graph.arcs = Buffer<Arc>(graph.offsets[network.vertices], Fill::kAnything);
    team.split(parts_, network.arcs, [&](int part, size_t begin, size_t end) {
      scattered_ ? place<true>(network, part, begin, end) : place<false>(network, part, begin, end);
    });
  }

  // Writes the flow on each input arc. This uses up the layout.
  void read_pseudoflow(const Network& network, i64* flow, Team& team) {
    const auto read = [&](size_t i, u32 arc) {
      Residual residual = graph.arcs[arc].residual;
      flow[i] = take_flow(network.capacities[i], residual);
    };
    each_place(network, std::move(graph.offsets), team, read,
               [&](size_t i) { flow[i] = network.capacities[i]; });
  }

  // The residual arc of each input arc that has one. It can be asked for once.
  Buffer<u32> take_places(const Network& network, Team& team) {
    Buffer<u32> places(network.arcs), offsets(graph.offsets.size());
    std::ranges::copy(graph.offsets, offsets.begin());
    each_place(
        network, std::move(offsets), team, [&](size_t i, u32 arc) { places[i] = arc; },
        [](size_t) {});
    return places;
  }

 private:
  using Arc = typename ResidualGraph<Residual>::Arc;
  using Runs = std::vector<std::pair<u32, u32>>;  // Ranges of input arcs.
  static constexpr size_t kAhead = 16;

  // Calls inner(arc, tail, head, paired) or terminal(arc) for each useful arc. `paired` says that
  // the next input arc is this one's opposite, and gets no call of its own.
  template <class Inner, class Terminal>
  [[gnu::always_inline]] static void walk(const Network network, size_t begin, size_t end,
                                          Inner inner, Terminal terminal) {
    const u32 s = network.source, t = network.sink;
    for (size_t i = begin; i < end; ++i) {
      const u32 u = network.tails[i], v = network.heads[i];
      if (u == s || v == t || u == t || v == s || u == v) [[unlikely]] {
        if (network.useful(i)) terminal(i);
      } else if (i + 1 < end && network.heads[i + 1] == u && network.tails[i + 1] == v) {
        inner(i++, u, v, true);
      } else {
        inner(i, u, v, false);
      }
    }
  }

  // Calls inner(input arc, residual arc) or terminal(input arc). It finds an arc's place in the
  // rows by repeating the counting sort's last pass, which uses up the cursors and `offsets`.
  template <class Inner, class Terminal>
  void each_place(const Network& network, Buffer<u32> offsets, Team& team, Inner inner,
                  Terminal terminal) {
    // A part's cursors have ended where the next part's began, so shifting them restores them.
    cursors_.insert(cursors_.begin(), std::move(offsets));
    team.split(parts_, network.arcs, [&](int part, size_t begin, size_t end) {
      const auto both = [&, cursor = cursors_[part].data()](size_t i, u32 u, u32 v, bool paired) {
        inner(i, cursor[u]++);
        const u32 reverse = cursor[v]++;
        if (paired) inner(i + 1, reverse);
      };
      walk(network, begin, end, both, terminal);
    });
    cursors_.clear();
  }

  // Counts a part's arcs at both ends, and returns its terminal arcs.
  [[gnu::flatten]] Runs count(const Network network, int part, size_t begin, size_t end) {
    u32* const degree = cursors_[part].data();
    Runs runs;
    u32 first = 0, last = 0;
    walk(
        network, begin, end,
        [=, scattered = scattered_](size_t i, u32 u, u32 v, bool) {
          if (scattered && i + 2 * kAhead < end) {
            __builtin_prefetch(&degree[network.tails[i + 2 * kAhead]]);
            __builtin_prefetch(&degree[network.heads[i + 2 * kAhead]]);
          }
          ++degree[u];
          ++degree[v];
        },
        [&](size_t i) {
          if (last != i) runs.push_back({std::exchange(first, i), last});
          last = i + 1;
        });
    runs.push_back({first, last});
    return runs;
  }

  void saturate_terminal_arcs(const Network network, const std::vector<Runs>& terminal_arcs) {
    graph.excess = Buffer<i64>(network.vertices);
    i64 supply = 0, demand = 0;
    for (const Runs& runs : terminal_arcs) {
      for (auto [i, end] : runs) {
        for (; i < end; ++i) {
          const i64 capacity = network.capacities[i];
          if (network.tails[i] == network.source) {
            add_checked(supply, capacity);
            graph.excess[network.heads[i]] += capacity;
          } else {
            add_checked(demand, capacity);
            graph.excess[network.tails[i]] -= capacity;
          }
        }
      }
    }
    graph.supply = supply;
    graph.demand = demand;
  }

  // Whether arcs listed together often have distant ends, so that prefetching pays.
  static bool is_scattered(const Network& network) {
    const auto jumps = [&](const u32* ends) {
      return count_far_jumps(network, 2, [=](size_t i) { return ends[i]; });
    };
    return jumps(network.tails) + jumps(network.heads) > 6;
  }

  template <bool kPrefetch>
  [[gnu::flatten]] void place(const Network network, int part, size_t begin, size_t end) {
    u32* const cursor = cursors_[part].data();
    Arc* const arcs = graph.arcs.data();
    u64 bits = 0;
    walk(
        network, begin, end,
        [=, &bits](size_t i, u32 u, u32 v, bool paired) {
          if (kPrefetch && i + 3 * kAhead < end) {
            __builtin_prefetch(&cursor[network.heads[i + 3 * kAhead]]);
            __builtin_prefetch(&cursor[network.tails[i + 3 * kAhead]]);
            __builtin_prefetch(&arcs[cursor[network.heads[i + kAhead]]].residual, 1);
            __builtin_prefetch(&arcs[cursor[network.tails[i + kAhead]]].residual, 1);
          }
          const u32 arc = cursor[u]++, reverse = cursor[v]++;
          const u64 there = network.capacities[i], back = paired ? network.capacities[i + 1] : 0;
          arcs[arc] = {v, reverse << 1 | (back != 0), Residual(there)};
          arcs[reverse] = {u, arc << 1 | (there != 0), Residual(back)};
          bits |= there + back;  // Either residual can grow to this sum.
        },
        [](size_t) {});
    if (bits > std::numeric_limits<Residual>::max()) throw CapacityOverflow();
  }

  const int parts_;
  const bool scattered_;
  std::vector<Buffer<u32>> cursors_;
};

}  // namespace wbpr
