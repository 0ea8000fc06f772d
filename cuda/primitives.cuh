// Short names for the intrinsics that our kernels use, and loads that say whether L1 may serve
// them. A kernel need not use them: both devices run any CUDA.
//
// The collectives here span the whole warp, so control flow around them must be warp-uniform.
#pragma once

#include <cooperative_groups.h>

using u32 = unsigned int;
using u64 = unsigned long long;
using i64 = long long;

// Loaded by one instruction each.
struct alignas(8) Pair {
  u32 x, y;
};
struct alignas(16) Quad {
  u32 x, y, z, w;
};

#define DEVICE __device__ __forceinline__
#define KERNEL(name, Parameter, body) \
  extern "C" __global__ void __launch_bounds__(1024, 1) name(const Parameter args) { body(args); }

// Volatile accesses are coherent with the host too, which no kernel needs.
#if __CUDA_ARCH__ >= 700
#define COHERENT ".relaxed.gpu.global"
#else
#define COHERENT ".volatile.global"
#endif

// Returns *address by one instruction of this kind, which the compiler may not drop or repeat.
#define LOAD(kind, address)                                                          \
  const u64 global = __cvta_generic_to_global(address);                              \
  if constexpr (sizeof(T) == 4) {                                                    \
    u32 value;                                                                       \
    asm volatile("ld" kind ".u32 %0, [%1];" : "=r"(value) : "l"(global) : "memory"); \
    return T(value);                                                                 \
  } else if constexpr (sizeof(T) == 8) {                                             \
    u64 value;                                                                       \
    asm volatile("ld" kind ".u64 %0, [%1];" : "=l"(value) : "l"(global) : "memory"); \
    return T(value);                                                                 \
  } else {                                                                           \
    Quad q;                                                                          \
    asm volatile("ld" kind ".v4.u32 {%0, %1, %2, %3}, [%4];"                         \
                 : "=r"(q.x), "=r"(q.y), "=r"(q.z), "=r"(q.w)                        \
                 : "l"(global)                                                       \
                 : "memory");                                                        \
    return q;                                                                        \
  }

DEVICE u32 thread_in_block() { return threadIdx.x; }
DEVICE u32 block_size() { return blockDim.x; }
DEVICE u32 block_index() { return blockIdx.x; }
DEVICE u32 block_count() { return gridDim.x; }
DEVICE u64 read_clock() { return clock64(); }
DEVICE u32 lowest_bit(u32 mask) { return __ffs(mask) - 1; }
DEVICE u32 bit_count(u32 mask) { return __popc(mask); }
DEVICE u32 bit_width(u32 value) { return 32 - __clz(value); }

// Returns `value`, and hides that from the compiler. What is derived from it is then worked out
// where it is used, instead of taking up registers for the whole of a long loop.
DEVICE u32 afresh(u32 value) {
  asm volatile("" : "+r"(value));
  return value;
}

// A fast division, which is right to two units in the last place.
DEVICE float quotient(float a, float b) { return __fdividef(a, b); }

// A load for data that nobody writes between the last barrier and the next. It may come from L1.
template <class T>
DEVICE T load(const T* address) {
  return *address;
}

// A load for data that other threads may be writing, where an old value will do. It may come from
// L1, so it can miss what they have written since the last barrier. It sees this thread's writes.
template <class T>
DEVICE T load_cached(const T* address) {
  LOAD(".ca.global", address)
}

// A load for data that other threads may be writing. It bypasses L1, so it sees their writes.
template <class T>
DEVICE T load_coherent(const T* address) {
  LOAD(COHERENT, address)
}
#undef LOAD

template <class T>
DEVICE void store(T* address, T value) {
  const u64 global = __cvta_generic_to_global(address);
  if constexpr (sizeof(T) == 1) {
    asm volatile("st" COHERENT ".u8 [%0], %1;" : : "l"(global), "r"(u32(value)) : "memory");
  } else if constexpr (sizeof(T) == 4) {
    asm volatile("st" COHERENT ".u32 [%0], %1;" : : "l"(global), "r"(u32(value)) : "memory");
  } else if constexpr (sizeof(T) == 8) {
    asm volatile("st" COHERENT ".u64 [%0], %1;" : : "l"(global), "l"(u64(value)) : "memory");
  } else {
    asm volatile("st" COHERENT ".v4.u32 [%0], {%1, %2, %3, %4};"
                 :
                 : "l"(global), "r"(value.x), "r"(value.y), "r"(value.z), "r"(value.w)
                 : "memory");
  }
}

