// A push-relabel kernel for wbpr-bench, to start from. LANES threads share each vertex.
//
//   wbpr-bench doctor --full --variant FILE
//   wbpr-bench run --variant FILE --variant vc-bcsr --param LANES=1,4,32
//
// The manual's page kernels.md describes Arguments, Rounds, Tile and the layouts.
#include "bcsr.cuh"
#include "entry_points.cuh"
#include "lock_free.cuh"

#ifndef LANES  // This makes it a parameter.
#define LANES 4
#endif
static_assert(LANES > 0 && 32 % LANES == 0, "LANES must be a power of two, up to 32");

// In each round, every active vertex pushes to its lowest neighbour, or is relabelled.
template <class Layout>
__device__ void discharge(const Arguments& args) {
  const Layout layout{args};
  const Tile tile{LANES};
  Rounds rounds(args);
  do {
    bool worked = false;
    tile.each(args.vertices, [&](u32 u) {
      const bool active = u != kNone && is_active(args, u);
      u64 lowest = arc_key(args.vertices, 0);
      if (active) lowest = lowest_neighbour(layout, u, tile.rank(), LANES);
      lowest = tile.minimum(lowest);  // The whole warp must reach this together.
      if (active && tile.rank() == 0) {
        push_or_relabel(layout, u, lowest);
        worked = true;
      }
    });
    if (worked) rounds.mark();
    rounds.next();
  } while (rounds.go_on());
  rounds.finish();
}

SOLVER(NAME, Bcsr, preflow, discharge)
