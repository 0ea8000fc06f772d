// Highest-label pseudoflow (Hochbaum's algorithm), with the gap rule and with the global
// relabelling of push-relabel.
//
// The vertices form a forest in which only roots hold excess or a deficit. A root with excess is
// strong. Labels are valid as in push-relabel, and never fall from a root to its leaves. The
// highest strong tree either merges into a tree one label lower and sends its excess to the new
// root, splitting at the arcs that it fills, or has its lowest vertices relabelled.
//
// Labels only rise, so there are O(VE) merges of O(V) each. A global relabel dissolves the forest,
// which would break that bound, so it happens only after a search's worth of other work, and no
// more than V times.
#pragma once

#include <vector>

#include "cpu/distances.hpp"
#include "flow/network.hpp"
#include "flow/team.hpp"

namespace wbpr {

template <class Residual, Way kWay>
class Pseudoflow {
 public:
  // Works on the vertices first .. last - 1 and the arcs among them, and touches nothing else.
  Pseudoflow(ResidualGraph<Residual>& graph, u32 first, u32 last, Team& team)
      : graph_(graph),
        team_(team),
        label_(graph.vertices),
        nodes_(graph.vertices),
        live_(last - first + 1),
        live_count_(last - first),
        relabels_left_(last - first) {
    for (u32 u = first; u < last; ++u) {
      live_[u - first] = u;
      label_[u] = kTarget;
    }
  }

  // With `nearby`, most excess is expected to find a deficit within a few arcs: searching the
  // whole graph is put off, and the newest strong root goes first, while it is still in cache.
  //
  // Returns whether it finished. It gives up after `allowance` work, leaving a valid state.
  bool run(bool nearby, u64 allowance = UINT64_MAX) {
    nearby_ = nearby;
    nearby ? start_flat() : first_relabel();
    while (true) {
      while (top_ > kOut && levels_[top_].first == kNone) --top_;
      if (top_ == kOut) return true;
      const u32 root = levels_[top_].first;
      levels_[top_].first = nodes_[root].next;
      if (top_ > kTarget && levels_[top_ - 1].count == 0) {
        drop_tree(root);
      } else {
        process(root);
      }
      if (work_ > checkpoint_) {
        team_.poll();
        if (work_ > allowance) return false;
        if (work_ > relabel_at_ && relabels_left_ > 0) global_relabel();
        checkpoint_ = std::min(work_ + (1 << 16), relabels_left_ > 0 ? relabel_at_ : UINT64_MAX);
      }
    }
  }

 private:
  using Arc = typename ResidualGraph<Residual>::Arc;
  static constexpr i64 kSign = kWay == Way::kForward ? 1 : -1;
  // Work is counted in arcs scanned.
  static constexpr u64 kVertexWork = 12;
  static constexpr u64 kTreeArcWork = 3;
  // The work allowed between global relabels, and before the first if that is put off, in searches.
  static constexpr u64 kInterval = 2, kFlatInterval = 4;

  struct Node {
    u32 parent;
    u32 up;              // The arc that carries this vertex's excess to or from its parent.
    u32 child;           // The first; the others follow by `next`.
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
    if (nearby_) {
      nodes_[u].next = std::exchange(level.first, u);
    } else {
      nodes_[u].next = kNone;
      (level.first == kNone ? level.first : nodes_[level.last].next) = u;
      level.last = u;
    }
    top_ = std::max(top_, label_[u]);
    graph_.prefetch_arcs(nodes_[u].current);
  }

  // Makes u a tree of its own, and returns the work that this took.
  u64 plant(u32 u) {
    const u32 begin = graph_.offsets[u], end = graph_.offsets[u + 1];
    nodes_[u] = {kNone, 0, kNone, kNone, kNone, begin, end, begin};
    if (label_[u] >= levels_.size()) levels_.resize(label_[u] + 1);
    ++levels_[label_[u]].count;
    if (excess(u) > 0) add_strong_root(u);
    return kVertexWork + end - begin;
  }

  void start_flat() {
    levels_.resize(kTarget + 2);
    for (u32 i = 0; i < live_count_; ++i) {
      label_[live_[i]] += excess(live_[i]) >= 0;
      relabel_at_ += kFlatInterval * plant(live_[i]);
    }
  }

