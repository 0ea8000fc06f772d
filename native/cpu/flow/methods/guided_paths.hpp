// Augmenting paths for a tiny flow, found by best-first search on distances that may be stale.
//
// A few saturated arcs barely change a large graph's distances, so one breadth-first search can
// guide many paths. Each path search starts from all vertices with excess and follows falling
// labels. It explores more widely only where a saturated arc is in its way.
#pragma once

#include <vector>

#include "cpu/flow/methods/distances.hpp"
#include "cpu/method.hpp"
#include "graph/network.hpp"

namespace wbpr {

template <class Residual>
class GuidedPaths final : public Method {
 public:
  explicit GuidedPaths(ResidualGraph<Residual>& graph) : graph_(graph), distances_(graph) {}

  // Computes the labels, or finds one path.
  bool step(Team& team) override {
    if (are_labels_stale_) {
      work += distances_.step(team);
      if (distances_.is_searching()) return false;
      waiting_.assign(distances_.highest() + 1, kNone);
      has_hidden_sources_ = std::erase_if(distances_.sources, [&](u32 u) { return hide(u); }) > 0;
      source_count_ = distances_.sources.size();
    }
    // The first search cannot fail. Once the others have cost half as much as the labels did, the
    // labels count as stale.
    const Outcome outcome = search(are_labels_stale_ ? UINT64_MAX : limit_);
    if (are_labels_stale_) limit_ = work + distances_.cost / 2;
    are_labels_stale_ = outcome != kAugmented;
    // If a source has been emptied, a hidden one behind it may now have a path.
    return outcome == kExhausted &&
           (!has_hidden_sources_ || distances_.sources.size() == source_count_);
  }

  // It runs only on a tiny flow, and only for a short turn.
  Outlook outlook() const override { return Outlook::kGood; }

 private:
  enum Outcome { kAugmented, kExhausted, kOverLimit };

  // A flag on labels. A vertex that is cut off always has it.
  static constexpr u32 kVisited = 1u << 31;

  struct Step {
    u32 vertex, arc;
    u32 previous;  // The step that led here.
    u32 next;      // The next step that waits at this label.
  };

  // Leaves out a source that can reach only other sources, as those inside a region of seeds do.
  // Returns whether it did.
  bool hide(u32 u) {
    work += graph_.degree(u);
    for (u32 a = graph_.offsets[u]; a < graph_.offsets[u + 1]; ++a) {
      if (graph_.arcs[a].residual != 0 && graph_.excess[graph_.arcs[a].head] <= 0) return false;
    }
    distances_.label[u] |= kVisited;
    return true;
  }

  // Looks for one augmenting path. It expands the lowest label first, and among equals the newest.
  Outcome search(u64 limit) {
    u32 lowest = waiting_.size();
    const auto visit = [&](u32 vertex, u32 arc, u32 previous) {
      const u32 label = distances_.label[vertex];
      distances_.label[vertex] |= kVisited;
      lowest = std::min(lowest, label);
      steps_.push_back({vertex, arc, previous, std::exchange(waiting_[label], steps_.size())});
    };
    steps_.clear();
    std::erase_if(distances_.sources, [&](u32 u) { return graph_.excess[u] == 0; });
    for (u32 source : distances_.sources) visit(source, 0, kNone);
    for (work += distances_.sources.size();;) {
      while (lowest < waiting_.size() && waiting_[lowest] == kNone) ++lowest;
      if (lowest == waiting_.size()) return kExhausted;
      if (work > limit) return kOverLimit;
      const u32 step = waiting_[lowest], u = steps_[step].vertex;
      waiting_[lowest] = steps_[step].next;
      if (lowest == 0 && graph_.excess[u] < 0) {
        augment(step);
        return kAugmented;
      }
      work += 2 * kVertexWork + graph_.degree(u);
      for (u32 a = graph_.offsets[u]; a < graph_.offsets[u + 1]; ++a) {
        const auto& arc = graph_.arcs[a];
        if (arc.residual != 0 && distances_.label[arc.head] < kVisited) visit(arc.head, a, step);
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
    for (const Step& step : steps_) waiting_[distances_.label[step.vertex] &= ~kVisited] = kNone;
  }

  ResidualGraph<Residual>& graph_;
  Distances<Residual, Direction::kForward> distances_;
  std::vector<Step> steps_;
  std::vector<u32> waiting_;  // The newest step of each label that has not been taken.
  size_t source_count_ = 0;   // When the labels were new.
  bool has_hidden_sources_ = false;
  bool are_labels_stale_ = true;
  u64 limit_ = 0;  // The work at which they will be.
};

}  // namespace wbpr
