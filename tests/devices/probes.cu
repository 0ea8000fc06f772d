// Small kernels whose counts and faults are known.
#include "adaptive/teams.cuh"

#define PROBE(name)               \
  DEVICE void name##_body(u32*);  \
  KERNEL(name, Data, name##_body) \
  DEVICE void name##_body([[maybe_unused]] u32* data)

using Data = u32*;

PROBE(coalesced) { load(&data[thread_index()]); }
PROBE(strided) { load(&data[8 * thread_index()]); }
PROBE(broadcast) { load(&data[0]); }

PROBE(long_lane) {
  for (u32 i = 0; i < (thread_index() == 5 ? 10000 : 1); ++i) load(&data[0]);
}

PROBE(taking_turns) {
  for (u32 turn = 0; turn < 2; ++turn) {
    for (u32 i = 0; i < (block_index() == turn ? 7 : 1); ++i) load(&data[0]);
    grid_barrier();
  }
}

PROBE(collectives) {
  const u32 before = Tile{8}.fold(Sum{lane()}).before.value;
  store(&data[thread_index()], before + warp_ballot(lane() == 10));
}

PROBE(same_sector) {
  load(&data[0]);
  load(&data[1]);
}

PROBE(in_flight_together) {
  load_coherent(&data[thread_index()]);
  load_alongside(&data[64 + thread_index()]);
}

PROBE(miss_beside_a_hit) {
  load(&data[0]);
  load(&data[0]);
  load_cached(&data[8], kAlongside);
}

PROBE(barrier_between) {
  load(&data[0]);
  grid_barrier();
  load(&data[0]);
}

PROBE(wide) { load(reinterpret_cast<Quad*>(data)); }
PROBE(not_awaited) { accumulate(&data[0], 1u); }
PROBE(shared_word) { load_shared(&data[0]); }  // Users' kernels may still use this name.
PROBE(hot_atomic) { atomic_add(&data[0], 1u); }
PROBE(aggregated) { store(&data[1 + atomic_increment(&data[0])], 1u); }
PROBE(block_read) { grid_barrier_and_load(reinterpret_cast<Quad*>(data)); }

// Writes to each of data[0] sectors, and then to each again.
PROBE(streaming) {
  const u32 sectors = data[0];
  each_by_thread(sectors, [&](u32 i) { store(&data[8 * i + 1], i); });
  grid_barrier();
  each_by_thread(sectors, [&](u32 i) { store(&data[8 * i + 1], i); });
}

PROBE(block_fold) {
  const Folded<Sum> sums = Block{}.fold(Sum{thread_index()});
  store(&data[thread_index()], u32(sums.before.value + (block_any(thread_index() == 70) << 20)));
}

// The second warp can begin its loads only when the first has finished.
PROBE(block_turns) {
  for (u32 turn = 0; turn < 2; ++turn) {
    for (u32 i = 0; i < 10 && thread_in_block() / kWarp == turn; ++i) load(&data[0]);
    block_any(false);
  }
}

PROBE(partial_block) {
  if (thread_in_block() < kWarp) block_any(true);  // partial_block
}

PROBE(racy_count) { store(&data[0], load_coherent(&data[0]) + 1); }

PROBE(cached_flag) {
  if (thread_index() == 0) store(&data[0], 1u);
  while (load_coherent(&data[0]) == 0) continue;
  atomic_add(&data[1], load(&data[0]));
  grid_barrier();
  atomic_add(&data[2], load(&data[0]));
}

PROBE(partial_warp) {
  if (lane() < 16) warp_ballot(true);  // partial_warp
}

PROBE(divergent_barrier) {
  if (block_index() == 0) {
    grid_barrier();  // divergent_barrier
  } else {
    grid_barrier();
  }
}

PROBE(early_return) {
  if (block_index() == 1) return;
  grid_barrier();  // early_return
}

PROBE(endless_wait) {
  while (thread_index() == 0 && load_coherent(&data[0]) == 0) continue;  // endless_wait
}