// Atomics return the old value. To subtract, add the negation.
DEVICE u32 atomic_add(u32* address, u32 value) { return atomicAdd(address, value); }
DEVICE u64 atomic_add(u64* address, u64 value) { return atomicAdd(address, value); }
DEVICE i64 atomic_add(i64* address, i64 value) {
  return atomicAdd(reinterpret_cast<u64*>(address), u64(value));
}
DEVICE u32 atomic_or(u32* address, u32 value) { return atomicOr(address, value); }
DEVICE u32 atomic_min(u32* address, u32 value) { return atomicMin(address, value); }
DEVICE u64 atomic_exchange(u64* address, u64 value) { return atomicExch(address, value); }
DEVICE u32 atomic_max(u32* address, u32 value) { return atomicMax(address, value); }
DEVICE u64 atomic_max(u64* address, u64 value) { return atomicMax(address, value); }

template <class T>
DEVICE T atomic_cas(T* address, T expected, T value) {
  return atomicCAS(address, expected, value);
}

// As atomic_add(counter, 1), but the lanes that happen to be here together share one atomic.
DEVICE u32 atomic_increment(u32* counter) {
#if __CUDA_ARCH__ >= 700
  const u32 together = __match_any_sync(__activemask(), u64(__cvta_generic_to_global(counter)));
#else
  const u32 together = 1u << threadIdx.x % 32;
#endif
  const u32 earlier = together & ((1u << afresh(threadIdx.x) % 32) - 1);
  const u32 first = earlier == 0 ? atomicAdd(counter, bit_count(together)) : 0;
  return __shfl_sync(together, first, lowest_bit(together)) + bit_count(earlier);
}

DEVICE u32 warp_ballot(bool vote) { return __ballot_sync(~0u, vote); }

// The value that `lane` passes.
template <class T>
DEVICE T shuffle(T value, u32 lane) {
  return __shfl_sync(~0u, value, lane);
}

// These three are one instruction from sm_80 on.
DEVICE u32 warp_min(u32 value) {
#if __CUDA_ARCH__ >= 800
  return __reduce_min_sync(~0u, value);
#else
  for (u32 step = 16; step > 0; step /= 2) value = min(value, __shfl_xor_sync(~0u, value, step));
  return value;
#endif
}

DEVICE u32 warp_max(u32 value) {
#if __CUDA_ARCH__ >= 800
  return __reduce_max_sync(~0u, value);
#else
  for (u32 step = 16; step > 0; step /= 2) value = max(value, __shfl_xor_sync(~0u, value, step));
  return value;
#endif
}

DEVICE u32 warp_sum(u32 value) {
#if __CUDA_ARCH__ >= 800
  return __reduce_add_sync(~0u, value);
#else
  for (u32 step = 16; step > 0; step /= 2) value += __shfl_xor_sync(~0u, value, step);
  return value;
#endif
}

// These two span the whole block.
DEVICE bool block_any(bool vote) { return __syncthreads_or(vote); }

// Lane i gets the value that the last lane of the block's warp i passes, with i taken modulo the
// number of warps.
DEVICE u64 from_each_warp(u64 value) {
  __shared__ u64 values[32];
  __syncthreads();
  if (threadIdx.x % 32 == 31) values[threadIdx.x / 32] = value;
  __syncthreads();
  return values[threadIdx.x % 32 % (blockDim.x / 32)];
}

DEVICE void converge() { __syncwarp(); }
DEVICE void grid_barrier() { cooperative_groups::this_grid().sync(); }

// A grid barrier, and then what `address` holds. One thread reads it for its whole block.
DEVICE Quad grid_barrier_and_load(const Quad* address) {
  __shared__ Quad copy;
  grid_barrier();
  if (threadIdx.x == 0) copy = load_coherent(address);
  __syncthreads();
  return copy;
}

constexpr u32 kWarp = 32;
[[maybe_unused]] constexpr u32 kNone = ~0u;

template <class T>
DEVICE T lesser(T a, T b) {
  return b < a ? b : a;
}

template <class T>
DEVICE T greater(T a, T b) {
  return a < b ? b : a;
}

DEVICE u64 pack(u32 high, u32 low) { return u64(high) << 32 | low; }

#include "older_names.cuh"
