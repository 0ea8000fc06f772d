// One of the two forests of Excesses IBFS, and its repair after flow has passed through it.
//
// The forward forest is rooted at excess, and its tree arcs have room away from the roots. The
// backward one is its mirror image. Below, an arc is open if the forest could grow along it.
//
// A vertex's rank is above its parent's. A level is kRanks ranks, and stands for the paper's
// distance label. The ranks within a level let an orphan hang from a neighbour of its own level,
// which spares its descendants. An open arc leaves the forest only from a vertex of the front, and
// the front includes all of the top level.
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

// A range with its nodes, and the work done on it, in arcs scanned.
struct Region : Range {
  static constexpr u32 kVertexWork = 4;

  TreeNode* nodes;
  TreeNode outside{TreeNode::kOutside, TreeNode::kRoot, 0, 0};
  u64 work = 0;

  TreeNode& operator[](u32 v) { return *(holds(v) ? nodes + v : &outside); }
};

template <class Residual, Way kWay>
class Forest {
 public:
  static constexpr u32 kMark = kWay == Way::kForward ? 1u << 31 : 1u << 30;
  static constexpr u32 kRanks = 4;
  static constexpr i64 kSign = kWay == Way::kForward ? 1 : -1;

  u32 top = 1;
  std::vector<u32> front;    // It may also list vertices that have left.
  std::vector<u32> evicted;  // Vertices that left with a debt, to be roots of the other forest.
  u64 effort = 0;            // Spent on this forest.

  Forest(ResidualGraph<Residual>& graph, Region& region)
      : graph_(graph), region_(region), nodes_(region.nodes), arcs_(graph.arcs.data()) {}

  void raise_top(u32 level) {
    top = level;
    waiting_.resize(top + 1);
  }

  void add_root(u32 u) {
    nodes_[u].label = kMark + top * kRanks;
    nodes_[u].parent = TreeNode::kRoot;
    front.push_back(u);
  }

  // What u's root has to give.
  u64 stock(u32 u) const {
    while (nodes_[u].parent != TreeNode::kRoot) u = nodes_[u].parent;
    return kSign * graph_.excess[u];
  }

  // The least room on the path to u from its root.
  u64 bottleneck(u32 u) const {
    u64 least = UINT64_MAX;
    for (; nodes_[u].parent != TreeNode::kRoot; u = nodes_[u].parent) {
      least = std::min<u64>(least, tree_arc(u).residual);
    }
    return least;
  }

  // Brings `amount` to u from its root. Where an arc cannot carry it all, the rest is a debt of the
  // vertex below.
  void draw(u32 u, u64 amount) {
    for (u32 parent; (parent = nodes_[u].parent) < TreeNode::kOrphan; u = parent) {
      region_.work += 3;
      Arc& arc = tree_arc(u);
      if (arc.residual <= amount) {
        if (arc.residual < amount) charge(u, amount - arc.residual);
        amount = arc.residual;
        orphan(u);
      }
      graph_.push(arc, amount);
    }
    if (charge(u, amount) <= 0 && nodes_[u].parent == TreeNode::kRoot) orphan(u);
  }

  bool whole() const { return highest_ == 0; }

  // Finds the orphans parents, and then draws for the debtors, which may make new orphans.
  void repair() {
    adopt_all();
    if (debtors_.empty()) return;
    paying_.swap(debtors_);
    for (u32 u : paying_) {
      if (nodes_[u].label & kMark) draw(u, -kSign * std::exchange(graph_.excess[u], 0));
    }
    paying_.clear();
  }

 private:
  using Arc = typename ResidualGraph<Residual>::Arc;

  // A flag on ranks. A loose vertex has no parent or child, and waits at the level that it hopes
  // for.
  static constexpr u32 kLoose = 1u << 29;
  // An orphan that must rise trusts its lowest neighbour, which may be its own descendant. That is
  // cheap if few rise, but a tree that is cut off would climb level by level. So past this many,
  // orphans come loose, and are placed in order of level at two scans each.
  static constexpr int kTrustedRises = 200;
  static constexpr u32 kShortRow = 8, kLongRow = 64;

  Arc& tree_arc(u32 u) const {
    return arcs_[kWay == Way::kForward ? arcs_[nodes_[u].up].reverse() : nodes_[u].up];
  }

  // The rank of an arc's head if the arc back from it is open, and otherwise kLoose or more.
  static u32 offer(const Arc& arc, const TreeNode& head) {
    return (head.label ^ kMark) | (u32{arc.open(opposite(kWay))} - 1);
  }

