// Lets the flow methods take turns on one residual graph until one of them finishes.
//
// The forests keep their turn for as long as they find enough paths for their work, and then the
// pseudoflow method has one. Each pair of turns may be `growth` times as long as the last, so the
// work spent on the worse method is bounded by a multiple of what the better one needs. The graph's
// shape decides only which goes first.
#pragma once

#include <optional>
#include <vector>

#include "cpu/flow/guided_paths.hpp"
#include "cpu/flow/max_flow.hpp"
#include "cpu/flow/pseudoflow.hpp"
#include "cpu/flow/survey.hpp"
#include "cpu/flow/two_forests.hpp"

namespace wbpr {

template <class Residual>
class Plan {
 public:
  std::vector<Method> methods;  // Those that ran in the last solve, in order.
  // The total of the positive excesses. It is known after a solve, and whoever then changes an
  // excess must keep it up to date.
  i64 stranded = 0;

  explicit Plan(ResidualGraph<Residual>& graph, const Tuning& tuning = {})
      : graph_(graph), tuning_(tuning) {}

  // Solves a graph that will not be changed afterwards, so that no forests need to be left.
  void solve_once(Team& team) {
    const bool is_small = graph_.vertices < tuning_.few_vertices;
    if (!is_small || !run({Method::kPseudoflow, at_least(tuning_.first_turn), 1}, team))
      solve(team);
  }

  // Solves, whatever has been done to the graph since the last solve.
  void solve(Team& team) {
    methods.clear();
    drop_forests();
    const std::vector<u32> roots = unbalanced_vertices(graph_, few());
    if (roots.size() > few() || !is_tiny()) return take_turns(team);
    start_free_forests(nullptr);
    stranded = total_excess(graph_);
    resume(roots, team);
  }

  // Solves after changes to the excesses and the arcs of these vertices, which are distinct.
  void resume(std::span<const u32> changed, Team& team) {
    if (!forests_ || changed.size() > few()) return solve(team);
    methods.clear();
    forests_->revise(changed);
    if (!run({Method::kTwoForests, at_least(tuning_.short_turn), 1}, team)) take_turns(team);
  }

  // Starts from forests that are empty. Their vertices will be listed in `joined`, if it is given.
  void start_free_forests(Journal* joined) {
    const bool few_joined = forests_ && joined && joined_ == joined && joined->is_complete();
    if (few_joined) forests_->free_joined();
    emplace_forests(joined);
    if (!few_joined) forests_->free_all();
    if (joined) joined->clear();
  }

  // Gives one method a turn, and returns whether the flow is now maximum.
  bool run(Stage stage, Team& team) {
    const u64 work = std::min(stage.allowance * graph_.search_work(), 1e18);
    if (stage.method == Method::kTwoForests) {
      methods.push_back(stage.method);
      const bool finished = run_forests(stage.ranges, work, team);
      if (!finished) drop_forests();
      return finished;
    }
    drop_forests();
    bool finished;
    if (stage.method == Method::kGuidedPaths) {
      methods.push_back(stage.method);
      finished = GuidedPaths(graph_, team).run(work);
    } else {
      finished = run_pseudoflow(work, stage.allowance * tuning_.stall_share, team);
    }
    stranded = total_excess(graph_);
    return finished;
  }

  // After a solve: for each vertex, whether a residual path leads to it from an excess.
  Buffer<u8> reached_from_excess(Team& team) {
    Buffer<u8> reached(graph_.vertices);
    u8* const flags = reached.data();
    if (forests_ && close_forward(team)) {
      for (u32 u = 0, n = graph_.vertices; u < n; ++u) flags[u] = forests_->is_forward(u);
      return reached;
    }
    drop_forests();
    DistanceSearch search(graph_.vertices);
    search.restart(graph_.vertices, [&](u32 u) { return graph_.excess[u] > 0; });
    const auto visit = [=](u32 u, u32) {
      flags[u] = 1;
      return DistanceSearch::kExpand;
    };
    search.run<Direction::kBackward>(graph_, visit, [](u32) {});
    return reached;
  }

  void drop_forests() {
    forests_.reset();
    nodes_ = {};
    joined_ = nullptr;
  }

 private:
  size_t few() const {
    return std::max(graph_.vertices / tuning_.vertices_per_root, tuning_.vertices_per_root);
  }

  bool close_forward(Team& team) {
    try {
      return forests_->close_forward(team);
    } catch (...) {
      drop_forests();  // Ctrl-C has left them half grown, but the flow is as it was.
      throw;
    }
  }

