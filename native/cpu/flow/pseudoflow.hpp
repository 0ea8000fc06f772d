// Highest-label pseudoflow (Hochbaum's algorithm), from exact labels and with the gap rule.
//
// The vertices form a forest in which only roots hold an excess or a deficit. A root with excess is
// called strong. Labels are valid as in push-relabel, and never fall from a root to its leaves.
// Each step takes the highest strong tree. If one of its arcs leads a label down, the tree merges
// into the tree there, and its excess is pushed to the new root, splitting the tree at each arc
// that saturates. If not, its lowest vertices are relabelled. Labels only rise, so there are O(VE)
// merges of O(V) each.
//
// Run backward, the method swaps the roles of excess and deficit. A "target" is a vertex to which
// the strong roots send: one with a deficit when running forward.
//
// A restart gives exact labels, but discards the forest. So the method gives up, for its caller to
// restart it, only after a stall: a stretch with many relabels and few merges.
#pragma once

#include <vector>

#include "cpu/flow/distances.hpp"
#include "graph/network.hpp"
#include "support/team.hpp"

namespace wbpr {

template <class Residual, Direction kDirection>
class Pseudoflow {
 public:
  Pseudoflow(ResidualGraph<Residual>& graph, Team& team)
      : graph_(graph),
        team_(team),
        label_(graph.vertices),
        low_byte_(graph.vertices),
        nodes_(graph.vertices) {}

  // Returns whether it finished. It takes its work out of `allowance`. It gives up, leaving a valid
  // pseudoflow, when that is spent or when a stall has cost `patience` times as much as the start.
  bool run(double patience, i64& allowance) {
    const u64 search = start();
    const u64 credit = kRelabelsPerMerge * search / (graph_.vertices + 1);
    const u64 stride = std::min<u64>(1 << 16, search / 4);
    allowance -= search;
    for (u64 stall = 0;;) {
      while (top_ > kUnreachable && levels_[top_].first == kNone) --top_;
      if (top_ == kUnreachable) return true;
      const u32 root = levels_[top_].first, next = nodes_[root].next;
      levels_[top_].first = next;
      if (next != kNone) prefetch_root(next);
      if (top_ > kTarget && levels_[top_ - 1].count == 0) {
        drop_tree(root);
      } else {
        process(root);
      }
      if (work_ > stride) {
        team_.poll();
        allowance -= work_;
        stall += std::exchange(work_, 0);
        stall -= std::min(stall, credit * std::exchange(merges_, 0));
        if (stall > patience * search || allowance < 0) return false;
      }
    }
  }

 private:
  using Arc = typename ResidualGraph<Residual>::Arc;
  static constexpr i64 kSign = kDirection == Direction::kForward ? 1 : -1;
  // A label is 1 plus a lower bound on the distance to a target, or kUnreachable if there is no
  // path.
  static constexpr u32 kUnreachable = 0, kTarget = 1;
  // Work is counted in arcs scanned.
  static constexpr u64 kRelabelWork = 12;
  static constexpr u64 kTreeArcWork = 3;
  // Each merge takes this many relabels' worth of work off the stall. Good runs relabel less often.
  static constexpr u64 kRelabelsPerMerge = 12;

  struct Node {
    u32 parent;
    u32 up;              // The arc that carries this vertex's excess to or from its parent.
    u32 child;           // The first of a ring, in which those with this vertex's label come first.
    u32 next, previous;  // Siblings. For a strong root, `next` is the next of its label.
    u32 begin, end;      // The row.
    u32 current;         // No arc before this one is admissible.
  };

  struct Level {
    u32 first = kNone, last = kNone;  // The strong roots of this label.
    u32 count = 0;                    // All vertices of this label.
  };

  i64 excess(u32 u) const { return kSign * graph_.excess[u]; }

  void add_strong_root(u32 u) {
    Level& level = levels_[label_[u]];
    nodes_[u].next = kNone;
    (level.first == kNone ? level.first : nodes_[level.last].next) = u;
    level.last = u;
    top_ = std::max(top_, label_[u]);
    graph_.prefetch_arcs(nodes_[u].current);
  }

  // Makes u a tree of its own, and returns the work that this took.
  u64 make_singleton(u32 u) {
    const u32 begin = graph_.offsets[u], end = graph_.offsets[u + 1];
    nodes_[u] = {kNone, 0, kNone, kNone, kNone, begin, end, begin};
    if (label_[u] >= levels_.size()) levels_.resize(label_[u] + 1);
    low_byte_[u] = label_[u];
    ++levels_[label_[u]].count;
    if (excess(u) > 0) add_strong_root(u);
    return kRelabelWork + end - begin;
  }

  void prefetch_root(u32 u) const {
    graph_.prefetch_arcs(nodes_[u].current);
    __builtin_prefetch(&graph_.excess[u]);
    __builtin_prefetch(&label_[u]);
    if (nodes_[u].next != kNone) __builtin_prefetch(&nodes_[nodes_[u].next]);
  }

