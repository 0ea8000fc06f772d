// Tracing. It is compiled in only for one more solve, which is not timed, and for which the host
// sets one of two macros. wbpr_bench/solvers/kernels/tracing.py is the host's side.
//   WBPR_TRACE_WARPS   Each warp adds up its clock ticks outside barriers.
//   WBPR_TRACE_ROUNDS  Each round gets a row of counts. The grid stands still while it is written.
#pragma once

#include "arguments.cuh"
#include "grid.cuh"

#ifndef WBPR_TRACE_WARPS
#define WBPR_TRACE_WARPS 0
#endif
#ifndef WBPR_TRACE_ROUNDS
#define WBPR_TRACE_ROUNDS 0
#endif
constexpr bool kTracesWarps = WBPR_TRACE_WARPS, kTracesRounds = WBPR_TRACE_ROUNDS;

// Adds `amount` to a column of the trace, as in COUNT_EVENT(args, gaps, 1). Any name will do: the
// host finds the names in the source, and defines a macro with each one's column. Outside the
// traced solve, the arguments are not evaluated.
#if WBPR_TRACE_ROUNDS
#define COUNT_EVENT(args, name, amount) \
  void(atomic_add(&(args).trace->now.events[WBPR_EVENT_##name], u64(amount)))
#else
#define COUNT_EVENT(args, name, amount) void(sizeof(amount))
#endif

// The state after a round. All but `active` and `stranded` are totals since the solve began.
struct TraceRow {
  u64 round, active;
  u64 stranded;  // The excess that has not reached the sink, or the unmatched vertices of one side.
  u64 global_relabels, clocks, search_clocks;
  u64 events[16];
};

struct Trace {
  static constexpr u32 kRows = 1024;

  TraceRow now;
  u64 shift;  // Each row is that of the last of 2^shift rounds.
  TraceRow rows[kRows];

  // Copies `now` to its row. When the rows are used up, it first drops every other one.
  DEVICE void keep() {
    if ((now.round - 1) >> shift == kRows) {
      for (u32 i = 0; i < kRows / 2; ++i) rows[i] = rows[2 * i + 1];
      ++shift;
    }
    rows[(now.round - 1) >> shift] = now;
  }
};

// What one vertex adds to a row.
struct VertexCounts {
  u64 active, stranded;
};

class Tracer {
 public:
  DEVICE explicit Tracer(const Arguments& args)
      : args_(args), since_(kTracesRounds ? read_clock() : 0) {}

  DEVICE void warp_starts() const { add_to_warp_clock(-1); }
  DEVICE void warp_stops() const { add_to_warp_clock(1); }

  // All threads call this together, right after a grid barrier. It writes a row for a round that
  // has ended or, if `rounds` is 0, brings the last row up to date.
  template <class CountsOf>
  DEVICE void write_row(u32 rounds, u32 global_relabels, CountsOf counts_of) {
    if (!kTracesRounds) return;
    const u64 clocks = read_clock() - since_;
    TraceRow& now = args_.trace->now;
    VertexCounts own{};
    each_by_thread(args_.vertices, [&](u32 u) {
      const VertexCounts counts = counts_of(u);
      own = {own.active + counts.active, own.stranded + counts.stranded};
    });
    if (own.active) atomic_add(&now.active, own.active);
    if (own.stranded) atomic_add(&now.stranded, own.stranded);
    grid_barrier();
    if (thread_index() == 0) {
      now.round += rounds;
      now.clocks += clocks;
      now.global_relabels = global_relabels;
      if (now.round > 0) args_.trace->keep();
      now.active = now.stranded = 0;
    }
    grid_barrier();
    since_ = read_clock();
  }

  // A launch of the global relabel has no rows. Its time goes into the next one.
  DEVICE void end_search() const {
    if (kTracesRounds && thread_index() == 0) {
      args_.trace->now.search_clocks += read_clock() - since_;
    }
  }

 private:
  // A warp's total is the sum of the clocks at which it stopped, less those at which it started.
  DEVICE void add_to_warp_clock(i64 sign) const {
    if (kTracesWarps && args_.warp_clocks && lane() == 0) {
      atomic_add(&args_.warp_clocks[thread_index() / kWarp], u64(sign) * read_clock());
    }
  }

  const Arguments& args_;
  u64 since_;  // The clock when the grid last went on.
};
