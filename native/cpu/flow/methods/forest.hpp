// One of the two forests of Excesses IBFS, and the adoption of its orphans after an augmentation.
//
// The forward forest is rooted at the vertices with excess, and its tree arcs have residual
// capacity away from the roots. The backward forest is its mirror image, rooted at the deficits.
// The comments here describe the forward one. An arc is "open" if the forest could grow along it.
//
// A level is the paper's distance label. Each level is split into kRanks ranks, and the invariant
// is only that a vertex's rank is above its parent's. So an orphan can often adopt a parent on its
// own level, and its descendants keep their labels. An open arc leaves the forest only from a
// vertex of the frontier, which includes all of the top level.
#pragma once

#include <vector>

#include "cpu/flow/residual_graph.hpp"
#include "graph/network.hpp"

namespace wbpr {

struct TreeNode {
  static constexpr u32 kOutside = 0, kFree = 1;  // The labels of vertices in neither forest.
  static constexpr u32 kRoot = kNone, kOrphan = kNone - 1;

  u32 label;   // A forest's mark plus a rank.
  u32 parent;  // A vertex, kRoot or kOrphan.
  u32 up;      // The arc to the parent, where the search for the next one starts.
  u32 begin;   // The row ends where the next vertex's begins.
};

// A range of vertices with their nodes, and the work done on it. Any vertex outside the range reads
// as `outside`.
struct Region : Range {
  TreeNode* nodes;
  TreeNode outside{TreeNode::kOutside, TreeNode::kRoot, 0, 0};
  u64 work = 0;
  i64 gained = 0;  // How much the total of the positive excesses has grown.

  TreeNode& operator[](u32 v) { return *(holds(v) ? nodes + v : &outside); }
};

template <class Residual, Direction kDirection>
class Forest {
 public:
  static constexpr u32 kMark = kDirection == Direction::kForward ? 1u << 31 : 1u << 30;
  static constexpr u32 kRanks = 4;
  static constexpr i64 kSign = sign_of(kDirection);
  // A short row is always scanned whole. A vertex with a long row is relabelled by whole levels.
  static constexpr u32 kShortRow = 8, kLongRow = 64;

  u32 top = 1;                // The highest level.
  std::vector<u32> frontier;  // It may also list vertices that have left the forest.
  std::vector<u32> evicted;   // Vertices that left with a deficit, to be roots of the other forest.
  u64 effort = 0;             // The work spent on this forest, in short rows.

  Forest(ResidualGraph<Residual>& graph, Region& region)
      : graph_(graph), region_(region), nodes_(region.nodes), arcs_(graph.arcs.data()) {}

  void raise_top(u32 level) {
    top = level;
    waiting_.resize(top + 1);
  }

  void add_root(u32 u) {
    nodes_[u].label = kMark + top * kRanks;
    nodes_[u].parent = TreeNode::kRoot;
    frontier.push_back(u);
  }

  // Restores the invariants at u, a vertex of this forest whose excess or arcs have been changed.
  // It may leave work for `repair`. It must not be called twice for u before that.
  void revise(u32 u) {
    const i64 excess = kSign * graph_.excess[u];
    if (excess > 0) {
      nodes_[u].parent = TreeNode::kRoot;
    } else if (nodes_[u].parent == TreeNode::kRoot || tree_arc(u).residual == 0) {
      orphan(u);
    }
    if (excess < 0) overdrawn_.push_back(u);
    frontier.push_back(u);
  }

  // The excess at the root of u's tree.
  u64 root_excess(u32 u) const {
    while (nodes_[u].parent != TreeNode::kRoot) u = nodes_[u].parent;
    return kSign * graph_.excess[u];
  }

  // The least residual capacity on the path from the root to u.
  u64 bottleneck(u32 u) const {
    u64 least = UINT64_MAX;
    for (; nodes_[u].parent != TreeNode::kRoot; u = nodes_[u].parent) {
      least = std::min<u64>(least, tree_arc(u).residual);
    }
    return least;
  }

