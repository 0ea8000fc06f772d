// Measures the latencies that the cycle model assumes, for `wbpr-bench doctor --full`.
//
// It runs `last_round` operations of the kind `round`, each of which waits for the one before, and
// reports the clocks that they took in control->total. Each entry of `index` is the next's place.
#include "arguments.cuh"
#include "grid.cuh"

namespace {

// In the order of LATENCIES in wbpr_bench/bench/selftest/latencies.py.
enum Operation : u32 { kL1Load, kL2Load, kAtomic, kShuffle, kGridBarrier };

template <class Next>
DEVICE void time_chain(const Arguments& g, bool takes_part, Next next) {
  if (!takes_part) return;
  u32 at = 0;
  const u64 start = read_clock();
  for (u32 i = 0; i < g.last_round; ++i) at = next(at);
  const u64 clocks = read_clock() - start;
  if (thread_index() != 0) return;
  store(&g.control->total, clocks);
  store(&g.control->largest, u64(at));  // So that the compiler keeps the chain.
}

DEVICE void probe(const Arguments& g) {
  const bool first_thread = thread_index() == 0, first_warp = thread_index() < kWarp;
  switch (g.round) {
    case kL1Load:
      return time_chain(g, first_thread, [&](u32 at) { return load_cached(g.index + at); });
    case kL2Load:
      return time_chain(g, first_thread, [&](u32 at) { return load_coherent(g.index + at); });
    case kAtomic:
      return time_chain(g, first_thread, [&](u32 at) { return atomic_add(g.index + at, 0u); });
    case kShuffle:
      return time_chain(g, first_warp, [&](u32 at) { return shuffle(at + lane(), lane() ^ 1); });
    case kGridBarrier:
      return time_chain(g, true, [&](u32 at) {
        grid_barrier();
        return at;
      });
  }
}

}  // namespace

KERNEL(probe_latency, Arguments, probe)
