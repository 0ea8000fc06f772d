// Finds the minimum cut of the preflow that Flow leaves, as a bool per vertex in args.output.
//
// This method never pushes. It runs one search, forwards from the vertices that still have excess.
// What they reach is what the source will reach once that excess has been returned to it.
#pragma once

#include "adaptive/linked_search.cuh"

template <class Residual>
struct Cut : LinkedSearch<Residual, true> {
  static constexpr bool kStartsGreedily = false;

  // Clears the stamps of the flow's searches, so that only this search's is not 0.
  static DEVICE u32 start_search(const Arguments& args, u32 id, SearchStart start, u32& parked) {
    const Vertices vertices{args};
    const bool root = load(&args.excess[id]) > 0 || id == args.source;
    const Vertex u = vertices.vertex(id);
    vertices.set_state(id, {u.link, 0, root ? start.stamp : 0, false});
    // With nothing parked, the kernel would stop at once. The source has no arcs here, so counting
    // it as parked makes the search run to its end.
    parked += id == args.source;
    return root ? u.row.length() : 0;
  }

  static DEVICE void write_sides(const Arguments& args) {
    each_by_thread(args.vertices, [&](u32 id) {
      const unsigned char on_source_side = Vertices{args}.state(id).stamp != 0;
      store(static_cast<unsigned char*>(args.output) + id, on_source_side);
    });
  }

  static DEVICE u64 stranded(const Arguments&, u32) { return 0; }

  DEVICE Cut(const Arguments&, Ranking, bool) {}

  template <class Team>
  DEVICE bool discharge(u32, Vertex, Team, ActiveQueue&) const {
    return false;
  }
};
