// It has arrays of its own, and a parameter that chooses its layout.
#include "bcsr.cuh"
#include "entry_points.cuh"
#include "lock_free.cuh"
#include "rcsr.cuh"

#ifndef SPARE
#define SPARE 0
#endif

SCRATCH(unsigned char, has_started, args.vertices + SPARE)
SCRATCH(u64, keys, args.vertices)

template <class Layout>
DEVICE void start(const Arguments& args) {
  each_by_thread(args.vertices, [&](u32 u) {
    assert(!has_started(args)[u] && !keys(args)[u]);
    has_started(args)[u] = 1;
  });
  preflow<Layout>(args);
}

// Each round first finds all the lowest neighbours, and then pushes.
template <class Layout>
DEVICE void discharge(const Arguments& args) {
  const Layout layout{args};
  Rounds rounds(args);
  do {
    each_by_thread(args.vertices, [&](u32 u) {
      assert(has_started(args)[u]);
      keys(args)[u] = is_active(args, u) ? lowest_neighbour(layout, u, 0, 1) : 0;
    });
    rounds.barrier();
    each_by_thread(args.vertices, [&](u32 u) {
      if (keys(args)[u] == 0) return;
      push_or_relabel(layout, u, keys(args)[u]);
      rounds.mark();
    });
    rounds.next();
  } while (rounds.go_on());
  rounds.finish();
}

#if REVERSED
SOLVER(scratch, Rcsr, start, discharge)
#else
SOLVER(scratch, Bcsr, start, discharge)
#endif