  i64 charge(u32 u, i64 amount) {
    const i64 before = kSign * graph_.excess[u], after = before - amount;
    graph_.excess[u] = kSign * after;
    if (after < 0 && before >= 0) debtors_.push_back(u);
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

  void hang(u32 u, u32 arc) {
    nodes_[u].up = arc;
    nodes_[u].parent = arcs_[arc].head;
  }

  void release(u32 u) {
    nodes_[u].label = TreeNode::kFree;
    if (graph_.excess[u] != 0) evicted.push_back(u);
  }

  void adopt_all() {
    trust_ = kTrustedRises;
    for (u32 level = lowest_; level <= highest_; ++level) {
      std::vector<u32>& queue = waiting_[level];
      for (size_t i = 0; i < queue.size(); ++i) {
        const u32 u = queue[i], place = (nodes_[u].label ^ kMark) / kRanks;
        if (place == level) {
          adopt(u, level);
        } else if (place == kLoose / kRanks + level) {
          place_loose(u, level);
        }
      }
      queue.clear();
    }
    lowest_ = kNone;
    highest_ = 0;
    for (u32 u : loose_) {
      if (nodes_[u].label & kLoose) release(u);
    }
    loose_.clear();
  }

  void adopt(u32 u, u32 level) {
    TreeNode& node = nodes_[u];
    const Arc* const arcs = arcs_;
    Region region = region_;
    const u32 begin = node.begin, end = nodes_[u + 1].begin, rank = node.label - kMark;
    effort += Region::kVertexWork;
    region_.work += Region::kVertexWork;
    if (end - begin > kShortRow) {
      for (u32 a = rank == kRanks ? end : node.up; a < end; ++a) {
        if (offer(arcs[a], region[arcs[a].head]) < rank) return hang(u, a);
      }
      if (end - begin > children_.size()) children_.resize(end - begin);
    }
    region_.work += Region::kVertexWork + end - begin;
    u32 *const children = children_.data(), count = 0;
    u64 best = UINT64_MAX;
    for (u32 a = begin; a < end; ++a) {
      const TreeNode& head = region[arcs[a].head];
      best = std::min(best, u64{offer(arcs[a], head)} << 32 | a);
      children[count] = arcs[a].head;
      count += head.parent == u;
    }
    const u32 nearest = best >> 32, limit = top * kRanks;
    if (nearest < rank) return hang(u, best);

    u32 kept_above = kLoose - 1;  // Children of a higher rank stay.
    if (nearest < limit && trust_ > 0) {
      --trust_;
      // A long row is too dear to scan at every rank.
      kept_above = (end - begin > kLongRow ? nearest | (kRanks - 1) : nearest) + 1;
      node.label = kMark + kept_above;
      hang(u, best);
      if (kept_above == limit) front.push_back(u);
    } else if (nearest >= limit && (loose_.empty() || level == top)) {
      release(u);
    } else {
      loose_.push_back(u);
      wait_above(u, nearest / kRanks);
    }
    for (u32 i = 0; i < count; ++i) {
      if ((nodes_[children[i]].label ^ kMark) <= kept_above) orphan(children[i]);
    }
  }

  void wait_above(u32 u, u32 level) {
    nodes_[u].label = kMark + kLoose + (std::min(level, top) + 1) * kRanks;
    if (level < top) enqueue(u, level + 1);
  }

  // All lower levels are final. A vertex that finds its place tells its loose neighbours.
  void place_loose(u32 u, u32 level) {
    const Arc* const arcs = arcs_;
    Region region = region_;
    const u32 begin = nodes_[u].begin, end = nodes_[u + 1].begin;
    region_.work += 2 * Region::kVertexWork + end - begin;
    u64 best = UINT64_MAX;
    for (u32 a = begin; a < end; ++a) {
      best = std::min(best, u64{offer(arcs[a], region[arcs[a].head])} << 32 | a);
    }
    const u32 nearest = (best >> 32) / kRanks;
    if (nearest >= level) return wait_above(u, nearest);
    nodes_[u].label = kMark + level * kRanks;
    hang(u, best);
    if (level == top) return front.push_back(u);
    for (u32 a = begin; a < end; ++a) {
      const u32 hope = region[arcs[a].head].label ^ (kMark + kLoose);
      if (arcs[a].open(kWay) & (hope < kLoose) & (hope / kRanks > level + 1)) {
        wait_above(arcs[a].head, level);
      }
    }
  }

  ResidualGraph<Residual>& graph_;
  Region& region_;
  TreeNode* const nodes_;
  Arc* const arcs_;
  std::vector<std::vector<u32>> waiting_{2};  // The orphans and loose vertices of each level.
  u32 lowest_ = kNone, highest_ = 0;          // The levels at which any wait.
  std::vector<u32> loose_, debtors_, paying_;
  std::vector<u32> children_ = std::vector<u32>(kShortRow);
  int trust_ = 0;
};

}  // namespace wbpr
