// Excesses IBFS: Goldberg, Hed, Kaplan, Kohli, Tarjan and Werneck, "Faster and More Dynamic Maximum
// Flow by Incremental Breadth-First Search", 2015.
//
// One forest grows from the excesses and another from the deficits, a level at a time. When an arc
// joins the two forests, push the least of its residual capacity, the one root's excess and the
// other root's deficit. The tree paths need not be able to carry that much (see Forest::pull). The
// flow is maximum when either forest can grow no more.
#pragma once

#include <optional>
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

  // Sends what it can along single arcs, which needs no trees. Then makes each vertex that still
  // has an excess or a deficit a root.
  void initialise() {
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
      forest.frontier.insert(forest.frontier.end(), piece.frontier.begin(), piece.frontier.end());
      for (u32 u : part.border_) {
        if (region_.nodes[u].label & forest.kMark) forest.frontier.push_back(u);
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
    while (!forward_.frontier.empty() && !backward_.frontier.empty()) {
      if (!met_ && far_apart()) return false;
      const bool ahead =
          forward_.effort + forward_.frontier.size() > backward_.effort + backward_.frontier.size();
      if (!(ahead ? grow<Direction::kBackward>(backward_) : grow<Direction::kForward>(forward_)))
        return false;
    }
    return true;
  }

 private:
  using Arc = typename ResidualGraph<Residual>::Arc;

  // Each augmentation takes this much work off the stall that is held against the allowance.
  static constexpr u64 kWorkPerPath = 4000;
  // However many augmentations there are, the method gives up after this many allowances in all.
  static constexpr u64 kMostAllowances = 32;

  // Whether every augmenting path is at least as long as one across a square grid of this size.
  // Each would orphan deep subtrees, so the pseudoflow method should take over before the first.
  bool far_apart() const {
    const u64 depth = forward_.top + backward_.top;
    return depth > 64 && 4 * depth * depth > graph_.vertices;
  }

  template <Direction kDirection>
  bool grow(Forest<Residual, kDirection>& forest) {
    if (forest.top > graph_.vertices) return false;  // Ranks must stay below their flags.
    forest.raise_top(forest.top + 1);
    scanning_.swap(forest.frontier);
    forest.frontier.clear();
    forest.effort += scanning_.size();
    const TreeNode* const nodes = region_.nodes;
    for (size_t i = 0, size = scanning_.size(); i < size; ++i) {
      if (i + 8 < size) __builtin_prefetch(&nodes[scanning_[i + 8]]);
      if (i + 4 < size) {
        const TreeNode* const soon = &nodes[scanning_[i + 4]];
        graph_.prefetch_row(soon[0].begin, soon[1].begin);
      }
      if (!scan(forest, scanning_[i]) || !within_allowance()) return false;
    }
    return true;
  }

  // Adds u's free neighbours to its forest, and augments along its arcs to the other forest, until
  // u leaves the forest or reaches the top level. Returns false if the allowance has run out.
  template <Direction kDirection>
  bool scan(Forest<Residual, kDirection>& forest, u32 u) {
    constexpr u32 kMark = Forest<Residual, kDirection>::kMark,
                  kRanks = Forest<Residual, kDirection>::kRanks;
    Region region = region_;
    const TreeNode& node = region.nodes[u];
    const Arc* const arcs = graph_.arcs.data();
    const u32 limit = forest.top * kRanks, end = region.nodes[u + 1].begin;
    if ((node.label ^ kMark) >= limit) return true;
    region_.work += kVertexWork + end - node.begin;
    for (u32 a = node.begin; a < end; ++a) {
      const Arc& arc = arcs[a];
      TreeNode& head = region[arc.head];
      if (!(arc.has_residual(kDirection) & !(head.label & kMark))) continue;
      if (head.label == TreeNode::kFree) {
        head.label = (node.label | (kRanks - 1)) + 1;
        head.parent = u;
        head.up = arc.reverse();
        forest.frontier.push_back(arc.head);
      } else if (head.label == TreeNode::kOutside) {
        if (border_.empty() || border_.back() != u) border_.push_back(u);
      } else {
        const bool go_on = kDirection == Direction::kForward ? augment(u, a, arc.head)
                                                             : augment(arc.head, arc.reverse(), u);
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
    if (amount > 1) amount = std::min({amount, forward_.root_excess(u), backward_.root_excess(v)});
    if (amount <= slack_) {
      slack_ -= amount;
    } else {
      amount = std::min({amount, forward_.bottleneck(u), backward_.bottleneck(v)});
    }
    graph_.push(graph_.arcs[arc], amount);
    backward_.pull(v, amount);
    forward_.pull(u, amount);
    return adopt_orphans(backward_, forward_) && adopt_orphans(forward_, backward_);
  }

  template <class Own, class Other>
  bool adopt_orphans(Own& forest, Other& other) {
    while (!forest.has_no_orphans()) {
      forest.repair();
      for (u32 u : forest.evicted) other.add_root(u);
      forest.evicted.clear();
      if (!within_allowance()) return false;
    }
    return true;
  }

  bool within_allowance() {
    if (region_.work < checkpoint_) return true;
    team_.poll();
    stall_ += region_.work - std::exchange(counted_, region_.work);
    stall_ -= std::min(stall_, std::exchange(credit_, 0));
    checkpoint_ = region_.work + std::min<u64>(1 << 16, allowance_ / 4);
    return stall_ < allowance_ && region_.work / kMostAllowances < allowance_;
  }

  ResidualGraph<Residual>& graph_;
  Region region_;
  u64 slack_;
  Team& team_;
  Forest<Residual, Direction::kForward> forward_{graph_, region_};
  Forest<Residual, Direction::kBackward> backward_{graph_, region_};
  std::vector<u32> scanning_;
  std::vector<u32> border_;  // The vertices that were seen to have an open arc out of the region.
  bool met_ = false;         // Whether there has been an augmentation.
  u64 allowance_ = 0, checkpoint_ = 0;
  u64 stall_ = 0;    // The work done, less kWorkPerPath for each augmentation, and never negative.
  u64 counted_ = 0;  // The region's work when stall_ was last updated.
  u64 credit_ = 0;   // What the augmentations since then will take off stall_.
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
    whole.initialise();
    return whole.run(allowance);
  }
  std::vector<std::optional<TwoForests<Residual>>> ranges(parts);
  team.split(parts, n, [&](int part, u32 begin, u32 end) {
    ranges[part]
        .emplace(graph, Region{{begin, end - begin}, nodes.data()}, slack, team)
        .initialise();
  });
  std::atomic<bool> finished{true};
  team.run(parts, [&](int part) {
    if (!ranges[part]->run(allowance / parts)) finished = false;
  });
  if (!finished) return false;
  for (const auto& range : ranges) whole.absorb(*range);
  ranges.clear();
  return whole.run(allowance);
}

}  // namespace wbpr
