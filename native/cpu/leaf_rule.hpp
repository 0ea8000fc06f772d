// Karp and Sipser's rule, on the edge list: some maximum matching uses the only edge of a leaf.
//
// Each round matches the leaves and drops the edges that this covers. It streams over the edges
// and keeps one byte per vertex, so a skewed graph shrinks to a small core before any row is built.
#pragma once

#include <span>
#include <vector>

#include "cpu/matching.hpp"

namespace wbpr {

class LeafRule {
 public:
  LeafRule(const Bipartite& graph, Team& team)
      : graph_(graph),
        team_(team),
        parts_(std::min(team.parts_for(graph.edges), 4)),
        edges_(graph.edges),
        ends_(parts_) {}

  // Adds forced edges to `matching`, and returns the edges between vertices still unmatched, which
  // live as long as this object.
  // Rounds go on while they shrink the list by a fixed share, so the time is linear.
  std::span<Edge> run(std::vector<Edge>& matching) {
    const size_t vertices = size_t{graph_.left_count} + graph_.right_count;
    for (int part = 0; part < parts_; ++part) degrees_.emplace_back(vertices);
    state_ = Buffer<u8>(vertices);
    team_.split(parts_, graph_.edges, [&](int part, size_t begin, size_t end) {
      keep<false>(part, end - begin, [&, begin](size_t i) {
        return Edge{graph_.left[begin + i], graph_.left_count + graph_.right[begin + i]};
      });
    });
    for (size_t before = graph_.edges, after;; before = after) {
      gather_degrees();
      if (!match_leaves(matching)) break;
      team_.run(parts_, [&](int part) {
        const Edge* edges = begin(part);
        keep<true>(part, ends_[part] - edges, [edges](size_t i) { return edges[i]; });
      });
      after = 0;
      for (int part = 0; part < parts_; ++part) after += ends_[part] - begin(part);
      if (after * 16 >= before * 15 || after * 32 < vertices) break;
    }
    Edge* end = edges_.data();
    for (int part = 0; part < parts_; ++part) {
      for (const Edge* edge = begin(part); edge < ends_[part]; ++edge) {
        *end++ = {edge->left, edge->right - graph_.left_count};
      }
    }
    return {edges_.data(), end};
  }

 private:
  static constexpr u8 kLeaf = 1, kMatched = 2;

  Edge* begin(int part) const { return edges_.data() + graph_.edges * part / parts_; }

  // Stores a part's edges, less the covered ones if kFilter, and counts their ends' degrees in
  // unary: 0, 1, or 3 for more.
  template <bool kFilter, class EdgeAt>
  void keep(int part, size_t count, EdgeAt edge_at) {
    const u8* const state = state_.data();
    Edge *const first = begin(part), *end = first;
    for (size_t i = 0; i < count; ++i) {
      const Edge edge = *end = edge_at(i);
      end += !kFilter || (state[edge.left] | state[edge.right]) < kMatched;
    }
    u8* const degree = degrees_[part].data();
    for (const Edge* edge = first; edge < end; ++edge) {
      const auto [u, v] = *edge;
      degree[u] = (degree[u] << 1 | 1) & 3;
      degree[v] = (degree[v] << 1 | 1) & 3;
    }
    ends_[part] = end;
  }

  // A matched vertex has no edges left, so its state can be overwritten.
  void gather_degrees() {
    u8* const state = state_.data();
    u8* const total = degrees_[0].data();
    const size_t vertices = state_.size();
    for (int part = 1; part < parts_; ++part) {
      u8* const degree = degrees_[part].data();
      for (size_t v = 0; v < vertices; ++v) total[v] += std::exchange(degree[v], 0);
    }
    for (size_t v = 0; v < vertices; ++v) state[v] = std::exchange(total[v], 0) == 1;
  }

  // Returns whether there was any.
  bool match_leaves(std::vector<Edge>& matching) {
    u8* const state = state_.data();
    if (std::ranges::find(state_, kLeaf) == state_.end()) return false;
    for (int part = 0; part < parts_; ++part) {
      for (const Edge *edge = begin(part), *end = ends_[part]; edge < end; ++edge) {
        const auto [u, v] = *edge;
        if ((state[u] | state[v]) != kLeaf) continue;
        state[u] = state[v] = kMatched;
        matching.push_back({u, v - graph_.left_count});
      }
    }
    return true;
  }

  const Bipartite& graph_;
  Team& team_;
  const int parts_;
  Buffer<Edge> edges_;  // Right vertices are numbered after the left ones.
  std::vector<Edge*> ends_;
  std::vector<Buffer<u8>> degrees_;
  Buffer<u8> state_;
};

}  // namespace wbpr