  // Moves `amount` from the root down to u. If a tree arc cannot carry it all, the vertex below
  // that arc becomes an orphan, and is left with a deficit for the rest.
  void pull(u32 u, u64 amount) {
    for (u32 parent; (parent = nodes_[u].parent) < TreeNode::kOrphan; u = parent) {
      region_.work += 2 * kVertexWork;  // Finding the amount has walked this path too.
      Arc& arc = tree_arc(u);
      if (arc.residual <= amount) {
        if (arc.residual < amount) withdraw(u, amount - arc.residual);
        amount = arc.residual;
        orphan(u);
      }
      graph_.push(arc, amount);
    }
    if (withdraw(u, amount) <= 0 && nodes_[u].parent == TreeNode::kRoot) orphan(u);
  }

  bool needs_repair() const { return highest_ != 0 || !overdrawn_.empty(); }

  // Finds parents for the orphans. Then pulls flow to the vertices that were left with a deficit,
  // which may make new orphans.
  void repair() {
    adopt_all();
    if (overdrawn_.empty()) return;
    refilling_.swap(overdrawn_);
    for (u32 u : refilling_) {
      if (!(nodes_[u].label & kMark)) continue;
      const i64 deficit = -kSign * graph_.excess[u];
      withdraw(u, -deficit);
      pull(u, deficit);
    }
    refilling_.clear();
  }

 private:
  using Arc = typename ResidualGraph<Residual>::Arc;

  // A flag on ranks. A detached vertex has no parent and no child. Its rank is the lowest level at
  // which it may be able to join the forest again.
  static constexpr u32 kDetached = 1u << 29;
  // An orphan with no lower neighbour is relabelled to just above its lowest one, which may be its
  // own descendant. That is quick if few need it, but a subtree that is cut off would climb one
  // level at a time. So after this many relabels, orphans are detached instead. They are then
  // reattached in order of level, at the cost of two scans each.
  static constexpr int kQuickRelabels = 200;

  Arc& tree_arc(u32 u) const {
    return arcs_[kDirection == Direction::kForward ? arcs_[nodes_[u].up].reverse() : nodes_[u].up];
  }

  // The rank of an arc's head if it could be the tail's parent, and otherwise kDetached or more.
  static u32 rank_as_parent(const Arc& arc, const TreeNode& head) {
    return (head.label ^ kMark) | (u32{arc.has_residual(opposite(kDirection))} - 1);
  }

  // Takes `amount` out of u's excess, and returns what is left.
  i64 withdraw(u32 u, i64 amount) {
    const i64 before = kSign * graph_.excess[u], after = before - amount;
    graph_.excess[u] = kSign * after;
    region_.gained += std::max<i64>(kSign * after, 0) - std::max<i64>(kSign * before, 0);
    if (after < 0 && before >= 0) overdrawn_.push_back(u);
    return after;
  }

  void enqueue(u32 u, u32 level) {
    waiting_[level].push_back(u);
    lowest_ = std::min(lowest_, level);
    highest_ = std::max(highest_, level);
  }

  void orphan(u32 u) {
    nodes_[u].parent = TreeNode::kOrphan;
    graph_.prefetch_row(nodes_[u].begin, nodes_[u + 1].begin);
    enqueue(u, (nodes_[u].label - kMark) / kRanks);
  }

  void set_parent(u32 u, u32 arc) {
    nodes_[u].up = arc;
    nodes_[u].parent = arcs_[arc].head;
  }

  // Takes u out of the forest.
  void release(u32 u) {
    nodes_[u].label = TreeNode::kFree;
    if (graph_.excess[u] != 0) evicted.push_back(u);
  }

  void adopt_all() {
    quick_relabels_ = kQuickRelabels;
    for (u32 level = lowest_; level <= highest_; ++level) {
      std::vector<u32>& queue = waiting_[level];
      for (size_t i = 0; i < queue.size(); ++i) {
        const u32 u = queue[i], place = (nodes_[u].label ^ kMark) / kRanks;
        if (place == level) {
          adopt(u, level);
        } else if (place == kDetached / kRanks + level) {
          reattach(u, level);
        }
      }
      queue.clear();
    }
    lowest_ = kNone;
    highest_ = 0;
    for (u32 u : detached_) {
      if (nodes_[u].label & kDetached) release(u);
    }
    detached_.clear();
  }

