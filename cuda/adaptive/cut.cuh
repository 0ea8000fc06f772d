// Finds the minimum cut of the preflow that Flow leaves, as a bool per vertex in args.output.
//
// This method never pushes. It runs one search, forwards from the vertices that still have excess.
// What they reach is what the source will reach once that excess has been returned to it.
#pragma once

#include "adaptive/linked.cuh"
#include "adaptive/search.cuh"

DEVICE void set_side(const Arguments& args, u32 id, unsigned char on_source_side) {
  store(static_cast<unsigned char*>(args.output) + id, on_source_side);
}

template <class Residual>
struct Cut {
  static DEVICE u32 initially_active(const Arguments&) { return 0; }

  static DEVICE u32 start_search(const Arguments& args, u32 id, SearchStart start, u32& parked) {
    const Vertices vertices{args};
    const bool root = load(&args.excess[id]) > 0;
    const Vertex u = vertices.vertex(id);
    vertices.set_state(id, {u.link, 0, start.parity_for(root), false});
    set_side(args, id, root || id == args.source);
    // With nothing parked, the kernel would stop at once. The source has no arcs here, so counting
    // it as parked makes the search run to its end.
    parked += id == args.source;
    return root ? u.row.length() : 0;
  }

  static DEVICE Discovery discover(const Arguments& args, u32 a, u32, bool parity) {
    const Linked<Residual> layout{{args}};
    const LinkedArc arc = layout.arc(a);
    Vertex v = layout.vertex(arc.head);
    const bool found = v.parity != parity &&
                       layout.residual(load(layout.word(arc.side)), arc.side) &&
                       layout.replace(arc.head, v, {v.link, 0, parity, false});
    if (!found) return {};
    set_side(args, arc.head, true);
    return {arc.head, v.row.length()};
  }

  DEVICE Cut(const Arguments&, Ranking, bool) {}

  template <class Team>
  DEVICE bool discharge(u32, Vertex, Team, ActiveQueue&) const {
    return false;
  }
};
