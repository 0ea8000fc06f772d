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

// One direction can be far slower than the other, so a run that stalls is followed by one in the
// opposite direction. Each run may stall for 2% longer than the last, so in the end one finishes.
// Returns the number of runs.
template <class Residual>
size_t run_pseudoflow(ResidualGraph<Residual>& graph, Range range, double patience, Team& team) {
  Direction direction = scarcer_direction(graph, range);
  for (size_t runs = 1;; ++runs, direction = opposite(direction), patience *= 1.02) {
    if (direction == Direction::kForward
            ? Pseudoflow<Residual, Direction::kForward>(graph, range, team).run(patience)
            : Pseudoflow<Residual, Direction::kBackward>(graph, range, team).run(patience)) {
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
      team.split(stage.ranges, n, [&](int, u32 begin, u32 end) {
        run_pseudoflow(graph, {begin, end - begin}, stage.allowance, team);
      });
    }
    ran.insert(ran.end(), run_pseudoflow(graph, {0, n}, stage.allowance, team), stage.method);
    return true;
  }
  ran.push_back(stage.method);
  const u64 work = stage.allowance * (u64{n} * kVertexWork + graph.arcs.size());
  return stage.method == Method::kGuidedPaths ? GuidedPaths(graph, team).run(work)
                                              : run_two_forests(graph, stage.ranges, work, team);
}

template <class Layout>
class Solver final : public SolvedFlow {
 public:
  Solver(const Network& network, Team& team, const std::vector<Stage>& stages)
      : layout_(network, team) {
    layout_.graph.excess[network.sink] = 0;  // What came straight from the source has arrived.
    for (const Stage& stage : stages.empty() ? choose_stages(layout_.graph, team) : stages) {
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

}  // namespace

std::unique_ptr<SolvedFlow> solve_max_flow(const Network& network, Team& team,
                                           const std::vector<Stage>& stages) {
  const bool merge = merging_pays(network, team);
  const auto solve_in = [&]<class Residual>(Residual) -> std::unique_ptr<SolvedFlow> {
    if (merge) return std::make_unique<Solver<MergedLayout<Residual>>>(network, team, stages);
    return std::make_unique<Solver<ListedLayout<Residual>>>(network, team, stages);
  };
  return with_narrowest_residual(network, solve_in);
}

}  // namespace wbpr
