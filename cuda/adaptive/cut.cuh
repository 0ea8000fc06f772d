// The minimum cut of the preflow that Flow leaves, as a bool per vertex in args.output.
#pragma once

#include "adaptive/linked.cuh"
#include "adaptive/search.cuh"

DEVICE void set_side(const Arguments& args, u32 id, unsigned char of_source) {
  store(static_cast<unsigned char*>(args.output) + id, of_source);
}

// It only runs one wave, forwards. What the stranded excess reaches is
// what the source will reach once that excess is back.
template <class Residual>
struct Cut {
  static DEVICE u32 initially_active(const Arguments&) { return 0; }

  static DEVICE u32 seed(const Arguments& args, u32 id, Seeding seeding, u32& parked) {
    const Records records{args};
    const bool root = load(&args.excess[id]) > 0;
    const Vertex u = records.vertex(id);
    store(records.state(id), State{u.link, 0, root == seeding.parity, false}.packed());
    set_side(args, id, root || id == args.source);
    parked += id == args.source;  // Never found, so that the wave runs to its end.
    return root ? u.row.length() : 0;
  }

  static DEVICE Find discover(const Arguments& args, u32 a, u32, bool parity) {
    const Linked<Residual> layout{{args}};
    const LinkedArc arc = layout.arc(a);
    Vertex v = layout.vertex(arc.head);
    const bool found = v.parity != parity && layout.room(load(layout.word(arc.side)), arc.side) &&
                       layout.replace(arc.head, v, {v.link, 0, parity, false});
    if (!found) return {};
    set_side(args, arc.head, true);
    return {arc.head, v.row.length()};
  }

  DEVICE Cut(const Arguments&, Ranking, bool) {}

  template <class Team>
  DEVICE bool push(u32, Vertex, Team, Relay<kPending>&) const {
    return false;
  }
};
