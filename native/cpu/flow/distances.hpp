// The breadth-first search that gives the flow methods their labels.
#pragma once

#include "cpu/flow/residual_graph.hpp"
#include "support/bits.hpp"

namespace wbpr {

// Queues vertices in order of their distance to a target.
class DistanceSearch {
 public:
  enum Next { kExpand, kSkip, kStop };

  explicit DistanceSearch(u32 vertices)
      : seen_(vertices), queue_(size_t{vertices} + 1, Fill::kAnything) {}

  // Starts again from the vertices for which is_target(u) holds.
  template <class IsTarget>
  void restart(u32 vertices, IsTarget is_target) {
    seen_.clear();
    u32 size = 0;
    for (u32 u = 0; u < vertices; ++u) {
      if (!is_target(u)) continue;
      seen_.add(u);
      queue_[size++] = u;
    }
    size_ = size;
  }

  // Searches outwards from the targets, against the direction in which flow is to travel. Calls
  // visit(u, distance), which says what to do next, and prefetch(u) a little before that.
  template <Direction kDirection, class Residual, class Visit, class Prefetch>
  void run(const ResidualGraph<Residual>& graph, Visit visit, Prefetch prefetch) {
    const u32* const offsets = graph.offsets.data();
    const auto* const arcs = graph.arcs.data();
    u32* const queue = queue_.data();
    for (u32 next = 0, size = size_, distance = 0, level_end = size; next < size; ++next) {
      if (next == level_end) {
        level_end = size;
        ++distance;
      }
      if (next + 16 < size) __builtin_prefetch(&offsets[queue[next + 16]]);
      if (next + 8 < size) {
        graph.prefetch_row(offsets[queue[next + 8]], offsets[queue[next + 8] + 1]);
        prefetch(queue[next + 8]);
      }
      const u32 u = queue[next];
      const Next step = visit(u, distance);
      if (step == kStop) return;
      if (step == kSkip) continue;
      const auto *arc = arcs + offsets[u], *const end = arcs + offsets[u + 1];
      if (end - arc > 16) {
        for (; arc < end; ++arc) {
          const u32 v = arc->head;
          if (!(arc->has_residual(opposite(kDirection)) & !seen_[v])) continue;
          seen_.add(v);
          queue[size++] = v;
        }
      }
      // Branch-free: in a short row, whether a neighbour is new cannot be predicted.
      for (; arc < end; ++arc) {
        const u32 v = arc->head;
        const bool found = arc->has_residual(opposite(kDirection)) & !seen_[v];
        seen_.add(v, found);
        queue[size] = v;
        size += found;
      }
    }
  }

 private:
  Bits seen_;
  Buffer<u32> queue_;
  u32 size_ = 0;
};

}  // namespace wbpr
