// Algorithm 2 of the WBPR paper: a warp per vertex. Each round queues the active vertices; then a
// warp finds each one's lowest neighbour by reduction, and its first lane pushes or relabels.
#include "bcsr.cuh"
#include "entry_points.cuh"
#include "lock_free.cuh"
#include "rcsr.cuh"

template <class Layout>
DEVICE void vertex_centric(const Arguments& args) {
  const Layout layout{args};
  const Tile warp{kWarp};
  u32* const active = reinterpret_cast<u32*>(args.queue);
  Rounds rounds(args);
  do {
    each_by_thread(args.vertices, [&](u32 u) {
      if (is_active(args, u)) store(&active[rounds.reserve(1)], u);
    });
    rounds.next();
    if (rounds.pending() == 0) break;

    warp.each(rounds.pending(), [&](u32 i) {
      const u32 u = load(&active[i]);
      const u64 lowest = warp.minimum(lowest_neighbour(layout, u, lane(), kWarp));
      if (lane() == 0) push_or_relabel(layout, u, lowest);
    });
    rounds.barrier();
  } while (rounds.go_on());
  rounds.finish();
}

SOLVER(vc_rcsr, Rcsr, preflow, vertex_centric)
SOLVER(vc_bcsr, Bcsr, preflow, vertex_centric)
