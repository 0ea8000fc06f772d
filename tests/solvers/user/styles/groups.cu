// Cooperative groups on RCSR. Each block queues its own active vertices in dynamic shared memory,
// and a tile of eight threads takes each of them.
#include <cooperative_groups.h>
#include <cooperative_groups/reduce.h>

#include <cassert>
#include <cstdint>

#include "entry_points.cuh"
#include "lock_free.cuh"
#include "rcsr.cuh"

namespace cg = cooperative_groups;

extern __shared__ uint32_t queue[];

template <class Layout>
__device__ __noinline__ uint64_t lowest_in_row(Layout layout, Row row, unsigned first,
                                               unsigned stride) {
  uint64_t lowest = arc_key(layout.args.vertices, 0);
  for (unsigned a = row.begin + first; a < row.end; a += stride) {
    if (*layout.residual(a) == 0) continue;
    lowest = ullmin(lowest, arc_key(layout.args.height[__ldg(layout.heads() + a)], a));
  }
  return lowest;
}

template <class Layout>
__device__ void discharge(const Arguments& args) {
  __shared__ unsigned queued;
  const Layout layout{args};
  const cg::thread_block block = cg::this_thread_block();
  const auto tile = cg::tiled_partition<8>(block);
  const cg::grid_group grid = cg::this_grid();
  Rounds rounds(args);
  do {
    for (unsigned first = blockIdx.x * blockDim.x; first < args.vertices; first += grid.size()) {
      if (block.thread_rank() == 0) queued = 0;
      block.sync();
      const unsigned u = first + block.thread_rank();
      if (u < args.vertices && args.excess[u] > 0 && args.height[u] < args.vertices) {
        const cg::coalesced_group active = cg::coalesced_threads();
        unsigned start;
        if (active.thread_rank() == 0) start = atomicAdd(&queued, active.size());
        queue[active.shfl(start, 0) + active.thread_rank()] = u;
        rounds.mark();
      }
      block.sync();
      assert(queued <= block.size());
      for (unsigned i = tile.meta_group_rank(); i < queued; i += tile.meta_group_size()) {
        uint64_t keys[2];
        for (unsigned side = 0; side < 2; ++side) {
          keys[side] = lowest_in_row(layout, layout.row(queue[i], side), tile.thread_rank(), 8);
        }
        const uint64_t lowest = cg::reduce(tile, keys[keys[1] < keys[0]], cg::less<uint64_t>());
        if (tile.thread_rank() == 0) push_or_relabel(layout, queue[i], lowest);
      }
      block.sync();
    }
    rounds.next();
  } while (rounds.go_on());
  rounds.finish();
}

SOLVER(groups, Rcsr, preflow, discharge)
