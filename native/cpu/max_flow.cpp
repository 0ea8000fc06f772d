// Builds the residual graph, and chooses a method by where its terminals lie.
#include "cpu/max_flow.hpp"

#include "cpu/guided_paths.hpp"
#include "cpu/pseudoflow.hpp"
#include "flow/pairs.hpp"

namespace wbpr {
namespace {

constexpr double kTinyFlow = 64;

// How much excess can leave `vertices` (forward), or how much deficit can be filled (backward).
template <class Residual>
double throughput(const ResidualGraph<Residual>& graph, const std::vector<u32>& vertices, Way way) {
  double total = 0;
  for (u32 u : vertices) {
    const double limit = std::abs(graph.excess[u]);
    double room = 0;
    for (u32 a = graph.offsets[u]; a < graph.offsets[u + 1] && room < limit; ++a) {
      room += graph.arcs[way == Way::kForward ? a : graph.arcs[a].reverse()].residual;
    }
    total += std::min(room, limit);
  }
  return total;
}

// Whether, in a sample, nearly all arcs stay inside one of `parts` ranges of vertices.
template <class Residual>
bool splits_cleanly(const ResidualGraph<Residual>& graph, int parts) {
  const u64 n = graph.vertices;
  int crossing = 0;
  for (u64 sample = 0; sample < 256; ++sample) {
    const u64 u = (2 * sample + 1) * n / 512;
    if (graph.offsets[u] == graph.offsets[u + 1]) continue;
    crossing += u * parts / n != u64{graph.arcs[graph.offsets[u]].head} * parts / n;
  }
  return crossing < 16;
}

template <Way kWay, class Residual>
void run_pseudoflow(ResidualGraph<Residual>& graph, bool nearby, Team& team) {
  Pseudoflow<Residual, kWay>(graph, 0, graph.vertices, team).run(nearby);
}

// Terminal arcs on most vertices, as in computer vision: paths are short, so each thread can
// settle a range of vertices by itself and leave little for the whole graph.
template <class Residual>
void solve_dense_terminals(ResidualGraph<Residual>& graph, Team& team) {
  const int parts = team.parts_for(graph.vertices);
  const bool split = parts > 1 && splits_cleanly(graph, parts);
  if (split) {
    team.split(parts, graph.vertices, [&](int, u32 first, u32 last) {
      Pseudoflow<Residual, Way::kForward>(graph, first, last, team).run(true);
    });
  }
  run_pseudoflow<Way::kForward>(graph, !split, team);
}

template <class Residual>
void solve(ResidualGraph<Residual>& graph, Team& team) {
  std::vector<u32> sources, sinks;
  for (u32 u = 0; u < graph.vertices; ++u) {
    if (graph.excess[u] == 0) continue;
    (graph.excess[u] > 0 ? sources : sinks).push_back(u);
    if (std::min(sources.size(), sinks.size()) > graph.vertices / 8) {
      return solve_dense_terminals(graph, team);
    }
  }
  const double supply = throughput(graph, sources, Way::kForward);
  const double demand = throughput(graph, sinks, Way::kBackward);
  if (std::min(supply, demand) <= kTinyFlow && GuidedPaths(graph, team).run(sources, sinks)) return;
  // What cannot be delivered has to climb until it is proved stuck, so start from the scarce side.
  if (supply <= demand) {
    run_pseudoflow<Way::kForward>(graph, false, team);
  } else {
    run_pseudoflow<Way::kBackward>(graph, false, team);
  }
}

template <class Residual>
class Solver final : public SolvedFlow {
 public:
  Solver(const Network& network, Team& team) {
    build(network, team);
    solve(graph_, team);
  }

  i64 value() const override {
    i64 stranded = 0;
    for (i64 amount : graph_.excess) stranded += std::max<i64>(amount, 0);
    return supply_ - stranded;
  }

  Buffer<i64> take_pseudoflow(const Network& network, Team& team) override {
    const ResidualGraph<Residual> graph = std::move(graph_);
    Buffer<i64> flow(network.arcs);
    Buffer<u32> seen(graph.vertices);
    // A pair's arcs must be taken in input order, so the threads share out the owners.
    team.split(team.parts_for(network.arcs), graph.vertices, [&](int, u32 first, u32 last) {
      for (size_t i = 0; i < network.arcs; ++i) {
        const u32 u = network.tails[i], v = network.heads[i];
        const u32 owner = pair_owner<PairMode::kFolded>(network, u, v);
        if (owner < first || owner >= last || !network.useful(i)) continue;
        if (u == network.source || v == network.sink) {
          flow[i] = network.capacities[i];
          continue;
        }
        auto* arc = &graph.arcs[graph.offsets[owner]];
        if (owned_[owner + 1] - owned_[owner] > kMergeLimit) {
          arc += seen[owner]++;
        } else {
          while (arc->head != std::min(u, v)) ++arc;
        }
        if (owner != u) arc = &graph.arcs[arc->reverse()];
        flow[i] = take_flow(network.capacities[i], arc->residual);
      }
    });
    return flow;
  }

 private:
  void build(const Network& network, Team& team) {
    Pairs<Residual, PairMode::kFolded> pairs(network, team);
    graph_.vertices = network.vertices;
    graph_.arcs = decltype(graph_.arcs)(pairs.arc_count());
    auto* const arcs = graph_.arcs.data();
    pairs.emit([arcs](u32 arc, u32 head, Residual residual, u32 reverse,
                      Residual back) { arcs[arc] = {head, reverse << 1 | (back != 0), residual}; },
               [arcs](u32 arc) { __builtin_prefetch(arcs + arc); });
    graph_.offsets = std::move(pairs.offsets);
    graph_.excess = std::move(pairs.balance);
    graph_.excess[network.sink] = 0;  // Arcs from the source to the sink have arrived.
    owned_ = std::move(pairs.owned);
    supply_ = pairs.supply;
  }

  ResidualGraph<Residual> graph_;
  Buffer<u32> owned_;
  i64 supply_ = 0;
};

}  // namespace

std::unique_ptr<SolvedFlow> solve_max_flow(const Network& network, Team& team) {
  return with_narrowest_residual([&](auto residual) -> std::unique_ptr<SolvedFlow> {
    return std::make_unique<Solver<decltype(residual)>>(network, team);
  });
}

}  // namespace wbpr
