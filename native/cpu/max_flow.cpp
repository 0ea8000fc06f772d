// Builds the residual graph, and chooses a method by where its terminals lie.
#include "cpu/max_flow.hpp"

#include "cpu/folded_layout.hpp"
#include "cpu/guided_paths.hpp"
#include "cpu/pseudoflow.hpp"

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

// One direction can be far slower than the other, and each clears away what holds the other up, so
// they take turns. The allowance starts at a few searches and grows until one turn is enough.
template <class Residual>
void run_pseudoflow(ResidualGraph<Residual>& graph, Way way, bool nearby, Team& team) {
  const u32 n = graph.vertices;
  for (u64 allowance = 15 * (u64{n} + graph.arcs.size());; allowance += allowance / 4) {
    if (way == Way::kForward
            ? Pseudoflow<Residual, Way::kForward>(graph, 0, n, team).run(nearby, allowance)
            : Pseudoflow<Residual, Way::kBackward>(graph, 0, n, team).run(nearby, allowance)) {
      return;
    }
    way = opposite(way);
    nearby = false;
  }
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
  run_pseudoflow(graph, Way::kForward, !split, team);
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
  run_pseudoflow(graph, supply <= demand ? Way::kForward : Way::kBackward, false, team);
}

template <class Residual>
class Solver final : public SolvedFlow {
 public:
  Solver(const Network& network, Team& team) : layout_(network, team) {
    solve(layout_.graph, team);
  }

  i64 value() const override {
    i64 stranded = 0;
    for (i64 amount : layout_.graph.excess) stranded += std::max<i64>(amount, 0);
    return layout_.supply - stranded;
  }

  Buffer<i64> take_pseudoflow(const Network& network, Team& team) override {
    return layout_.take_pseudoflow(network, team);
  }

 private:
  FoldedLayout<Residual> layout_;
};

}  // namespace

std::unique_ptr<SolvedFlow> solve_max_flow(const Network& network, Team& team) {
  return with_narrowest_residual([&](auto residual) -> std::unique_ptr<SolvedFlow> {
    return std::make_unique<Solver<decltype(residual)>>(network, team);
  });
}

}  // namespace wbpr
