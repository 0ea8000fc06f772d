// Builds the residual graph, solves it once, and keeps it for the cut and the flow.
#include "cpu/flow/max_flow.hpp"

#include "cpu/flow/listed_layout.hpp"
#include "cpu/flow/merged_layout.hpp"
#include "cpu/flow/plan.hpp"

namespace wbpr {
namespace {

template <template <class> class Layout, class Residual>
class Solver final : public SolvedFlow {
 public:
  Solver(const Network& network, Team& team, const Tuning& tuning)
      : layout_(network, team), plan_(layout_.graph), source_(network.source) {
    direct_ = std::exchange(layout_.graph.excess[network.sink], 0);
    layout_.graph.supply -= direct_;
    plan_.tuning = tuning;
    plan_.solve_once(team);
    methods = plan_.methods;
    counts = {team.counts.work, team.counts.span, team.counts.barriers};
  }

  i64 value() const override { return direct_ + layout_.graph.supply - plan_.stranded; }

  Buffer<u8> source_side(Team& team) override {
    if (taken_) throw std::logic_error("the residual graph has been used up");
    Buffer<u8> side = plan_.reached_from_excess(team);
    side[source_] = 1;
    return side;
  }

  Buffer<i64> take_pseudoflow(const Network& network, Team& team) override {
    plan_.drop_methods();
    taken_ = true;
    Layout<Residual> layout = std::move(layout_);
    Buffer<i64> flow(network.arcs);
    layout.read_pseudoflow(network, flow.data(), team);
    return flow;
  }

 private:
  Layout<Residual> layout_;
  Plan<Residual> plan_;
  const u32 source_;
  i64 direct_;  // What goes straight from the source to the sink.
  bool taken_ = false;
};

}  // namespace

std::unique_ptr<SolvedFlow> solve_max_flow(const Network& network, Team& team,
                                           const Tuning& tuning) {
  const bool merge = merging_pays(network, team);
  const auto solve_in = [&]<class Residual>(Residual) -> std::unique_ptr<SolvedFlow> {
    if (merge) return std::make_unique<Solver<MergedLayout, Residual>>(network, team, tuning);
    return std::make_unique<Solver<ListedLayout, Residual>>(network, team, tuning);
  };
  return with_narrowest_residual(network, solve_in);
}

}  // namespace wbpr
