// Sets up the race on a flow (cpu/race.hpp), and keeps the forests from one solve to the next.
//
// The specialist is the serial methods, which take turns. The forests usually go first, and hand
// over to the pseudoflow method if they stall. The generalist is push-relabel, on a copy of the
// residual graph. Where there is no memory for a copy, there is no race, and push-relabel takes its
// turn with the others.
#pragma once

#include <vector>

#include "cpu/flow/methods/forest_method.hpp"
#include "cpu/flow/methods/guided_paths.hpp"
#include "cpu/flow/methods/pseudoflow.hpp"
#include "cpu/flow/methods/push_relabel.hpp"
#include "cpu/flow/rotation.hpp"
#include "cpu/flow/survey.hpp"
#include "cpu/race.hpp"

namespace wbpr {

template <class Residual>
class Plan {
 public:
  // Those that worked on the flow of the last solve, in order.
  std::vector<FlowMethod> methods;
  // The total of the positive excesses. It is known after a solve, and whoever then changes an
  // excess must keep it up to date.
  i64 stranded = 0;
  Tuning tuning;

  explicit Plan(ResidualGraph<Residual>& graph) : graph_(graph) {}

  // Solves a graph that will not be changed afterwards, so that no forests need to be left.
  void solve_once(Team& team) {
    if (tuning.flow_method != FlowMethod::kRace) {
      start(tuning.flow_method, team).run(team);
    } else if (graph_.vertices >= kFewVertices ||
               !start(FlowMethod::kPseudoflow, team).run(team, turn(kLongTurn))) {
      return solve(team);
    }
    finish();
  }

  // Solves after changes to the excesses and the arcs of these vertices, which are distinct.
  // `was_maximum` says whether the flow was a maximum before the changes.
  void resume(std::span<const u32> changed, bool was_maximum, Team& team) {
    if (changed.size() > few() || !(forests_ || was_maximum)) return solve(team);
    methods.clear();
    if (forests_) {
      methods.push_back(FlowMethod::kTwoForests);
      forests_->revise(changed, stranded);
    } else {
      start(FlowMethod::kTwoForests, team);
    }
    race_from(*forests_, was_maximum, team);
  }

  // Starts from forests that are empty. Their vertices will be listed in `joined`.
  void start_empty_forests(Journal& joined) {
    if (!forests_) forests_ = std::make_unique<ForestMethod<Residual>>(graph_);
    forests_->start_empty(joined);
  }

  // After a solve: for each vertex, whether a residual path leads to it from an excess.
  Buffer<u8> reached_from_excess(Team& team) {
    Buffer<u8> reached(graph_.vertices, Fill::kAnything);
    u8* const flags = reached.data();
    if (forests_ && close_forward(team)) {
      const TwoForests<Residual>& forests = forests_->forests();
      for (u32 u = 0, n = graph_.vertices; u < n; ++u) flags[u] = forests.is_forward(u);
      return reached;
    }
    drop_methods();
    Distances<Residual, Direction::kBackward> distances(graph_);
    distances.run_to_the_end(team);
    std::ranges::transform(distances.label, flags,
                           [&](u32 label) { return label != distances.kCutOff; });
    return reached;
  }

  void drop_methods() {
    forests_.reset();
    other_.reset();
  }

