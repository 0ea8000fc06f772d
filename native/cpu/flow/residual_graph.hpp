// The residual graph that every flow method of `cpu` works on, so that one can take over from
// another.
//
// It holds a pseudoflow. All arcs of the source and the sink count as saturated, and the terminals
// are left out, so each vertex starts with an excess or a deficit. What remains is to move excess
// to the deficits until no residual path leads from one to the other.
#pragma once

#include <algorithm>

#include "support/buffer.hpp"
#include "support/copy.hpp"
#include "support/journal.hpp"
#include "support/team.hpp"

namespace wbpr {

// Forward, excess travels to deficits. Backward, deficits travel against the arcs to excess.
enum class Direction { kForward, kBackward };

constexpr Direction opposite(Direction direction) {
  return direction == Direction::kForward ? Direction::kBackward : Direction::kForward;
}

// What an excess is multiplied by, so that it is positive if it is to travel.
constexpr i64 sign_of(Direction direction) { return direction == Direction::kForward ? 1 : -1; }

// Where a limit on work is a number of searches of the graph, a search counts as at least this
// much. On a smaller graph, changing the method would cost more than it could save.
constexpr u64 kLeastSearch = 320'000;

// The vertices that one thread works on, with the arcs among them. It touches nothing else.
struct Range {
  u32 first, size;

  u32 end() const { return first + size; }
  bool holds(u32 v) const { return v - first < size; }
};

template <class Residual>
struct ResidualGraph {
  struct Arc {
    u32 head;
    // Twice the index of the reverse arc, plus 1 if that arc has residual capacity. With this bit,
    // a backward search never has to read the reverse arc.
    u32 link;
    Residual residual;

    u32 reverse() const { return link >> 1; }
    // Whether this arc (forward) or its reverse (backward) has residual capacity.
    bool has_residual(Direction direction) const {
      return direction == Direction::kForward ? residual != 0 : link & 1;
    }
  };

  u32 vertices = 0;
  Buffer<u32> offsets;
  Buffer<Arc> arcs;
  Buffer<i64> excess;          // Negative for a deficit.
  i64 supply = 0, demand = 0;  // The capacity out of the source, and into the sink.
  Journal* pushed = nullptr;   // If set, each arc that flow is pushed across is added.

  u64 search_work() const { return u64{vertices} * kVertexWork + arcs.size(); }
  u64 bytes() const {
    return u64{vertices} * (sizeof(u32) + sizeof(i64)) + arcs.size() * sizeof(Arc);
  }
  u32 degree(u32 u) const { return offsets[u + 1] - offsets[u]; }

  // A copy that has no journal.
  ResidualGraph copy(Team& team) const {
    return {vertices, copy_of(offsets, team), copy_of(arcs, team), copy_of(excess, team), supply,
            demand};
  }

  // Moves `amount` > 0 across an arc. The excesses are the caller's to update.
  void push(Arc& arc, Residual amount) const {
    Arc& back = arcs[arc.reverse()];
    if (pushed) [[unlikely]]
      pushed->add(arc.reverse());
    arc.residual -= amount;
    arc.link |= 1;
    back.residual += amount;
    back.link = (back.link & ~1u) | (arc.residual != 0);
  }

  // Sets the residual capacities of an arc and of its reverse.
  void assign(Arc& arc, Residual there, Residual back) const {
    Arc& reverse = arcs[arc.reverse()];
    arc.residual = there;
    arc.link = (arc.link & ~1u) | (back != 0);
    reverse.residual = back;
    reverse.link = (reverse.link & ~1u) | (there != 0);
  }

  // Without always_inline, GCC drops a call that only prefetches.
  [[gnu::always_inline]] void prefetch_arcs(u32 first) const {
    const char* row = reinterpret_cast<const char*>(arcs.data() + first);
    __builtin_prefetch(row);
    __builtin_prefetch(row + 64);
  }

  // Prefetches a row, up to the length from which the hardware's prefetcher takes over.
  [[gnu::always_inline]] void prefetch_row(u32 begin, u32 end) const {
    prefetch_arcs(begin);
    for (u32 a = begin + 10; a < std::min(end, begin + 100); a += 5) __builtin_prefetch(&arcs[a]);
  }
};

}  // namespace wbpr
