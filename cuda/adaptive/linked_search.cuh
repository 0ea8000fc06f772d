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

  static DEVICE Target target_across(const Arguments& args, Arc bits, u32, u32 stamp, bool wide) {
    const Layout layout{{args}};
    const LinkedArc arc = LinkedArc::unpack(bits);
    const u32 side = arc.side ^ !kForward;
    const Vertex v = layout.vertex(arc.head);
    if (wide && v.stamp == stamp) return {};
    const u64 word = wide ? load_coherent(layout.word(side)) : load_alongside(layout.word(side));
    return v.stamp == stamp || layout.residual(word, side) == 0 ? Target{}
                                                                : Target{arc.head, v, v.row};
  }

  static DEVICE u32 reverse(Arc bits, const Target& head) {
    return LinkedArc::unpack(bits).near_reverse(head.vertex.row);
  }

  static DEVICE u32 reached_height(const Arguments& args, Arc bits, u32 stamp) {
    const Layout layout{{args}};
    const LinkedArc arc = LinkedArc::unpack(bits);
    const u32 side = arc.side ^ kForward;
    const State head = layout.state(arc.head);
    const bool reached = head.stamp == stamp && head.height != kUnreachable;
    return reached && layout.residual(load_coherent(layout.word(side)), side) ? head.height : kNone;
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