 private:
  // Turns are measured in searches of the whole graph. The copy costs about half of one, and a
  // problem that is solved within the head start does without it.
  static constexpr double kHeadStart = 0.25;
  // Where the forests suit a problem, they nearly always finish within these turns. Longer ones
  // delay push-relabel on the other problems, and that costs more the more threads it would have.
  static constexpr double kTurnOnOneThread = 24, kTurnInRanges = 18, kTurnBesideGeneralist = 8;
  // The turn of push-relabel, and of a method in the rotation. Few solves need more.
  static constexpr double kLongTurn = 128;
  static constexpr double kProbe = 4;  // Enough for two global relabels, and the pushes between.
  // A flow below this has few augmenting paths, which are cheaper to find one by one. The guided
  // paths get this turn for that. It is also the head start wherever there are few paths to find.
  static constexpr double kTinyFlow = 1000, kTinyTurn = 8;
  // Few roots, or few changes, are at most one for this many vertices.
  static constexpr u32 kVerticesPerRoot = 16;
  // With few roots, paths are long. Unless this share of the arcs have capacity both ways, each
  // augmentation then orphans large subtrees, so the pseudoflow method goes first.
  static constexpr double kTwoWayShare = 7. / 8;
  // Threads solve ranges of vertices apart only if less than this share of the arcs cross between
  // ranges. The flow on those arcs is left for one thread to find afterwards.
  static constexpr double kCrossingShare = 1. / 32;
  // Below this many vertices, the forests are too shallow to repay the cost of setting them up.
  static constexpr u32 kFewVertices = 512;
  // What the two methods of a race may need for each vertex, apart from their graphs.
  static constexpr u64 kMethodBytes = 64;

  u64 turn(double searches) const {
    return std::min(searches * tuning.turn_scale * std::max(graph_.search_work(), kLeastSearch),
                    1e18);
  }

  // Solves, whatever has been done to the graph since the last solve.
  void solve(Team& team) {
    methods.clear();
    const bool is_flow_tiny = is_tiny(), are_roots_few = has_few_roots();
    // With many roots, the forests would take longer to set up than a tiny flow takes to find.
    if (is_flow_tiny && !are_roots_few &&
        start(FlowMethod::kGuidedPaths, team).run(team, turn(kTinyTurn))) {
      return finish();
    }
    const bool suits_forests = is_flow_tiny || !are_roots_few || is_mostly_two_way();
    const FlowMethod first = suits_forests ? FlowMethod::kTwoForests : FlowMethod::kPseudoflow;
    race_from(start(first, team), false, team);
  }

  // `first` is the method that was started last.
  void race_from(Method& first, bool is_nearly_maximum, Team& team) {
    // After a small edit one step is enough, and the rest of this would cost more than that.
    if (first.step(team)) return finish();
    const bool is_flow_tiny = is_tiny(), has_few_paths = is_flow_tiny || is_nearly_maximum;
    if (forests_) forests_->has_few_paths = has_few_paths;
    const bool has_room =
        graph_.bytes() + kMethodBytes * graph_.vertices <= tuning.spare_mib * (1 << 20);
    Rotation rotation(entries(is_flow_tiny, has_room), first,
                      [&](FlowMethod method) -> Method& { return start(method, team); });
    if (has_room) {
      race_on_a_copy(rotation, turns(first.threads_needed(), has_few_paths, team), team);
    } else {
      rotation.run(team);
    }
    finish();
  }

  // They begin with the method that was started last.
  std::vector<Rotation::Entry> entries(bool is_flow_tiny, bool has_room) const {
    std::vector<Rotation::Entry> all;
    all.push_back({FlowMethod::kTwoForests, turn(has_room ? kLongTurn : kTurnOnOneThread)});
    if (is_flow_tiny) all.push_back({FlowMethod::kGuidedPaths, turn(kTinyTurn)});
    all.push_back({FlowMethod::kPseudoflow, turn(2 * kLongTurn)});
    if (!has_room) all.push_back({FlowMethod::kPushRelabel, turn(kLongTurn)});
    std::ranges::rotate(all, std::ranges::find(all, methods.back(), &Rotation::Entry::method));
    return all;
  }

  Turns turns(int ranges, bool has_few_paths, const Team& team) const {
    const double own = ranges > 1           ? kTurnInRanges
                       : team.threads() > 1 ? kTurnBesideGeneralist
                                            : kTurnOnOneThread;
    // Ranges that keep most of the threads busy are left to finish, without a pause for the copy.
    const bool fills_team = ranges > 1 && 2 * ranges > team.threads();
    const double head_start = fills_team ? own : has_few_paths ? kTinyTurn : kHeadStart;
    return {turn(head_start), turn(own), UINT64_MAX, turn(kProbe), turn(kLongTurn)};
  }

