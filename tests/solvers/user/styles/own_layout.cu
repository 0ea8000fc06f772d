// Kernels for own_layout.py. They work on the list of arcs as it is, with no rows.
#include <cooperative_groups.h>

using i64 = long long;

// Arc 2i is the input's arc i, and arc 2i + 1 is its reverse.
extern "C" __global__ void build(const i64* capacities, i64* residual, int arcs) {
  const int i = blockIdx.x * BLOCK + threadIdx.x;
  if (i >= arcs) return;
  residual[2 * i] = capacities[i];
  residual[2 * i + 1] = 0;
}

// A breadth-first search, which leaves in `parent` the arc that reached each vertex.
extern "C" __global__ void search(const int* ends, const i64* residual, int* level, int* parent,
                                  int arcs, int vertices, int source, int* deepest) {
  const auto grid = cooperative_groups::this_grid();
  for (int v = grid.thread_rank(); v < vertices; v += grid.size()) level[v] = v == source ? 0 : -1;
  if (grid.thread_rank() == 0) *deepest = 0;
  grid.sync();
  for (int depth = 0; atomicAdd(deepest, 0) >= depth; ++depth) {
    for (int a = grid.thread_rank(); a < 2 * arcs; a += grid.size()) {
      const int u = ends[a], v = ends[a ^ 1];
      if (residual[a] > 0 && level[u] == depth && atomicCAS(&level[v], -1, depth + 1) == -1) {
        parent[v] = a;
        atomicMax(deepest, depth + 1);
      }
    }
    grid.sync();
  }
}

extern "C" __global__ void augment(const int* ends, i64* residual, const int* level,
                                   const int* parent, int source, int sink, i64* amount) {
  *amount = 0;
  if (level[sink] < 0) return;
  i64 least = residual[parent[sink]];
  for (int v = sink; v != source; v = ends[parent[v]]) least = min(least, residual[parent[v]]);
  for (int v = sink; v != source; v = ends[parent[v]]) {
    residual[parent[v]] -= least;
    residual[parent[v] ^ 1] += least;
  }
  *amount = least;
}