  // Gives orphan u a parent of lower rank if it has one. Otherwise u is relabelled, released or
  // detached, and those of its children that no longer rank above it become orphans.
  void adopt(u32 u, u32 level) {
    TreeNode& node = nodes_[u];
    const Arc* const arcs = arcs_;
    Region region = region_;
    const u32 begin = node.begin, end = nodes_[u + 1].begin, rank = node.label - kMark;
    effort += kVertexWork;
    region_.work += kVertexWork;
    if (end - begin > kShortRow) {
      for (u32 a = rank == kRanks ? end : node.up; a < end; ++a) {
        if (rank_as_parent(arcs[a], region[arcs[a].head]) < rank) return set_parent(u, a);
      }
      if (end - begin > children_.size()) children_.resize(end - begin);
    }
    region_.work += kVertexWork + end - begin;
    effort += (end - begin) / kShortRow;
    u32 *const children = children_.data(), count = 0;
    u64 best = UINT64_MAX;
    for (u32 a = begin; a < end; ++a) {
      const TreeNode& head = region[arcs[a].head];
      best = std::min(best, u64{rank_as_parent(arcs[a], head)} << 32 | a);
      children[count] = arcs[a].head;
      count += head.parent == u;
    }
    const u32 nearest = best >> 32, limit = top * kRanks;
    if (nearest < rank) return set_parent(u, best);

    u32 kept_above = kDetached - 1;  // Children of a higher rank stay.
    if (nearest < limit && quick_relabels_ > 0) {
      --quick_relabels_;
      // A long row would cost too much to scan again at every rank.
      kept_above = (end - begin > kLongRow ? nearest | (kRanks - 1) : nearest) + 1;
      node.label = kMark + kept_above;
      set_parent(u, best);
      if (kept_above == limit) frontier.push_back(u);
    } else if (nearest >= limit && (detached_.empty() || level == top)) {
      release(u);
    } else {
      detached_.push_back(u);
      wait_above(u, nearest / kRanks);
    }
    for (u32 i = 0; i < count; ++i) {
      if ((nodes_[children[i]].label ^ kMark) <= kept_above) orphan(children[i]);
    }
  }

  // Detaches u, to be tried again at the level above this one.
  void wait_above(u32 u, u32 level) {
    nodes_[u].label = kMark + kDetached + (std::min(level, top) + 1) * kRanks;
    if (level < top) enqueue(u, level + 1);
  }

  // Tries to give a detached vertex a parent below `level`. All lower levels are final by now. If
  // it gets one, its detached neighbours are tried at the next level.
  void reattach(u32 u, u32 level) {
    const Arc* const arcs = arcs_;
    Region region = region_;
    const u32 begin = nodes_[u].begin, end = nodes_[u + 1].begin;
    region_.work += 2 * kVertexWork + end - begin;
    u64 best = UINT64_MAX;
    for (u32 a = begin; a < end; ++a) {
      best = std::min(best, u64{rank_as_parent(arcs[a], region[arcs[a].head])} << 32 | a);
    }
    const u32 nearest = (best >> 32) / kRanks;
    if (nearest >= level) return wait_above(u, nearest);
    nodes_[u].label = kMark + level * kRanks;
    set_parent(u, best);
    if (level == top) return frontier.push_back(u);
    for (u32 a = begin; a < end; ++a) {
      const u32 wanted = region[arcs[a].head].label ^ (kMark + kDetached);
      if (arcs[a].has_residual(kDirection) & (wanted < kDetached) & (wanted / kRanks > level + 1)) {
        wait_above(arcs[a].head, level);
      }
    }
  }

  ResidualGraph<Residual>& graph_;
  Region& region_;
  TreeNode* const nodes_;
  Arc* const arcs_;
  std::vector<std::vector<u32>> waiting_{2};  // Each level's orphans and detached vertices.
  u32 lowest_ = kNone, highest_ = 0;          // The levels at which any wait.
  std::vector<u32> detached_, overdrawn_, refilling_;
  std::vector<u32> children_ = std::vector<u32>(kShortRow);
  int quick_relabels_ = 0;
};

}  // namespace wbpr
