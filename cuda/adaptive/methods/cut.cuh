// Finds the minimum cut of the pseudoflow that Flow leaves, as a bool per vertex in args.output.
//
// This method never pushes. It runs one search, forwards from the vertices that still have excess.
// What they reach is what the source will reach once that excess has been returned to it. If the
// network has been reversed, the search runs backwards from the deficits instead.
#pragma once

#include "adaptive/methods/linked_search.cuh"

template <class Residual>
class Cut : public LinkedSearch<Residual> {
  using Base = LinkedSearch<Residual>;
  using Base::args_, Base::labels_;

 public:
  static constexpr bool kPushes = false, kStartsGreedily = false, kKeepsPace = false;

  DEVICE Cut(const Arguments& args, const Orders& orders)
      : Base(args, orders.labels, !args.reversed) {}

  static DEVICE u64 stranded(const Arguments&, u32) { return 0; }

  DEVICE bool is_root(u32, const BlockQueue&) const { return false; }  // Its one search resets.

  DEVICE Row reset(u32 id, bool& parked) const {
    const i64 excess = load(&args_.excess[id]);
    const bool root =
        args_.reversed ? excess < 0 || id == args_.sink : excess > 0 || id == args_.source;
    store(&args_.marks[id], mark_of(root ? labels_.base : kUnreachable));
    // With nothing parked, the kernel would stop at once. The source has no arcs here, so counting
    // it as parked makes the search run to its end.
    parked = id == args_.source;
    return root ? row_of(args_, id) : Row{};
  }

  static DEVICE void write_sides(const Arguments& args) {
    each_by_thread(args.vertices, [&](u32 id) {
      const unsigned char on_source_side = label_of(load(&args.marks[id])) != kUnreachable;
      store(static_cast<unsigned char*>(args.output) + id, on_source_side);
    });
  }
};
