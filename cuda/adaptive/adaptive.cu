// `adaptive`: push-relabel from worklists, for flows and for matchings, all in one launch.
//
// In each round, some warps push from the active vertices (pushes.cuh) while others advance a wave
// (wave.cuh), which keeps the heights fresh. Heights only guide. A vertex that seems to lead
// nowhere is parked until a wave reaches it. The solve ends (plan.cuh) when nothing is active or
// parked, or when a whole wave has woken nothing while nothing was active.
//
// A Method says what a push is, where a wave starts, and what it finds over an arc.
#include "adaptive/cut.cuh"
#include "adaptive/flow.cuh"
#include "adaptive/matching.cuh"
#include "adaptive/pushes.cuh"

template <class Method>
DEVICE void adaptive(const Arguments& args) {
  Rounds rounds(args);
  Plan plan = args.round == 0 ? Plan::first(Method::initially_active(args))
                              : Plan::saved(args.control->plan);
  do {
    Pushes<Method> pushes(args, rounds, plan);
    pushes.from_hubs();
    pushes.from_active(plan.tile_for(plan.active), plan.push_hops(args));

    Wave<Method> wave({args, rounds, plan.active}, plan.frontier, plan.parity());
    if (plan.is(Plan::kSeeding)) {
      wave.seed(plan.is(Plan::kClosing));
    } else {
      wave.advance(plan.tile_for(plan.frontier), plan.wave_hops(args));
    }
    plan.advance(args, rounds.next());
  } while (plan.is(Plan::kRunning) && !rounds.paused());
  if (rounds.is_keeper()) plan.save(args.control->plan);
  rounds.finish();
}

KERNEL(adaptive_flow_32, Arguments, adaptive<Flow<u32>>)
KERNEL(adaptive_flow_64, Arguments, adaptive<Flow<u64>>)
KERNEL(adaptive_matching, Arguments, adaptive<Matching>)
KERNEL(adaptive_cut_32, Arguments, adaptive<Cut<u32>>)
KERNEL(adaptive_cut_64, Arguments, adaptive<Cut<u64>>)