  // Searches only until it has found all the excess, which in a small world is soon. The other
  // vertices get the next label, and are planted in the order in which they lie in memory.
  void first_relabel() {
    u32 targets = 0, strong = 0;
    const u32 first = live_[0], last = first + live_count_;
    for (u32 u = first; u < last; ++u) {
      label_[u] = excess(u) < 0 ? kTarget : kUnseen;
      live_[targets] = u;
      targets += excess(u) < 0;
      strong += excess(u) > 0;
    }
    u32 beyond = kOut;
    label_by_distance<kWay>(
        graph_, label_.data(), live_.data(), targets,
        [&](u32 u) {
          if (excess(u) > 0 && --strong == 0) beyond = label_[u] + 1;
          return beyond == kOut;
        },
        [&](u32 u) { __builtin_prefetch(&graph_.excess[u]); });
    levels_.resize(kTarget + 1);
    for (u32 u = first; u < last; ++u) {
      live_[u - first] = u;
      if (label_[u] == kUnseen) label_[u] = beyond;
      if (label_[u] != kOut) work_ += plant(u);
    }
    relabel_at_ = work_ + kInterval * work_;
  }

  void global_relabel() {
    u32 targets = 0;
    for (u32 i = 0; i < live_count_; ++i) {
      const u32 u = live_[i];
      if (label_[u] == kOut) continue;
      const bool target = label_[u] == kTarget && excess(u) < 0;
      label_[u] = target ? kTarget : kUnseen;
      live_[targets] = u;
      targets += target;
    }
    levels_.assign(kTarget + 1, {});
    top_ = kOut;
    u64 cost = 0;
    // A vertex left unseen cannot reach a target, now or later, and no label is next to its own.
    live_count_ = label_by_distance<kWay>(
        graph_, label_.data(), live_.data(), targets,
        [&](u32 u) {
          cost += plant(u);
          return true;
        },
        [&](u32 u) {
          __builtin_prefetch(&nodes_[u]);
          __builtin_prefetch(&graph_.excess[u]);
        });
    work_ += cost;
    relabel_at_ = work_ + kInterval * cost;
    --relabels_left_;
  }

  // Above a gap in the labels, a tree can reach no target.
  void drop_tree(u32 root) {
    stack_.assign(1, root);
    while (!stack_.empty()) {
      const u32 u = stack_.back();
      stack_.pop_back();
      --levels_[std::exchange(label_[u], kOut)].count;
      for (u32 child = nodes_[u].child; child != kNone; child = nodes_[child].next) {
        stack_.push_back(child);
      }
    }
  }

  // Walks the part of the tree that shares its root's label, depth first, until an arc leads one
  // label down. Each vertex that has none is relabelled after its children.
  void process(u32 root) {
    const Arc* const arcs = graph_.arcs.data();
    u32* const label = label_.data();
    const u32 h = label[root];
    if (h + 1 == levels_.size()) levels_.emplace_back();
    for (u32 u = root;;) {
      Node* node = &nodes_[u];
      for (u32 a = node->current, end = h == kTarget ? 0 : node->end; a < end; ++a) {
        if ((label[arcs[a].head] == h - 1) & arcs[a].open(kWay)) {
          node->current = a;
          merge(u, a);
          return push_excess(root);
        }
      }
      node->current = node->end;
      u32 next = node->child;
      while (true) {
        while (next != kNone && label[next] != h) next = nodes_[next].next;
        if (next != kNone) break;
        ++label[u];
        --levels_[h].count;
        ++levels_[h + 1].count;
        node->current = node->begin;
        work_ += kVertexWork + node->end - node->begin;
        if (u == root) return add_strong_root(root);
        next = node->next;
        u = node->parent;
        node = &nodes_[u];
      }
      u = next;
    }
  }

  void attach(u32 u, u32 parent, u32 up) {
    Node& node = nodes_[u];
    node.parent = parent;
    node.up = up;
    node.previous = kNone;
    node.next = std::exchange(nodes_[parent].child, u);
    if (node.next != kNone) nodes_[node.next].previous = u;
  }

  void detach(u32 u) {
    Node& node = nodes_[u];
    (node.previous == kNone ? nodes_[node.parent].child : nodes_[node.previous].next) = node.next;
    if (node.next != kNone) nodes_[node.next].previous = node.previous;
    node.parent = kNone;
  }

  // Re-roots u's tree at u, and hangs it from the head of `arc`.
  void merge(u32 u, u32 arc) {
    u32 parent = graph_.arcs[arc].head;
    u32 up = kWay == Way::kForward ? arc : graph_.arcs[arc].reverse();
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
  Buffer<Node> nodes_;
  Buffer<u32> live_;  // The vertices that the last global relabel reached.
  u32 live_count_;
  u32 relabels_left_;
  std::vector<Level> levels_;
  std::vector<u32> stack_;
  u32 top_ = kOut;  // No strong root has a higher label.
  bool nearby_ = false;
  u64 work_ = 0, checkpoint_ = 0, relabel_at_ = 0;
};

}  // namespace wbpr
