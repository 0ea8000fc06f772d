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
#pragma once

#include <optional>
#include <vector>

#include "cpu/flow/methods/distances.hpp"
#include "cpu/method.hpp"
#include "graph/network.hpp"

namespace wbpr {

template <class Residual, Direction kDirection>
class Pseudoflow final : public Method {
 public:
  explicit Pseudoflow(ResidualGraph<Residual>& graph)
      : graph_(graph), distances_(std::in_place, graph) {}

  bool step(Team& team) override {
    const u64 before = work;
    if (levels_.empty()) {
      do work += distances_->step(team);
      while (distances_->is_searching() && work < before + team.grain());
      if (distances_->is_searching()) return false;
      if (distances_->sources.empty()) return true;
      start();
      return false;
    }
    const u64 until = work + std::min<u64>(team.grain(), start_work_ / 4 + 1);
    merges_ = 0;
    while (work < until) {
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
    }
    stall_ += work - before;
    stall_ -= std::min(stall_, merges_ * (kRelabelsPerMerge * start_work_ / (graph_.vertices + 1)));
    return false;
  }

  bool has_delivered() const { return has_delivered_; }
  // The length of the present stall, as a multiple of what the start cost.
  double stall() const { return double(stall_) / start_work_; }

 private:
  using Arc = typename ResidualGraph<Residual>::Arc;
  static constexpr i64 kSign = sign_of(kDirection);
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

  [[gnu::always_inline]] void prefetch_root(u32 u) const {
    graph_.prefetch_arcs(nodes_[u].current);
    __builtin_prefetch(&graph_.excess[u]);
    __builtin_prefetch(&label_[u]);
    if (nodes_[u].next != kNone) __builtin_prefetch(&nodes_[nodes_[u].next]);
  }

  // Takes the labels from the search, and makes every vertex a tree of its own.
  void start() {
    levels_.resize(kTarget + distances_->highest() + 1);
    label_ = std::move(distances_->label);
    const std::vector<u32> strong = std::move(distances_->sources);
    distances_.reset();
    low_byte_ = Buffer<u8>(graph_.vertices, Fill::kAnything);
    nodes_ = Buffer<Node>(graph_.vertices, Fill::kAnything);
    start_work_ = graph_.vertices;
    for (u32 u = 0; u < graph_.vertices; ++u) {
      low_byte_[u] = ++label_[u];  // The label of a vertex that is cut off wraps to kUnreachable.
      if (label_[u] == kUnreachable) continue;
      const u32 begin = graph_.offsets[u], end = graph_.offsets[u + 1];
      nodes_[u] = {kNone, 0, kNone, kNone, kNone, begin, end, begin};
      ++levels_[label_[u]].count;
      start_work_ += kRelabelWork + end - begin;
    }
    for (u32 u : strong) add_strong_root(u);
    work += graph_.vertices;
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
        work += kRelabelWork + node->end - node->begin;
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
      work += kTreeArcWork;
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
      work += kTreeArcWork;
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
    has_delivered_ |= excess(u) < 0;
    graph_.excess[u] += kSign * amount;
    if (!was_strong && excess(u) > 0) add_strong_root(u);
  }

  ResidualGraph<Residual>& graph_;
  std::optional<Distances<Residual, kDirection>> distances_;  // Until the labels are known.
  Buffer<u32> label_;
  Buffer<u8> low_byte_;  // Of each label. Scans read these first, since more of them fit in cache.
  Buffer<Node> nodes_;
  std::vector<Level> levels_;
  std::vector<u32> stack_;
  u32 top_ = kUnreachable;  // No strong root has a higher label.
  bool has_delivered_ = false;
  u64 merges_ = 0;  // In this step.
  u64 start_work_ = 1, stall_ = 0;
};

// The pseudoflow method, restarted in the other direction after a stall: a stretch with many
// relabels and few merges. A restart gives exact labels, but discards the forest. So each run that
// has delivered nothing makes the next one more patient.
template <class Residual>
class RestartingPseudoflow final : public Method {
 public:
  RestartingPseudoflow(ResidualGraph<Residual>& graph, Direction first) : graph_(graph) {
    if (first == Direction::kForward) {
      forward_.emplace(graph);
    } else {
      backward_.emplace(graph);
    }
  }

  bool step(Team& team) override {
    return forward_ ? step(forward_, backward_, team) : step(backward_, forward_, team);
  }

  Outlook outlook() const override {
    if (fruitless_runs_ == 0) return Outlook::kGood;
    return fruitless_runs_ < kMostFruitlessRuns ? Outlook::kFair : Outlook::kUnknown;
  }

 private:
  // The patience grows by these factors after a run that has delivered something, and after one
  // that has not. Because it always grows, some run finishes.
  static constexpr double kAfterDelivery = 1.05, kAfterNothing = 1.5;
  // Where the method does well, it delivers in one direction or the other.
  static constexpr int kMostFruitlessRuns = 3;

  template <class Own, class Other>
  bool step(Own& own, Other& other, Team& team) {
    const bool finished = own->step(team);
    work = earlier_work_ + own->work;
    if (!finished && own->stall() > patience_) {
      patience_ *= own->has_delivered() ? kAfterDelivery : kAfterNothing;
      fruitless_runs_ = own->has_delivered() ? 0 : fruitless_runs_ + 1;
      earlier_work_ = work;
      own.reset();
      other.emplace(graph_);
    }
    return finished;
  }

  ResidualGraph<Residual>& graph_;
  std::optional<Pseudoflow<Residual, Direction::kForward>> forward_;
  std::optional<Pseudoflow<Residual, Direction::kBackward>> backward_;
  double patience_ = 1;  // The longest stall, as a multiple of what a start costs.
  u64 earlier_work_ = 0;
  int fruitless_runs_ = 0;  // How many in a row have delivered nothing.
};

}  // namespace wbpr