  void race_on_a_copy(Method& specialist, Turns turns, Team& team) {
    ResidualGraph<Residual> copy;
    size_t methods_before_copy = 0;
    Deferred generalist([&] { return push_relabel(copy); });
    const auto prepare = [&] {
      copy = graph_.copy(team);
      methods_before_copy = methods.size();
    };
    if (race(specialist, generalist, prepare, turns, team) == Winner::kSpecialist) return;
    drop_methods();
    methods.resize(methods_before_copy);
    methods.push_back(FlowMethod::kPushRelabel);
    graph_ = std::move(copy);
  }

  void finish() {
    other_.reset();
    stranded = forests_ ? forests_->stranded() : total_excess(graph_);
  }

  // Drops the method that was at work on the graph, and starts this one.
  Method& start(FlowMethod method, Team& team) {
    drop_methods();
    methods.push_back(method);
    if (method == FlowMethod::kTwoForests) {
      forests_ = std::make_unique<ForestMethod<Residual>>(graph_);
      forests_->start(independent_ranges(team), total_excess(graph_), team);
      return *forests_;
    }
    if (method == FlowMethod::kGuidedPaths) {
      other_ = std::make_unique<GuidedPaths<Residual>>(graph_);
    } else if (method == FlowMethod::kPseudoflow) {
      other_ = std::make_unique<RestartingPseudoflow<Residual>>(graph_, direction(graph_));
    } else {
      other_ = push_relabel(graph_);
    }
    return *other_;
  }

  std::unique_ptr<Method> push_relabel(ResidualGraph<Residual>& graph) const {
    if (direction(graph) == Direction::kForward) {
      return std::make_unique<PushRelabel<Residual, Direction::kForward>>(graph, tuning);
    }
    return std::make_unique<PushRelabel<Residual, Direction::kBackward>>(graph, tuning);
  }

  Direction direction(const ResidualGraph<Residual>& graph) const {
    if (tuning.direction == DirectionChoice::kScarcer) return scarcer_direction(graph);
    return tuning.direction == DirectionChoice::kForward ? Direction::kForward
                                                         : Direction::kBackward;
  }

  bool close_forward(Team& team) {
    try {
      return forests_->forests().close_forward(team);
    } catch (...) {
      drop_methods();  // Ctrl-C has left them half grown, but the flow is as it was.
      throw;
    }
  }

  size_t few() const { return std::max(graph_.vertices / kVerticesPerRoot, kVerticesPerRoot); }
  bool has_few_roots() const { return count_unbalanced(graph_, few() + 1) <= few(); }

  bool is_mostly_two_way() const {
    const auto two_way = [&](u32 u, const auto& arc) { return is_two_way(graph_, u, arc.head); };
    return share_of_arcs(graph_, two_way) > kTwoWayShare;
  }

  bool is_tiny() const {
    return flow_bound(graph_, Direction::kForward, kTinyFlow) < kTinyFlow ||
           flow_bound(graph_, Direction::kBackward, kTinyFlow) < kTinyFlow;
  }

  // How many ranges of vertices to solve at once. It is 1 unless there are roots all over the
  // graph, and nearly all arcs stay inside their range.
  int independent_ranges(const Team& team) const {
    u64 parts = team.parts_for(graph_.vertices);
    if (parts == 1 || has_few_roots()) return 1;
    const auto crosses = [&, n = graph_.vertices](u32 u, const auto& arc) {
      return u * parts / n != arc.head * parts / n;
    };
    while (parts > 1 && share_of_arcs(graph_, crosses) >= kCrossingShare) parts /= 2;
    return parts;
  }

  ResidualGraph<Residual>& graph_;
  std::unique_ptr<ForestMethod<Residual>> forests_;  // Only while they are valid for the graph.
  std::unique_ptr<Method> other_;                    // Any other method that is at work on it.
};

}  // namespace wbpr
