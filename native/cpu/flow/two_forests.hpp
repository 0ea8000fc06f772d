// Excesses IBFS: Goldberg, Hed, Kaplan, Kohli, Tarjan and Werneck, "Faster and More Dynamic Maximum
// Flow by Incremental Breadth-First Search", 2015.
//
// A forest grows from the excess and another from the deficits, a level at a time. Where they
// meet, as much crosses as both roots can pay for, whether or not the paths can carry it. The flow
// is maximum when either forest can grow no more.
#pragma once

#include <deque>
#include <vector>

#include "cpu/flow/forest.hpp"
#include "support/team.hpp"

namespace wbpr {

template <class Residual>
class alignas(128) TwoForests {  // Threads must not share a cache line.
 public:
  // `slack` is how much the total excess may grow without overflow.
  TwoForests(ResidualGraph<Residual>& graph, const Region& region, u64 slack, Team& team)
      : graph_(graph), region_(region), slack_(slack), team_(team) {}

  // Sends what it can along single arcs, which needs no trees, and makes roots of the rest.
  void plant() {
    const Range range = region_;
    i64* const excess = graph_.excess.data();
    const u32* const offsets = graph_.offsets.data();
    for (u32 u = range.first; u < range.end(); ++u) {
      for (u32 a = offsets[u]; excess[u] > 0 && a < offsets[u + 1]; ++a) {
        Arc& arc = graph_.arcs[a];
        if (!range.holds(arc.head) || (excess[arc.head] >= 0) | (arc.residual == 0)) continue;
        const u64 amount = std::min<u64>(arc.residual, std::min(excess[u], -excess[arc.head]));
        graph_.push(arc, amount);
        excess[u] -= amount;
        excess[arc.head] += amount;
      }
    }
    for (u32 u = range.first; u < range.end(); ++u) {
      region_.nodes[u] = {TreeNode::kFree, TreeNode::kRoot, offsets[u], offsets[u]};
      if (excess[u] > 0) forward_.add_root(u);
      if (excess[u] < 0) backward_.add_root(u);
    }
  }

  // Takes over the forests of a part of this region, which has finished.
  void absorb(const TwoForests& part) {
    const auto join = [&](auto& forest, const auto& piece) {
      forest.raise_top(std::max(forest.top, piece.top));
      forest.front.insert(forest.front.end(), piece.front.begin(), piece.front.end());
      for (u32 u : part.border_) {
        if (region_.nodes[u].label & forest.kMark) forest.front.push_back(u);
      }
    };
    met_ |= part.met_;
    join(forward_, part.forward_);
    join(backward_, part.backward_);
  }

  // Returns whether it finished. It gives up, leaving a valid pseudoflow, when a stretch with few
  // augmentations has cost `allowance`.
  bool run(u64 allowance) {
    allowance_ = allowance;
    while (!forward_.front.empty() && !backward_.front.empty()) {
      if (!met_ && far_apart()) return false;
      const bool ahead =
          forward_.effort + forward_.front.size() > backward_.effort + backward_.front.size();
      if (!(ahead ? grow<Way::kBackward>(backward_) : grow<Way::kForward>(forward_))) return false;
    }
    return true;
  }

 private:
  using Arc = typename ResidualGraph<Residual>::Arc;

  static constexpr u64 kWorkPerPath = 4000;   // An augmentation makes up for this much.
  static constexpr u64 kMostAllowances = 32;  // All the work is bounded, however many there are.

  // Whether every path is as long as one across a square grid. Each would tear down deep trees, and
  // the pseudoflow method does best if it takes over before any has.
  bool far_apart() const {
    const u64 depth = forward_.top + backward_.top;
    return depth > 64 && 4 * depth * depth > graph_.vertices;
  }

  template <Way kWay>
  bool grow(Forest<Residual, kWay>& forest) {
    if (forest.top > graph_.vertices) return false;  // Ranks must stay below their flags.
    forest.raise_top(forest.top + 1);
    scanning_.swap(forest.front);
    forest.front.clear();
    forest.effort += scanning_.size();
    const TreeNode* const nodes = region_.nodes;
    for (size_t i = 0, size = scanning_.size(); i < size; ++i) {
      if (i + 8 < size) __builtin_prefetch(&nodes[scanning_[i + 8]]);
      if (i + 4 < size) {
        const TreeNode* const soon = &nodes[scanning_[i + 4]];
        graph_.prefetch_row(soon[0].begin, soon[1].begin);
      }
      if (!scan(forest, scanning_[i]) || !may_go_on()) return false;
    }
    return true;
  }

