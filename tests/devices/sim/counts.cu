// Small kernels whose counts are known.
#include "adaptive/teams.cuh"

#define PROBE(name) extern "C" __global__ void name(u32* data)

PROBE(coalesced) { load_cached(&data[thread_index()]); }
PROBE(strided) { load_cached(&data[8 * thread_index()]); }
PROBE(scattered) { load_cached(&data[8 * (lane() * 7 % 5)]); }
PROBE(broadcast) { load_cached(&data[0]); }
PROBE(plain_copy) { data[64 + thread_index()] = data[thread_index()]; }
PROBE(volatile_copy) { ((volatile u32*)data)[64 + thread_index()] = __ldg(&data[thread_index()]); }
PROBE(named_copy) { store(&data[64 + thread_index()], load_coherent(&data[thread_index()])); }

PROBE(in_shared_memory) {
  __shared__ u32 words[32];
  words[lane()] = lane();
  __syncthreads();
  data[thread_index()] = words[31 - lane()];
}

PROBE(long_lane) {
#pragma unroll 1
  for (u32 i = 0; i < (thread_index() == 5 ? 10000 : 1); ++i) load_cached(&data[0]);
}

// The warp runs one side and then the other, and is whole again for the last load.
PROBE(both_sides) {
  if (lane() % 2) {
    load_cached(&data[0]);
  } else {
    load_coherent(&data[8]);
  }
  load_cached(&data[16]);
}

// Lanes that skip the rest of a pass wait for the others before they start the next.
PROBE(skipping) {
#pragma unroll 1
  for (u32 i = 0; i < 4; ++i) {
    if (load_cached(&data[0]) + lane() % 4 == i) continue;
    load_coherent(&data[8]);
  }
}

PROBE(taking_turns) {
  for (u32 turn = 0; turn < 2; ++turn) {
    for (u32 i = 0; i < (block_index() == turn ? 7 : 1); ++i) load_cached(&data[0]);
    grid_barrier();
  }
}

PROBE(collectives) {
  store(&data[thread_index()], warp_sum(shuffle(lane(), 3) + warp_ballot(true)));
}
PROBE(aggregated) { store(&data[1 + atomic_increment(&data[0])], 1u); }

// The second warp can begin its loads only when the first has finished.
PROBE(block_turns) {
  for (u32 turn = 0; turn < 2; ++turn) {
    for (u32 i = 0; i < 10 && thread_in_block() / kWarp == turn; ++i) load_cached(&data[0]);
    __syncthreads();
  }
}

// Each of these makes data[1] passes.
#define LOOP(name, ...)                                                    \
  PROBE(name) {                                                            \
    u32 a = data[0], b = a, c = a, d = a;                                  \
    _Pragma("unroll 1") for (u32 i = data[1]; i > 0; --i) { __VA_ARGS__; } \
    data[2] = a + b + c + d;                                               \
  }
#define SQUARE(x) asm volatile("mul.lo.u32 %0, %0, %0;" : "+r"(x))

LOOP(empty_loop, asm volatile(""))
LOOP(dependent_arithmetic, SQUARE(a); SQUARE(a); SQUARE(a); SQUARE(a))
LOOP(independent_arithmetic, SQUARE(a); SQUARE(b); SQUARE(c); SQUARE(d))
LOOP(l1_load, a = load_cached(&data[a]))
LOOP(l2_load, a = load_coherent(&data[a]))
LOOP(loads_in_flight_together, b = load_coherent(&data[a]); c = load_coherent(&data[a + 8]);
     a = b + c)
LOOP(load_after_a_barrier, grid_barrier(); a = load_cached(&data[a]))
LOOP(only_a_barrier, grid_barrier())
LOOP(awaited_atomic, a = atomic_add(&data[8 + a], a))
LOOP(unused_atomic, atomic_add(&data[8], 1u))
LOOP(shuffles, a = shuffle(a, a))

// Writes to each of data[0] sectors, and then to each again.
PROBE(streaming) {
  const u32 sectors = data[0];
  each_by_thread(sectors, [&](u32 i) { store(&data[8 * i + 1], i); });
  grid_barrier();
  each_by_thread(sectors, [&](u32 i) { store(&data[8 * i + 1], i); });
}

PROBE(block_fold) {
  const u64 earlier = Block{thread_in_block(), 0}.running_sum(thread_index()) - thread_index();
  store(&data[thread_index()], u32(earlier + (block_any(thread_index() == 70) << 20)));
}

PROBE(racy_count) { store(&data[0], load_coherent(&data[0]) + 1); }

// Without __syncwarp, a lane may read before its neighbour has written.
PROBE(warp_synchronous) {
  store(&data[lane()], 1u);
  if (data[64]) __syncwarp();
  atomic_add(&data[32], load_coherent(&data[lane() ^ 1]));
}

// Block 1 caches a word, and then waits until block 0 has changed it.
PROBE(cached_word) {
  if (block_index() == 0) {
    while (load_coherent(&data[32]) == 0) continue;
    store(&data[0], 1u);
  } else {
    store(&data[32], 1 + load_cached(&data[0]));
    while (load_coherent(&data[0]) == 0) continue;
    if (data[64]) __threadfence();
    store(&data[96], load_cached(&data[0]));
  }
  grid_barrier();
  store(&data[97], load_cached(&data[0]));
}
