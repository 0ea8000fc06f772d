// A block for each vertex, with atomics on shared memory and none of the package's steps. A lock in
// a global variable guards each push, and a binary search finds the reverse arc.
#include <stdio.h>

#include <climits>

#include "bcsr.cuh"
#include "entry_points.cuh"
#include "lock_free.cuh"

__device__ int locks[7];

__device__ int find(const unsigned* sorted, int low, int high, unsigned wanted) {
  if (high - low == 1) return 0;
  const int half = static_cast<int>(floorf(0.5f * (high - low)));
  if (sorted[low + half] > wanted) return find(sorted, low, low + half, wanted);
  return half + find(sorted, low + half, high, wanted);
}

template <typename T>
__device__ void add_under_lock(T* target, T amount) {
  int* lock = &locks[reinterpret_cast<size_t>(target) / sizeof(T) % 7];
  while (atomicCAS(lock, 0, 1) != 0) continue;
  __threadfence();
  *const_cast<volatile T*>(target) += amount;
  __threadfence();
  atomicExch(lock, 0);
}

template <typename Layout>
__device__ void discharge(const Arguments& args) {
  using Residual = typename Layout::Residual;
  __shared__ unsigned long long best;
  const unsigned* offsets = static_cast<const unsigned*>(args.rows);
  const unsigned* heads = static_cast<const unsigned*>(args.arcs);
  Residual* residual = static_cast<Residual*>(args.residual);
  Rounds rounds(args);
  do {
    for (unsigned u = blockIdx.x; u < args.vertices; u += gridDim.x) {
      const bool first = threadIdx.x == 0;
      if (first) best = ULLONG_MAX;
      if (!__syncthreads_or(first && args.excess[u] > 0 && args.height[u] < args.vertices))
        continue;
      for (unsigned a = offsets[u] + threadIdx.x; a < offsets[u + 1]; a += blockDim.x) {
        if (residual[a]) atomicMin(&best, (unsigned long long)args.height[heads[a]] << 32 | a);
      }
      __syncthreads();
      if (!first) continue;
      rounds.mark();
      const unsigned height = min(unsigned(best >> 32), args.vertices), a = best;
      if (args.height[u] <= height) {
        args.height[u] = min(height + 1, args.vertices);
        continue;
      }
      const unsigned v = heads[a], back = offsets[v] + find(heads, offsets[v], offsets[v + 1], u);
      if (heads[back] != u) printf("arc %u has no reverse\n", a);
      const long long amount = ullmin(args.excess[u], residual[a]);
      add_under_lock<Residual>(&residual[a], -amount);
      add_under_lock<Residual>(&residual[back], amount);
      add_under_lock(&args.excess[u], -amount);
      add_under_lock(&args.excess[v], amount);
    }
    rounds.next();
  } while (rounds.go_on());
  rounds.finish();
}

SOLVER(blocks, Bcsr, preflow, discharge)
