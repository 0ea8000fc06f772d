// Augmenting paths for a tiny flow, found by best-first search on distances that may be stale.
//
// A few saturated arcs barely change a large graph's distances, so one breadth-first search guides
// many paths: each walks downhill and explores only around an obstacle. The method gives up after
// O(V + E) work, leaving a valid state for the next.
#pragma once

#include <queue>
#include <vector>

#include "cpu/distances.hpp"
#include "flow/team.hpp"

namespace wbpr {

template <class Residual>
class GuidedPaths {
 public:
  GuidedPaths(ResidualGraph<Residual>& graph, Team& team)
      : graph_(graph), team_(team), label_(graph.vertices), queue_(graph.vertices + 1) {}

  // Returns whether the flow is now maximum.
  bool run(const std::vector<u32>& sources, const std::vector<u32>& sinks) {
    const u64 size = u64{graph_.vertices} + graph_.arcs.size();
    for (int search = 0; search < kSearches; ++search) {
      relabel(sinks);
      // A source that is led astray waits for the next search, and does not hold up the others.
      bool drained = true;
      i64 left = size / 2 + 64;
      for (u32 source : sources) {
        const i64 granted = allowance_ = std::min<i64>(left, size / 32 + 64);
        drained &= drain(source);
        left -= granted - allowance_;
      }
      if (drained) return true;
    }
    return false;
  }

 private:
  static constexpr int kSearches = 6;
  static constexpr u32 kVisited = 1u << 31;  // A flag on labels, which kUnseen has too.

  struct Step {
    u32 vertex, arc, previous;
  };

  void relabel(const std::vector<u32>& sinks) {
    std::fill(label_.begin(), label_.end(), kUnseen);
    u32 targets = 0;
    for (u32 sink : sinks) {
      if (graph_.excess[sink] < 0) label_[queue_[targets++] = sink] = kTarget;
    }
    label_by_distance<Way::kForward>(
        graph_, label_.data(), queue_.data(), targets, [](u32) { return true; }, [](u32) {});
    team_.poll();
  }

  // Sends the source's excess until none of it can go. Returns false if the allowance runs out.
  bool drain(u32 source) {
    while (graph_.excess[source] > 0 && label_[source] < kVisited) {
      if (!search(source)) return false;
    }
    return true;
  }

  // Augments along one path. If there is none, all that it reached stay flagged: they are dead.
  bool search(u32 source) {
    // The lowest label first, and among equals the newest step.
    std::priority_queue<u64> frontier;
    const auto visit = [&](u32 vertex, u32 arc, u32 previous) {
      frontier.push(u64{~label_[vertex]} << 32 | steps_.size());
      label_[vertex] |= kVisited;
      steps_.push_back({vertex, arc, previous});
    };
    steps_.clear();
    visit(source, 0, 0);
    while (!frontier.empty()) {
      const u32 step = frontier.top(), u = steps_[step].vertex;
      frontier.pop();
      if (graph_.excess[u] < 0) {
        augment(step);
        return true;
      }
      allowance_ -= 8 + graph_.offsets[u + 1] - graph_.offsets[u];
      if (allowance_ < 0) {
        unflag();
        return false;
      }
      for (u32 a = graph_.offsets[u]; a < graph_.offsets[u + 1]; ++a) {
        const auto& arc = graph_.arcs[a];
        if (arc.residual != 0 && label_[arc.head] < kVisited) visit(arc.head, a, step);
      }
    }
    return true;
  }

  void augment(u32 last) {
    i64 &from = graph_.excess[steps_[0].vertex], &to = graph_.excess[steps_[last].vertex];
    u64 amount = std::min(from, -to);
    for (u32 step = last; step != 0; step = steps_[step].previous) {
      amount = std::min<u64>(amount, graph_.arcs[steps_[step].arc].residual);
    }
    for (u32 step = last; step != 0; step = steps_[step].previous) {
      graph_.push(graph_.arcs[steps_[step].arc], amount);
    }
    from -= amount;
    to += amount;
    unflag();
  }

  void unflag() {
    for (const Step& step : steps_) label_[step.vertex] &= ~kVisited;
  }

  ResidualGraph<Residual>& graph_;
  Team& team_;
  Buffer<u32> label_, queue_;
  std::vector<Step> steps_;
  i64 allowance_ = 0;
};

}  // namespace wbpr