  // Computes the labels and makes every vertex a tree of its own. The search stops once it has
  // found all the excess, which in a small world is soon, and the other vertices get its last
  // label. Returns the work that this took.
  u64 start() {
    DistanceSearch distances(graph_.vertices);
    u64 cost = graph_.vertices;
    u32 strong = 0, beyond = kUnreachable;
    distances.restart(graph_.vertices, [&](u32 u) {
      strong += excess(u) > 0;
      return excess(u) < 0;
    });
    distances.run<kDirection>(
        graph_,
        [&](u32 u, u32 distance) {
          label_[u] = kTarget + distance;
          if (excess(u) <= 0 || --strong > 0) return DistanceSearch::kExpand;
          beyond = label_[u];
          return DistanceSearch::kStop;
        },
        [&](u32 u) {
          __builtin_prefetch(&graph_.excess[u]);
          __builtin_prefetch(&label_[u]);
        });
    levels_.resize(kTarget + 1);
    for (u32 u = 0; u < graph_.vertices; ++u) {
      if (label_[u] == kUnreachable) label_[u] = beyond;
      if (label_[u] != kUnreachable) cost += make_singleton(u);
    }
    return cost;
  }

  // Above a gap in the labels, a tree can reach no target.
  void drop_tree(u32 root) {
    stack_.assign(1, root);
    while (!stack_.empty()) {
      const u32 u = stack_.back();
      stack_.pop_back();
      --levels_[std::exchange(label_[u], kUnreachable)].count;
      for (u32 first = nodes_[u].child, child = first; child != kNone;) {
        stack_.push_back(child);
        if ((child = nodes_[child].next) == first) break;
      }
    }
  }

  // Walks the part of the tree that shares its root's label, depth first, until an arc leads one
  // label down. Each vertex that has none is relabelled after its children.
  void process(u32 root) {
    const Arc* const arcs = graph_.arcs.data();
    u32* const label = label_.data();
    u8* const low_byte = low_byte_.data();
    const u32 h = label[root];
    if (h + 1 == levels_.size()) levels_.emplace_back();
    for (u32 u = root;;) {
      Node* node = &nodes_[u];
      for (u32 a = node->current, end = h == kTarget ? 0 : node->end; a < end; ++a) {
        const u32 v = arcs[a].has_residual(kDirection) ? arcs[a].head : u;
        if (low_byte[v] == u8(h - 1) && label[v] == h - 1) {
          node->current = a;
          __builtin_prefetch(&arcs[arcs[a].reverse()]);
          __builtin_prefetch(&graph_.excess[arcs[a].head]);
          merge(u, a);
          ++merges_;
          return push_excess(root);
        }
      }
      node->current = node->end;
      while (node->child == kNone || label[node->child] != h) {
        low_byte[u] = ++label[u];
        --levels_[h].count;
        ++levels_[h + 1].count;
        node->current = node->begin;
        work_ += kRelabelWork + node->end - node->begin;
        if (u == root) return add_strong_root(root);
        u = node->parent;
        nodes_[u].child = node->next;  // The first child becomes the last.
        node = &nodes_[u];
      }
      u = node->child;
    }
  }

  void attach(u32 u, u32 parent, u32 up) {
    Node& node = nodes_[u];
    node.parent = parent;
    node.up = up;
    u32& first = nodes_[parent].child;
    if (first == kNone) {
      first = node.next = node.previous = u;
      return;
    }
    node.next = first;
    node.previous = std::exchange(nodes_[first].previous, u);
    nodes_[node.previous].next = u;
    if (label_[u] == label_[parent]) first = u;
  }

  void detach(u32 u) {
    Node& node = nodes_[u];
    u32& first = nodes_[node.parent].child;
    if (first == u) first = node.next == u ? kNone : node.next;
    nodes_[node.previous].next = node.next;
    nodes_[node.next].previous = node.previous;
    node.parent = kNone;
  }

  // Re-roots u's tree at u, and hangs it from the head of `arc`.
  void merge(u32 u, u32 arc) {
    u32 parent = graph_.arcs[arc].head;
    u32 up = kDirection == Direction::kForward ? arc : graph_.arcs[arc].reverse();
    while (nodes_[u].parent != kNone) {
      const u32 old_parent = nodes_[u].parent, old_up = nodes_[u].up;
      work_ += kTreeArcWork;
      detach(u);
      attach(u, parent, up);
      parent = std::exchange(u, old_parent);
      up = graph_.arcs[old_up].reverse();
    }
    attach(u, parent, up);
  }

  // Sends u's excess to its root. An arc that cannot take it all is cut, leaving a strong root.
  void push_excess(u32 u) {
    i64 amount = kSign * std::exchange(graph_.excess[u], 0);
    for (u32 parent; (parent = nodes_[u].parent) != kNone; u = parent) {
      work_ += kTreeArcWork;
      Arc& arc = graph_.arcs[nodes_[u].up];
      if (arc.residual < u64(amount)) {
        graph_.excess[u] = kSign * (amount - i64(arc.residual));
        amount = arc.residual;
        detach(u);
        add_strong_root(u);
        if (amount == 0) return;
      }
      graph_.push(arc, amount);
    }
    const bool was_strong = excess(u) > 0;
    graph_.excess[u] += kSign * amount;
    if (!was_strong && excess(u) > 0) add_strong_root(u);
  }

  ResidualGraph<Residual>& graph_;
  Team& team_;
  Buffer<u32> label_;
  Buffer<u8> low_byte_;  // Of each label. Scans read these first, since more of them fit in cache.
  Buffer<Node> nodes_;
  std::vector<Level> levels_;
  std::vector<u32> stack_;
  u32 top_ = kUnreachable;     // No strong root has a higher label.
  u64 work_ = 0, merges_ = 0;  // Since the last look at progress.
};

}  // namespace wbpr
