// The state that every `cpu` method works on, so that one can take over from another.
//
// All terminal arcs count as saturated, and the terminals are left out. What remains is to move
// excess to vertices with a deficit until no residual path leads from one to the other.
#pragma once

#include <algorithm>

#include "support/buffer.hpp"

namespace wbpr {

// Forward, excess travels to deficits. Backward, deficits travel against the arcs to excess.
enum class Way { kForward, kBackward };

constexpr Way opposite(Way way) { return way == Way::kForward ? Way::kBackward : Way::kForward; }

// The vertices that one thread works on, with the arcs among them. It touches nothing else.
struct Range {
  u32 first, size;

  // One of `parts` even shares of the vertices.
  static Range share(u64 vertices, u64 part, u64 parts) {
    const u32 first = vertices * part / parts;
    return {first, u32(vertices * (part + 1) / parts - first)};
  }

  u32 end() const { return first + size; }
  bool holds(u32 v) const { return v - first < size; }
};

template <class Residual>
struct ResidualGraph {
  struct Arc {
    u32 head;
    u32 link;  // Twice the reverse arc, plus 1 if that has residual: backward searches stay in row.
    Residual residual;

    u32 reverse() const { return link >> 1; }
    bool open(Way way) const { return way == Way::kForward ? residual != 0 : link & 1; }
  };

  u32 vertices = 0;
  Buffer<u32> offsets;
  Buffer<Arc> arcs;
  Buffer<i64> excess;          // Negative for a deficit.
  i64 supply = 0, demand = 0;  // The capacity out of the source, and into the sink.

  u32 degree(u32 u) const { return offsets[u + 1] - offsets[u]; }

  // Moves `amount` > 0 across an arc. The excesses are the caller's to update.
  void push(Arc& arc, Residual amount) const {
    Arc& back = arcs[arc.reverse()];
    arc.residual -= amount;
    arc.link |= 1;
    back.residual += amount;
    back.link = (back.link & ~1u) | (arc.residual != 0);
  }

  void prefetch_arcs(u32 first) const {
    const char* row = reinterpret_cast<const char*>(arcs.data() + first);
    __builtin_prefetch(row);
    __builtin_prefetch(row + 64);
  }

  // All of a row, up to the length from which the hardware takes over.
  void prefetch_row(u32 begin, u32 end) const {
    prefetch_arcs(begin);
    for (u32 a = begin + 10; a < std::min(end, begin + 100); a += 5) __builtin_prefetch(&arcs[a]);
  }
};

}  // namespace wbpr
