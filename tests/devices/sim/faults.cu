// Kernels with bugs. A comment marks the line that the report must name.
#include <cooperative_groups.h>

#define KERNEL(name) extern "C" __global__ void name(int* data)

__device__ int table[4];
__constant__ int constants[4] = {1, 2, 3, 4};
extern __shared__ int dynamic[];

KERNEL(past_the_end) {
  data[threadIdx.x + 1] = 1;  // past_the_end
}

KERNEL(before_the_start) {
  atomicAdd(&data[data[0] - 1], 1);  // before_the_start
}

KERNEL(far_away) {
  data[0] = data[1u << 31 | data[1]];  // far_away
}

KERNEL(null_pointer) {
  data[0] = **reinterpret_cast<int**>(data);  // null_pointer
}

KERNEL(misaligned) {
  data[0] = *reinterpret_cast<long long*>(data + 1) > 0;  // misaligned
}

KERNEL(past_a_variable) {
  data[0] = table[threadIdx.x] + constants[0];  // past_a_variable
}

KERNEL(into_the_next_shared_array) {
  __shared__ int first[16], second[64];
  second[threadIdx.x] = 0;
  first[threadIdx.x] = 1;  // into_the_next_shared_array
  __syncthreads();
  data[0] = first[data[1]] + second[data[2]];
}

KERNEL(misaligned_shared) {
  *reinterpret_cast<int*>(reinterpret_cast<char*>(dynamic) + 2 + data[0]) = 1;  // misaligned_shared
}

KERNEL(past_dynamic_shared) {
  dynamic[threadIdx.x] = 1;  // past_dynamic_shared
}

KERNEL(past_a_local_array) {
  volatile int own[8];
  own[data[0] + threadIdx.x] = 1;  // past_a_local_array
}

__device__ __noinline__ int bottomless(int depth) {
  return depth < 0 ? 0 : bottomless(depth + 1) * 3 + 1;  // stack_overflow
}

KERNEL(stack_overflow) { data[0] = bottomless(data[0]); }

__device__ __forceinline__ void put(int* at) {
  *at = 1;  // inside
}

KERNEL(inlined) {
  put(data - 1);  // inlined
}

KERNEL(partial_warp) {
  if (threadIdx.x % 32 < 16) data[0] = __ballot_sync(~0u, data[1]);  // partial_warp
  __syncthreads();
}

KERNEL(not_in_its_mask) {
  data[0] = __shfl_sync(0xFFFF, data[1], 0);  // not_in_its_mask
}

KERNEL(divergent_block) {
  if (threadIdx.x < 40) __syncthreads();  // divergent_block
  data[0] = 1;
  __syncthreads();
}

KERNEL(divergent_grid) {
  if (blockIdx.x == 0) {
    cooperative_groups::this_grid().sync();  // divergent_grid
    data[0] = 1;
  } else {
    atomicAdd(data, 1);
    cooperative_groups::this_grid().sync();
  }
}

KERNEL(block_returns_early) {
  if (blockIdx.x == 1) return;
  cooperative_groups::this_grid().sync();  // block_returns_early
}

KERNEL(thread_returns_early) {
  if (threadIdx.x == 5) return;
  cooperative_groups::this_grid().sync();  // thread_returns_early
}

KERNEL(too_few_arrive) {
  asm volatile("bar.sync 1, 96;");  // too_few_arrive
}

KERNEL(endless_wait) {
  while (threadIdx.x == 0 && atomicAdd(data, 0) == 0) continue;  // endless_wait
  __syncthreads();
}

KERNEL(endless_work) {
  for (;;) atomicAdd(&data[threadIdx.x], 1);  // endless_work
}

KERNEL(failed_assertion) {
  assert(threadIdx.x + data[0] != 33);  // failed_assertion
}

KERNEL(trapped) {
  if (data[0] == 0) __trap();  // trapped
}

KERNEL(bad_string) {
  printf("%s", reinterpret_cast<char*>(data) - 8);  // bad_string
}

KERNEL(unknown_instruction) {
  asm volatile("add.f16x2 %0, %0, %0;" : "+r"(data[0]));  // unknown_instruction
}

KERNEL(unknown_function) {
  *reinterpret_cast<void**>(data) = malloc(4);  // unknown_function
}

KERNEL(harmless) { data[threadIdx.x] = 7; }
