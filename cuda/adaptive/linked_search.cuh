// How a search (search.cuh) moves on linked rows. It goes against the residual arcs, as a global
// relabel does, or with them if `kForward`.
#pragma once

#include "adaptive/linked.cuh"
#include "adaptive/search.cuh"

template <class Residual, bool kForward>
struct LinkedSearch {
  using Arc = u64;
  using Layout = Linked<Residual>;

  static DEVICE u32 lowest_root(const Arguments&) { return 0; }
  static DEVICE u32 reachable(const Arguments& args) { return args.vertices; }

  static DEVICE Target target(const Arguments& args, u32 id, u32 stamp) {
    const Vertex v = Vertices{args}.vertex(id);
    return v.stamp == stamp ? Target{} : Target{id, v, v.row};
  }

  // A narrow arc says by itself whether the search can cross it. For a wide one, that takes a load,
  // which waits for the head's stamp only if the frontier is `large`.
  static DEVICE Target target_across(const Arguments& args, Arc arc, u32, u32 stamp, bool large) {
    const Layout layout{{args}};
    if (Layout::kNarrow && !layout.is_open(arc, !kForward)) return {};
    const Vertex v = layout.vertex(layout.head(arc));
    if (large && v.stamp == stamp) return {};
    const bool open = layout.is_open(arc, !kForward);
    return open && v.stamp != stamp ? Target{layout.head(arc), v, v.row} : Target{};
  }

  static DEVICE u32 reverse(const Arguments& args, Arc arc, const Target& head) {
    return Layout{{args}}.near_reverse(arc, head.vertex.row);
  }

  static DEVICE u32 reached_height(const Arguments& args, Arc arc, u32 stamp) {
    const Layout layout{{args}};
    if (Layout::kNarrow && !layout.is_open(arc, kForward)) return kNone;
    const State head = layout.state(layout.head(arc));
    const bool reached = head.stamp == stamp && head.height != kUnreachable;
    return reached && layout.is_open(arc, kForward) ? head.height : kNone;
  }

  // `arc` becomes the target's current arc.
  static DEVICE Reached reach(const Arguments& args, Target& target, u32 arc, u32 height,
                              u32 stamp) {
    while (!Vertices{args}.replace(target.id, target.vertex, {arc, height, stamp, false})) {
      if (target.vertex.stamp == stamp) return {};
    }
    return {true, target.vertex.parked};
  }
};
