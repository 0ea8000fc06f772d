// Excesses IBFS: Goldberg, Hed, Kaplan, Kohli, Tarjan and Werneck, "Faster and More Dynamic Maximum
// Flow by Incremental Breadth-First Search", 2015.
//
// One forest grows from the excesses and another from the deficits, a level at a time. When an arc
// joins the two forests, push the least of its residual capacity, the one root's excess and the
// other root's deficit. The tree paths need not be able to carry that much (see Forest::pull). The
// flow is maximum when either forest can grow no more.
//
// The forests outlast a run. After capacities have changed, `revise` mends them where the changes
// were, and the next run goes on from there.
#pragma once

#include <span>
#include <vector>

#include "cpu/flow/methods/forest.hpp"
#include "support/team.hpp"

namespace wbpr {

template <class Residual>
class TwoForests {
 public:
  // If there is a journal, each vertex that joins a forest is in it or in a frontier.
  TwoForests(ResidualGraph<Residual>& graph, const Region& region, Journal* joined = nullptr)
      : graph_(graph), region_(region), joined_(joined) {}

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
        region_.gained -= amount;
      }
    }
    for (u32 u = range.first; u < range.end(); ++u) {
      set_free(u);
      add_if_root(u);
    }
    region_.work += range.size * kVertexWork / 2;
  }

  // Makes every vertex free, whatever its excess.
  void free_all() {
    for (u32 u = region_.first; u < region_.end(); ++u) set_free(u);
  }

  // The same, for forests that began free and have a complete journal.
  void free_joined() {
    for (u32 u : joined_->entries()) set_free(u);
    for (u32 u : forward_.frontier) set_free(u);
    for (u32 u : backward_.frontier) set_free(u);
  }

  // Takes account of changes to the excesses and the arcs of these vertices, which are distinct.
  void revise(std::span<const u32> changed) {
    for (u32 u : changed) {
      const u32 label = region_.nodes[u].label;
      if (label & forward_.kMark) {
        forward_.revise(u);
      } else if (label & backward_.kMark) {
        backward_.revise(u);
      } else {
        add_if_root(u);
      }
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
    join(forward_, part.forward_);
    join(backward_, part.backward_);
  }

  // Sets how much the total excess may grow from now on without overflow.
  void begin_solve(u64 slack) {
    slack_ = slack;
    forward_.effort = backward_.effort = paths_ = paths_taken_ = 0;
    first_depth_ = forward_.top + backward_.top;
  }

  // Goes on for about this much work, and returns whether the flow is maximum. If not, it leaves a
  // valid pseudoflow, and the next call goes on from there.
  bool run(u64 allowance) {
    until_ = region_.work + allowance;
    if (!adopt_orphans()) return false;
    while (!scanning_.empty() || (!forward_.frontier.empty() && !backward_.frontier.empty())) {
      if (scanning_.empty()) {
        grows_forward_ = forward_.effort + forward_.frontier.size() <=
                         backward_.effort + backward_.frontier.size();
      }
      if (!(grows_forward_ ? grow(forward_) : grow(backward_))) return false;
    }
    return true;
  }

  struct Progress {
    u64 work, paths;
    i64 growth;  // Of the total of the positive excesses.
    u64 depth;   // The levels that this solve has added to both forests.
  };

  // What has been done since this was last called.
  Progress take_progress() {
    return {std::exchange(region_.work, 0), paths_ - std::exchange(paths_taken_, paths_),
            std::exchange(region_.gained, 0), forward_.top + backward_.top - first_depth_};
  }

  // Forests that are kept through many edits gain levels without end, but ranks must stay below
  // their flags. Forests that are too deep can grow no more.
  bool is_too_deep() const { return std::max(forward_.top, backward_.top) > graph_.vertices + 1; }

  // After a run that finished, grows the forward forest until it holds all that the excess reaches.
  // Returns false if it has grown too deep.
  bool close_forward(Team& team) {
    while (!scanning_.empty() || !forward_.frontier.empty()) {
      until_ = region_.work + (1 << 16);
      if (grow(forward_)) continue;
      if (is_too_deep()) return false;
      team.poll();
    }
    region_.work = 0;  // It is not part of any solve.
    return true;
  }

  bool is_forward(u32 u) const { return region_.nodes[u].label & forward_.kMark; }

 private:
  using Arc = typename ResidualGraph<Residual>::Arc;

  // Pushing more than the paths can carry scatters excesses and deficits, which would slow another
  // method that took over. So that waits until there has been a path for this many vertices.
  static constexpr u64 kVerticesPerPath = 128;

  void set_free(u32 u) {
    region_.nodes[u] = {TreeNode::kFree, TreeNode::kRoot, graph_.offsets[u], graph_.offsets[u]};
  }

  void add_if_root(u32 u) {
    if (graph_.excess[u] > 0) forward_.add_root(u);
    if (graph_.excess[u] < 0) backward_.add_root(u);
  }

  // Adds a level to a forest, or goes on with one. Returns false if it has paused.
  template <Direction kDirection>
  [[gnu::flatten]] bool grow(Forest<Residual, kDirection>& forest) {
    if (scanning_.empty()) {
      if (is_too_deep()) return false;
      forest.raise_top(forest.top + 1);
      scanning_.swap(forest.frontier);
      forest.effort += scanning_.size();
      for (size_t i = 0; joined_ && i < scanning_.size(); ++i) joined_->add(scanning_[i]);
    }
    const TreeNode* const nodes = region_.nodes;
    for (size_t i = scanned_, size = scanning_.size(); i < size; ++i) {
      if (i + 8 < size) __builtin_prefetch(&nodes[scanning_[i + 8]]);
      if (i + 4 < size) {
        const TreeNode* const soon = &nodes[scanning_[i + 4]];
        graph_.prefetch_row(soon[0].begin, soon[1].begin);
      }
      if (!within_allowance() || !scan(forest, scanning_[i])) {
        scanned_ = i;
        return false;
      }
    }
    scanning_.clear();
    scanned_ = 0;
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
    u32 a = std::exchange(paused_at_, kNone);
    if ((node.label ^ kMark) >= limit) return true;
    if (a == kNone) {
      a = node.begin;
      region_.work += kVertexWork + end - a;
      forest.effort += (end - a) / forest.kShortRow;
    }
    for (; a < end; ++a) {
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
        if (!go_on) paused_at_ = a;
        if (!go_on || (node.label ^ kMark) >= limit) return go_on;
        --a;
      }
    }
    return true;
  }

  bool augment(u32 u, u32 arc, u32 v) {
    ++paths_;
    u64 amount = graph_.arcs[arc].residual;
    if (amount > 1) amount = std::min({amount, forward_.root_excess(u), backward_.root_excess(v)});
    if (amount <= slack_ && paths_ * kVerticesPerPath >= graph_.vertices) {
      slack_ -= amount;
    } else {
      amount = std::min({amount, forward_.bottleneck(u), backward_.bottleneck(v)});
    }
    graph_.push(graph_.arcs[arc], amount);
    backward_.pull(v, amount);
    forward_.pull(u, amount);
    return adopt_orphans();
  }

  [[gnu::flatten, gnu::noinline]] bool adopt_orphans() {
    return repair(backward_, forward_) && repair(forward_, backward_);
  }

  template <class Own, class Other>
  bool repair(Own& forest, Other& other) {
    while (forest.needs_repair()) {
      forest.repair();
      for (u32 u : forest.evicted) other.add_root(u);
      forest.evicted.clear();
      if (!within_allowance()) return false;
    }
    return true;
  }

  bool within_allowance() const { return region_.work < until_; }

  ResidualGraph<Residual>& graph_;
  Region region_;
  Journal* const joined_;
  Forest<Residual, Direction::kForward> forward_{graph_, region_};
  Forest<Residual, Direction::kBackward> backward_{graph_, region_};
  std::vector<u32> scanning_;  // The level that is being scanned, if any.
  bool grows_forward_ = true;  // Which forest that level is of.
  size_t scanned_ = 0;         // How much of it has been scanned.
  u32 paused_at_ = kNone;      // The arc at which the scan of its next vertex paused, if it did.
  std::vector<u32> border_;    // The vertices that were seen to have an open arc out of the region.
  u64 until_ = 0, slack_ = 0, paths_ = 0, paths_taken_ = 0, first_depth_ = 0;
};

}  // namespace wbpr
