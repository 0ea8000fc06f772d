// Augmenting paths for a tiny flow, found by best-first search on distances that may be stale.
//
// A few saturated arcs barely change a large graph's distances, so one breadth-first search can
// guide many paths. Each path search starts from all vertices with excess and follows falling
// labels. It explores more widely only where a saturated arc is in its way.
#pragma once

#include <vector>

#include "cpu/flow/distances.hpp"
#include "graph/network.hpp"
#include "support/team.hpp"

namespace wbpr {

template <class Residual>
class GuidedPaths {
 public:
  GuidedPaths(ResidualGraph<Residual>& graph, Team& team)
      : graph_(graph), team_(team), label_(graph.vertices), distances_(graph.vertices) {}

  // Returns whether it finished. It gives up after `allowance` work, leaving a valid pseudoflow.
  bool run(u64 allowance) {
    do {
      const u64 before = work_;
      const bool all_found = relabel();
      const size_t found = sources_.size();
      // Once the path searches have cost half as much as the labels did, the labels count as stale.
      const u64 limit = work_ + (work_ - before) / 2;
      Outcome outcome = search(UINT64_MAX);
      while (outcome == kAugmented) outcome = search(limit);
      // The labelling stops at vertices with excess. If one of those has been emptied, excess that
      // lies behind it may now have a path, so the labels are computed again.
      if (outcome == kExhausted && (all_found || sources_.size() == found)) return true;
    } while (work_ < allowance);
    return false;
  }

 private:
  enum Outcome { kAugmented, kExhausted, kOverLimit };

  static constexpr u32 kVisited = 1u << 31;  // A flag on labels. Dead ends keep it.

  struct Step {
    u32 vertex, arc;
    u32 previous;  // The step that led here.
    u32 next;      // The next step that waits at this label.
  };

  // Labels each vertex with its distance to a deficit. The search does not pass through a vertex
  // with excess, and stops at the last of them. Returns whether it found them all.
  bool relabel() {
    std::fill(label_.begin(), label_.end(), kVisited);
    u32 unfound = 0, farthest = 0;
    distances_.restart(graph_.vertices, [&](u32 u) {
      unfound += graph_.excess[u] > 0;
      return graph_.excess[u] < 0;
    });
    sources_.clear();
    work_ += graph_.vertices;
    distances_.run<Direction::kForward>(
        graph_,
        [&](u32 u, u32 distance) {
          label_[u] = farthest = distance;
          work_ += kVertexWork + graph_.degree(u);
          if (graph_.excess[u] <= 0) return DistanceSearch::kExpand;
          sources_.push_back(u);
          return --unfound > 0 ? DistanceSearch::kSkip : DistanceSearch::kStop;
        },
        [&](u32 u) {
          __builtin_prefetch(&label_[u]);
          __builtin_prefetch(&graph_.excess[u]);
        });
    if (unfound == 0) std::replace(label_.begin(), label_.end(), kVisited, farthest + 1);
    waiting_.assign(farthest + 2, kNone);
    team_.poll();
    return unfound == 0;
  }

  // Looks for one augmenting path. It expands the lowest label first, and among equals the newest.
  Outcome search(u64 limit) {
    u32 lowest = waiting_.size();
    const auto visit = [&](u32 vertex, u32 arc, u32 previous) {
      const u32 label = label_[vertex];
      label_[vertex] |= kVisited;
      lowest = std::min(lowest, label);
      steps_.push_back({vertex, arc, previous, std::exchange(waiting_[label], steps_.size())});
    };
    steps_.clear();
    std::erase_if(sources_, [&](u32 u) { return graph_.excess[u] == 0; });
    for (u32 source : sources_) visit(source, 0, kNone);
    for (work_ += sources_.size();;) {
      while (lowest < waiting_.size() && waiting_[lowest] == kNone) ++lowest;
      if (lowest == waiting_.size()) return kExhausted;
      if (work_ > limit) return kOverLimit;
      const u32 step = waiting_[lowest], u = steps_[step].vertex;
      waiting_[lowest] = steps_[step].next;
      if (lowest == 0 && graph_.excess[u] < 0) {
        augment(step);
        return kAugmented;
      }
      work_ += 2 * kVertexWork + graph_.degree(u);
      for (u32 a = graph_.offsets[u]; a < graph_.offsets[u + 1]; ++a) {
        const auto& arc = graph_.arcs[a];
        if (arc.residual != 0 && label_[arc.head] < kVisited) visit(arc.head, a, step);
      }
    }
  }

  void augment(u32 last) {
    i64& deficit = graph_.excess[steps_[last].vertex];
    u64 amount = -deficit;
    u32 first = last;
    for (; steps_[first].previous != kNone; first = steps_[first].previous) {
      amount = std::min<u64>(amount, graph_.arcs[steps_[first].arc].residual);
    }
    i64& excess = graph_.excess[steps_[first].vertex];
    amount = std::min<u64>(amount, excess);
    for (u32 step = last; step != first; step = steps_[step].previous) {
      graph_.push(graph_.arcs[steps_[step].arc], amount);
    }
    excess -= amount;
    deficit += amount;
    for (const Step& step : steps_) waiting_[label_[step.vertex] &= ~kVisited] = kNone;
  }

  ResidualGraph<Residual>& graph_;
  Team& team_;
  Buffer<u32> label_;  // The distance to a deficit at the last relabel.
  DistanceSearch distances_;
  std::vector<u32> sources_;
  std::vector<Step> steps_;
  std::vector<u32> waiting_;  // The newest step of each label that has not been taken.
  u64 work_ = 0;
};

}  // namespace wbpr
