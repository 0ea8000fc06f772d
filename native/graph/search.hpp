// Breadth-first searches for far vertices, from which terminals are picked.
#pragma once

#include <algorithm>
#include <vector>

#include "graph/network.hpp"
#include "support/bits.hpp"
#include "support/rows.hpp"

namespace wbpr {

class Searcher {
 public:
  // Uses the arcs that have capacity. Rows are sorted, so that the order of the input does not
  // matter.
  explicit Searcher(const Network& graph)
      : vertices_(graph.vertices), rows_(group_by_row(graph.vertices, [&](auto put) {
          for (size_t arc = 0; arc < graph.arcs; ++arc) {
            if (graph.capacities[arc] > 0) put(graph.tails[arc], graph.heads[arc]);
          }
        })) {
    for (u32 u = 0; u < vertices_; ++u) {
      if (!std::is_sorted(row(u), row(u + 1))) std::sort(row(u), row(u + 1));
    }
  }

  // The vertices that have an arc.
  std::vector<u32> starts() const {
    std::vector<u32> found;
    for (u32 u = 0; u < vertices_; ++u) {
      if (row(u) != row(u + 1)) found.push_back(u);
    }
    return found;
  }

  // Returns the depth of a search from `start`, and the last `keep` vertices that it reached,
  // farthest first. `start` is never among them.
  std::pair<u32, std::vector<u32>> farthest(u32 start, size_t keep) const {
    if (start >= vertices_) throw std::invalid_argument("the start is not a vertex");
    Buffer<u32> queue(vertices_);
    Bits reached(vertices_);
    size_t size = 0;
    const auto reach = [&](u32 v) {
      if (reached[v]) return;
      reached.add(v);
      queue[size++] = v;
    };
    reach(start);
    u32 depth = 0;
    for (size_t next = 0, level_end = 1; next < size; ++next) {
      if (next == level_end) {
        ++depth;
        level_end = size;
      }
      if (next + 2 * kAhead < size) {
        __builtin_prefetch(&rows_.offsets[queue[next + 2 * kAhead]]);
        for (int line = 0; line < 3; ++line)
          __builtin_prefetch(row(queue[next + kAhead]) + 16 * line);
      }
      std::for_each(row(queue[next]), row(queue[next] + 1), reach);
    }
    const auto last = std::make_reverse_iterator(queue.data() + size);
    return {depth, {last, last + std::min(keep, size - 1)}};
  }

 private:
  static constexpr size_t kAhead = 8;

  u32* row(u32 u) const { return rows_.values.data() + rows_.offsets[u]; }

  const u32 vertices_;
  const Rows rows_;
};

}  // namespace wbpr
