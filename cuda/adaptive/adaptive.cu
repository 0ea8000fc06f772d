// `adaptive`: asynchronous push-relabel from worklists, for flows and for matchings, in one launch.
// Read this file first, then plan.cuh and block_queue.cuh, and then the files in methods/.
//
// In each round, some blocks discharge the active vertices (pushes.cuh) while the others advance a
// global relabel, called "the search" here (search.cuh). A block makes many steps by itself, from a
// queue in shared memory, until the work needs sharing out again (block_queue.cuh). A grid barrier
// ends the round. Every block then works out the next round from the same counters (plan.cuh).
//
// State
//   The source's and the sink's arcs are saturated before the solve. That leaves each other vertex
//   with an excess, or with a deficit, which is a negative excess. The task is to move excess to
//   the deficits along residual arcs (linked.cuh). Each vertex has a height (labels.cuh). A vertex
//   with excess and arcs is either active, which means that it is a task (tasks.cuh), or parked,
//   which means that it waits for the search to reach it and wake it.
//
// Invariants, which hold at every grid barrier
//   1. No residual capacity is negative, and each excess is the vertex's inflow less its outflow.
//      Flow moves only by atomics that check the residual capacity, so no race can break this.
//      What a narrow arc says of its reverse is true as well (linked.cuh).
//   2. Every vertex with excess and arcs is either parked or one task. The thread whose push makes
//      an excess positive makes the task. A vertex is parked if it seems to reach no deficit, or if
//      its worklist is full.
//   Heights have no invariant. Pushes and the search change them at the same time, so they need not
//   be valid labels. They decide how fast the solve is, and never whether it is right.
//
// Why the answer is maximum
//   The solve ends in one of two ways, both with no vertex active. If none is parked either, no
//   excess has an arc to leave by. Otherwise, a whole search has run in which no flow moved, and no
//   vertex was parked after the search had reached it. So the search reached exactly the vertices
//   that have a residual path to a deficit, and would have woken any parked one. No excess has such
//   a path, and the arcs into the reached vertices form a saturated cut.
//
// Why it ends
//   Between searches, heights only rise and are bounded, and a vertex that pushes ends up above the
//   neighbours that it pushed to. So pushes that are left alone come to an end. A search can lower
//   heights, but each one grants the pushes a larger work budget than the last, so in time they are
//   left alone for long enough. The next search then either ends the solve, or wakes a vertex from
//   which the heights fall all the way to a deficit, and some excess arrives there. The deficits
//   are finite. This argument gives no polynomial bound, and none is claimed.
//
// For a matching, read "unmatched left vertex" for excess, "unmatched right vertex" for deficit,
// and "augmenting path" for residual path. A left vertex that is not needed may be dropped.
//
// A Method (Flow, Matching or Cut) supplies what differs between the problems:
//   kPushes, kStartsGreedily       Whether it has the next three functions, and the fourth.
//   choose(vertex, tile, longest)  Reads an active vertex's row with a tile (teams.cuh), and gives
//                                  each lane its Move. No row in the warp is longer than `longest`.
//   choose_long(vertex, team)      The same for a row of any length, with a warp or a block.
//   make(vertex, move, active)     Carries out a Move, and lists the vertices that become active.
//   match_greedily(id, active)     A vertex's part in the first round.
//   stranded(args, id)             The excess that a vertex holds.
//   kKeepsPace                     Whether its search needs pace.cuh.
//   The functions that search.cuh lists.
#include "adaptive/methods/cut.cuh"
#include "adaptive/methods/flow.cuh"
#include "adaptive/methods/matching.cuh"
#include "adaptive/pushes.cuh"

struct SharedMemory {
  Orders orders;
  BlockQueue::Memory queue;
  Hubs hubs;
};

template <class Method>
DEVICE void run_round(const Arguments& args, const Rounds& rounds, SharedMemory& shared) {
  const Orders& orders = shared.orders;
  BlockQueue queue(args, shared.queue);
  if constexpr (Method::kPushes) {
    if (orders.pushes().is_taken()) Pushes<Method>(args, orders, queue, shared.hubs).run();
  }
  if (orders.search().is_taken()) Search<Method>(args, orders, queue).run();
  __syncthreads();
  if (thread_in_block() == 0) shared.queue.end_round(rounds);
}

// Once the solve is over, it reports the sum of Method::stranded in Control::total.
template <class Method>
DEVICE void adaptive(const Arguments& args) {
  __shared__ SharedMemory shared;
  const Plan& plan = shared.orders.plan;
  Rounds rounds(args, Rounds::kWritingOwnRows);
  Tally tally{};
  for (bool is_first = true;; is_first = false) {
    const u32 searches = kTracesRounds && !is_first ? plan.searches : 0;
    if (kTracesRounds) __syncthreads();  // A row counts the searches of the round that has ended.
    if (thread_in_block() < 2) {         // One lane for the pushes, and one for the search.
      Plan next = is_first ? Plan::resumed(args, Method::kStartsGreedily) : plan;
      if (!is_first) next.advance(args, tally, shared.orders.pushes().steps);
      __syncwarp(0b11);
      shared.orders.write<Method>(args, rounds, next, Counter(thread_in_block()));
      shared.queue.start_round(args, rounds);
      shared.hubs.count = 0;
    }
    __syncthreads();
    if (!is_first) {
      rounds.tracer.write_row(1, searches, [&](u32 id) {
        return VertexCounts{id == 0 ? plan.active : 0, Method::stranded(args, id)};
      });
    }
    if (!plan.is(Plan::kRunning) || rounds.paused()) break;
    run_round<Method>(args, rounds, shared);
    tally = rounds.next();
  }
  if (thread_index() == 0) plan.save(args.control->plan);
  if (!plan.is(Plan::kRunning)) {
    u64 sum = 0;
    each_by_thread(args.vertices, [&](u32 id) { sum += Method::stranded(args, id); });
    add_up(&args.control->total, sum);
  }
  rounds.finish();
}

template <class Residual>
DEVICE void adaptive_cut(const Arguments& args) {
  adaptive<Cut<Residual>>(args);
  Cut<Residual>::write_sides(args);
}

KERNEL(adaptive_flow_32, Arguments, adaptive<Flow<u32>>)
KERNEL(adaptive_flow_64, Arguments, adaptive<Flow<u64>>)
KERNEL(adaptive_matching, Arguments, adaptive<Matching>)
KERNEL(adaptive_cut_32, Arguments, adaptive_cut<u32>)
KERNEL(adaptive_cut_64, Arguments, adaptive_cut<u64>)
