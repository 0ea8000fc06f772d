// Algorithm 1 of the WBPR paper: a thread per vertex. In each round, every active vertex pushes to
// its lowest neighbour or is relabelled.
#include "bcsr.cuh"
#include "entry_points.cuh"
#include "lock_free.cuh"
#include "rcsr.cuh"

template <class Layout>
DEVICE void thread_centric(const Arguments& args) {
  const Layout layout{args};
  Rounds rounds(args);
  do {
    bool worked = false;
    each_by_thread(args.vertices, [&](u32 u) {
      if (!is_active(args, u)) return;
      push_or_relabel(layout, u, lowest_neighbour(layout, u, 0, 1));
      worked = true;
    });
    if (args.early_exit ? worked : thread_index() == thread_count() - 1) rounds.mark();
    rounds.next();
  } while (rounds.go_on());
  rounds.finish();
}

SOLVER(tc_rcsr, Rcsr, preflow, thread_centric)
SOLVER(tc_bcsr, Bcsr, preflow, thread_centric)