  // Adds u's free neighbours to its forest, and fills its arcs to the other forest, until u leaves
  // or reaches the top level.
  template <Way kWay>
  bool scan(Forest<Residual, kWay>& forest, u32 u) {
    constexpr u32 kMark = Forest<Residual, kWay>::kMark, kRanks = Forest<Residual, kWay>::kRanks;
    Region region = region_;
    const TreeNode& node = region.nodes[u];
    const Arc* const arcs = graph_.arcs.data();
    const u32 limit = forest.top * kRanks, end = region.nodes[u + 1].begin;
    if ((node.label ^ kMark) >= limit) return true;
    region_.work += Region::kVertexWork + end - node.begin;
    for (u32 a = node.begin; a < end; ++a) {
      const Arc& arc = arcs[a];
      TreeNode& head = region[arc.head];
      if (!(arc.open(kWay) & !(head.label & kMark))) continue;
      if (head.label == TreeNode::kFree) {
        head.label = (node.label | (kRanks - 1)) + 1;
        head.parent = u;
        head.up = arc.reverse();
        forest.front.push_back(arc.head);
      } else if (head.label == TreeNode::kOutside) {
        if (border_.empty() || border_.back() != u) border_.push_back(u);
      } else {
        const bool go_on =
            kWay == Way::kForward ? augment(u, a, arc.head) : augment(arc.head, arc.reverse(), u);
        if (!go_on || (node.label ^ kMark) >= limit) return go_on;
        --a;
      }
    }
    return true;
  }

  bool augment(u32 u, u32 arc, u32 v) {
    met_ = true;
    credit_ += kWorkPerPath;
    u64 amount = graph_.arcs[arc].residual;
    if (amount > 1) amount = std::min({amount, forward_.stock(u), backward_.stock(v)});
    if (amount <= slack_) {
      slack_ -= amount;
    } else {
      amount = std::min({amount, forward_.bottleneck(u), backward_.bottleneck(v)});
    }
    graph_.push(graph_.arcs[arc], amount);
    backward_.draw(v, amount);
    forward_.draw(u, amount);
    return mend(backward_, forward_) && mend(forward_, backward_);
  }

  template <class Own, class Other>
  bool mend(Own& forest, Other& other) {
    while (!forest.whole()) {
      forest.repair();
      for (u32 u : forest.evicted) other.add_root(u);
      forest.evicted.clear();
      if (!may_go_on()) return false;
    }
    return true;
  }

  bool may_go_on() {
    if (region_.work < checkpoint_) return true;
    team_.poll();
    idle_ += region_.work - std::exchange(counted_, region_.work);
    idle_ -= std::min(idle_, std::exchange(credit_, 0));
    checkpoint_ = region_.work + std::min<u64>(1 << 16, allowance_ / 4);
    return idle_ < allowance_ && region_.work / kMostAllowances < allowance_;
  }

  ResidualGraph<Residual>& graph_;
  Region region_;
  u64 slack_;
  Team& team_;
  Forest<Residual, Way::kForward> forward_{graph_, region_};
  Forest<Residual, Way::kBackward> backward_{graph_, region_};
  std::vector<u32> scanning_;
  std::vector<u32> border_;  // The vertices that were seen to have an open arc out of the region.
  bool met_ = false;         // Whether the forests have.
  u64 allowance_ = 0, checkpoint_ = 0;
  u64 idle_ = 0;     // The work that paths have not made up for,
  u64 counted_ = 0;  // when this much had been done,
  u64 credit_ = 0;   // and what they have made up for since.
};

// Solves `parts` ranges of vertices at once, each as if it were alone, and goes on from their
// forests. Returns whether the flow is now maximum.
template <class Residual>
bool run_two_forests(ResidualGraph<Residual>& graph, int parts, u64 allowance, Team& team) {
  const u32 n = graph.vertices;
  const Buffer<TreeNode> nodes(n + 1);
  nodes[n].begin = graph.offsets[n];
  const u64 slack = (INT64_MAX - std::max(graph.supply, graph.demand)) / (parts + 1);
  TwoForests whole(graph, {{0, n}, nodes.data()}, slack, team);
  if (parts == 1) {
    whole.plant();
    return whole.run(allowance);
  }
  std::deque<TwoForests<Residual>> ranges;
  for (int part = 0; part < parts; ++part) {
    ranges.emplace_back(graph, Region{Range::share(n, part, parts), nodes.data()}, slack, team);
  }
  team.run(parts, [&](int part) { ranges[part].plant(); });
  std::atomic<bool> finished{true};
  team.run(parts, [&](int part) {
    if (!ranges[part].run(allowance / parts)) finished = false;
  });
  if (!finished) return false;
  for (const auto& range : ranges) whole.absorb(range);
  ranges.clear();
  return whole.run(allowance);
}

}  // namespace wbpr