  void take_turns(Team& team) {
    if (is_tiny() && run({Method::kGuidedPaths, tuning_.short_turn, 1}, team)) return;
    const bool has_few_roots = unbalanced_vertices(graph_, few()).size() <= few();
    double turn = at_least(tuning_.first_turn);
    if (has_few_roots && !is_mostly_two_way() && run({Method::kPseudoflow, turn, 1}, team)) return;
    const int ranges = has_few_roots ? 1 : independent_ranges(team);
    while (!run({Method::kTwoForests, turn, ranges}, team) &&
           !run({Method::kPseudoflow, turn, 1}, team)) {
      turn *= tuning_.growth;
    }
  }

  double at_least(double turn) const {
    return std::max(turn, tuning_.least_work / graph_.search_work());
  }

  bool is_tiny() const {
    return flow_bound(graph_, Direction::kForward, tuning_.tiny_flow) < tuning_.tiny_flow ||
           flow_bound(graph_, Direction::kBackward, tuning_.tiny_flow) < tuning_.tiny_flow;
  }

  bool is_mostly_two_way() const {
    const auto two_way = [&](u32 u, const auto& arc) { return is_two_way(graph_, u, arc.head); };
    return share_of_arcs(graph_, two_way) > tuning_.two_way_share;
  }

  // How many ranges of vertices to solve at once: 1 unless nearly all arcs stay inside their range.
  int independent_ranges(const Team& team) const {
    u64 parts = team.parts_for(graph_.vertices);
    const auto crosses = [&, n = graph_.vertices](u32 u, const auto& arc) {
      return u * parts / n != arc.head * parts / n;
    };
    while (parts > 1 && share_of_arcs(graph_, crosses) >= tuning_.crossing_share) parts /= 2;
    return parts;
  }

  void emplace_forests(Journal* joined) {
    const u32 n = graph_.vertices;
    if (nodes_.size() == 0) nodes_ = Buffer<TreeNode>(n + 1, Fill::kAnything);
    nodes_[n].begin = graph_.offsets[n];
    forests_.emplace(graph_, Region{{0, n}, nodes_.data()}, joined_ = joined);
  }

  // How much the total excess, and with it the total deficit, may grow without overflow.
  u64 slack() const {
    return INT64_MAX - stranded - std::max<i64>(graph_.demand - graph_.supply, 0);
  }

  // Goes on from the forests that there are. If there are none, it first solves `parts` ranges of
  // vertices at once, each as if it were alone.
  bool run_forests(int parts, u64 work, Team& team) {
    if (!forests_) {
      emplace_forests(nullptr);
      if (parts == 1) forests_->initialise();
      if (parts > 1 && !run_ranges(parts, work / parts, team)) return false;
      stranded = total_excess(graph_);
    }
    const bool finished = forests_->run(work, slack(), team);
    stranded += forests_->gained();
    return finished;
  }

  bool run_ranges(int parts, u64 work, Team& team) {
    graph_.pushed = nullptr;  // Threads cannot share a journal.
    stranded = total_excess(graph_);
    // Threads must not share a cache line. TwoForests cannot carry this alignment itself, because a
    // Plan holds one, and nanobind frees a solver with the alignment of its base class.
    struct alignas(128) Padded : std::optional<TwoForests<Residual>> {};
    std::vector<Padded> ranges(parts);
    team.split(parts, graph_.vertices, [&](int part, u32 begin, u32 end) {
      ranges[part].emplace(graph_, Region{{begin, end - begin}, nodes_.data()}).initialise();
    });
    std::atomic<bool> finished{true};
    team.run(parts, [&](int part) {
      if (!ranges[part]->run(work, slack() / parts, team)) finished = false;
    });
    for (const auto& range : ranges) forests_->absorb(*range);
    return finished;
  }

  // One direction can be far slower than the other, so a run that stalls is followed by one in the
  // opposite direction.
  bool run_pseudoflow(i64 work, double patience, Team& team) {
    for (Direction way = scarcer_direction(graph_); work >= 0; way = opposite(way)) {
      methods.push_back(Method::kPseudoflow);
      if (way == Direction::kForward
              ? Pseudoflow<Residual, Direction::kForward>(graph_, team).run(patience, work)
              : Pseudoflow<Residual, Direction::kBackward>(graph_, team).run(patience, work)) {
        return true;
      }
    }
    return false;
  }

  ResidualGraph<Residual>& graph_;
  const Tuning tuning_;
  Buffer<TreeNode> nodes_;
  std::optional<TwoForests<Residual>> forests_;  // Only while they are valid for the graph.
  Journal* joined_ = nullptr;
};

}  // namespace wbpr
