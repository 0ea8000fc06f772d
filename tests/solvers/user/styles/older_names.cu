// Two solvers that use every name and hint that earlier releases had.
#include "bcsr.cuh"
#include "entry_points.cuh"
#include "lock_free.cuh"
#include "rcsr.cuh"

template <class Layout>
DEVICE void discharge(const Arguments& args, Site site = {}) {
  const Layout layout{args};
  Rounds rounds(args);
  do {
    each_by_thread(args.vertices, [&](u32 u) {
      const u32 height = load_cached(layout.height(u), kAlongside);
      if (load_shared(&args.excess[u]) <= 0 || height >= args.vertices) return;
      const u64 lowest = lowest_neighbour(layout, u, 0, 1);
      if (height <= lowest >> 32 || load_alongside(layout.residual(~u32(lowest), true))) {
        push_or_relabel(layout, u, lowest);
      }
      accumulate(rounds.counter(kPending), 1u);
    });
    grid_barrier(site);
    grid_barrier_and_load(args.control->plan, site);
    rounds.barrier(site);
    rounds.next(site);
  } while (rounds.go_on());
  rounds.finish();
}

SOLVER(on_rcsr, Rcsr, preflow, discharge)
SOLVER(on_bcsr, Bcsr, preflow, discharge)
