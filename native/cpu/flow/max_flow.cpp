// Builds the residual graph, and runs methods on it until one finishes.
#include "cpu/flow/max_flow.hpp"

#include "cpu/flow/guided_paths.hpp"
#include "cpu/flow/listed_layout.hpp"
#include "cpu/flow/merged_layout.hpp"
#include "cpu/flow/plan.hpp"
#include "cpu/flow/pseudoflow.hpp"
#include "cpu/flow/two_forests.hpp"

namespace wbpr {
namespace {

// One direction can be far slower than the other, and each clears away what holds the other up, so
// a run that stalls hands over to the opposite one. Patience grows until one run is enough.
// Returns the number of runs.
template <class Residual>
size_t run_pseudoflow(ResidualGraph<Residual>& graph, Range range, double patience, Team& team) {
  Way way = scarcer_way(graph, range);
  for (size_t runs = 1;; ++runs, way = opposite(way), patience *= 1.02) {
    if (way == Way::kForward
            ? Pseudoflow<Residual, Way::kForward>(graph, range, team).run(patience)
            : Pseudoflow<Residual, Way::kBackward>(graph, range, team).run(patience)) {
      return runs;
    }
  }
}

// Returns whether the flow is now maximum.
template <class Residual>
bool run_stage(ResidualGraph<Residual>& graph, Stage stage, Team& team, std::vector<Method>& ran) {
  const u32 n = graph.vertices;
  if (stage.method == Method::kPseudoflow) {
    if (stage.ranges > 1) {
      team.run(stage.ranges, [&](int part) {
        run_pseudoflow(graph, Range::share(n, part, stage.ranges), stage.allowance, team);
      });
    }
    ran.insert(ran.end(), run_pseudoflow(graph, {0, n}, stage.allowance, team), stage.method);
    return true;
  }
  ran.push_back(stage.method);
  const u64 work = stage.allowance * (u64{n} * Region::kVertexWork + graph.arcs.size());
  return stage.method == Method::kGuidedPaths ? GuidedPaths(graph, team).run(work)
                                              : run_two_forests(graph, stage.ranges, work, team);
}

template <class Layout>
class Solver final : public SolvedFlow {
 public:
  Solver(const Network& network, Team& team, const std::optional<std::vector<Stage>>& stages)
      : layout_(network, team) {
    layout_.graph.excess[network.sink] = 0;  // Arcs from the source to the sink have arrived.
    for (const Stage& stage : stages ? *stages : choose_stages(layout_.graph, team)) {
      if (run_stage(layout_.graph, stage, team, methods)) return;
    }
    throw std::invalid_argument("the stages ended before the flow was maximum");
  }

  i64 value() const override {
    i64 stranded = 0;
    for (i64 amount : layout_.graph.excess) stranded += std::max<i64>(amount, 0);
    return layout_.graph.supply - stranded;
  }

  Buffer<i64> take_pseudoflow(const Network& network, Team& team) override {
    Layout layout = std::move(layout_);
    Buffer<i64> flow(network.arcs);
    layout.read_pseudoflow(network, flow.data(), team);
    return flow;
  }

 private:
  Layout layout_;
};

// Whether a sample already rules out 32-bit residuals, which saves building the graph twice.
bool shows_wide_arc(const Network& network) {
  for (size_t i = 0; i < network.arcs; i += network.arcs / 64 + 1) {
    if (network.inner(i) && network.capacities[i] > UINT32_MAX) return true;
  }
  return false;
}

}  // namespace

std::unique_ptr<SolvedFlow> solve_max_flow(const Network& network, Team& team,
                                           const std::optional<std::vector<Stage>>& stages) {
  const bool merge = merging_pays(network, team);
  const auto solve_in = [&]<class Residual>(Residual) -> std::unique_ptr<SolvedFlow> {
    if (merge) return std::make_unique<Solver<MergedLayout<Residual>>>(network, team, stages);
    return std::make_unique<Solver<ListedLayout<Residual>>>(network, team, stages);
  };
  return shows_wide_arc(network) ? solve_in(u64{}) : with_narrowest_residual(solve_in);
}

}  // namespace wbpr
