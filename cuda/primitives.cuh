// Every way in which a kernel touches memory or other threads. On a GPU these are the intrinsics;
// native/sim/simt.hpp defines the same names for the executor, which counts and preempts at them.
//
// Collectives always span the whole warp, so control flow around them must be warp-uniform.
#pragma once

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

#ifdef WBPR_SIM
#include "sim/simt.hpp"
#else
#include <cooperative_groups.h>

#define DEVICE __device__ __forceinline__
#define KERNEL(name, Parameter, body) \
  extern "C" __global__ void __launch_bounds__(1024, 1) name(const Parameter args) { body(args); }

struct Site {};  // The executor's record of a source line.

DEVICE u32 thread_in_block() { return threadIdx.x; }
DEVICE u32 block_size() { return blockDim.x; }
DEVICE u32 block_index() { return blockIdx.x; }
DEVICE u32 block_count() { return gridDim.x; }
DEVICE u64 read_clock() { return clock64(); }
DEVICE u32 lowest_bit(u32 mask) { return __ffs(mask) - 1; }

// For data that nobody writes between the last barrier and the next. It may come from a cache.
template <class T>
DEVICE T load(const T* address) {
  return *address;
}

// For data that other threads may be writing.
template <class T>
DEVICE T load_shared(const T* address) {
  return *static_cast<const volatile T*>(address);
}

DEVICE Quad load_shared(const Quad* address) {
  Quad q;
  asm volatile("ld.volatile.v4.u32 {%0, %1, %2, %3}, [%4];"
               : "=r"(q.x), "=r"(q.y), "=r"(q.z), "=r"(q.w)
               : "l"(address)
               : "memory");
  return q;
}

template <class T>
DEVICE void store(T* address, T value) {
  *static_cast<volatile T*>(address) = value;
}

// Atomics return the old value. To subtract, add the negation.
DEVICE u32 atomic_add(u32* address, u32 value) { return atomicAdd(address, value); }
DEVICE u64 atomic_add(u64* address, u64 value) { return atomicAdd(address, value); }
DEVICE i64 atomic_add(i64* address, i64 value) {
  return atomicAdd(reinterpret_cast<u64*>(address), u64(value));
}
DEVICE u64 atomic_or(u64* address, u64 value) { return atomicOr(address, value); }
DEVICE i64 atomic_exchange(i64* address, i64 value) {
  return atomicExch(reinterpret_cast<u64*>(address), u64(value));
}

template <class T>
DEVICE T atomic_cas(T* address, T expected, T value) {
  return atomicCAS(address, expected, value);
}

DEVICE u32 warp_ballot(bool vote) { return __ballot_sync(~0u, vote); }

// The value that `lane` passes.
template <class T>
DEVICE T shuffle(T value, u32 lane) {
  return __shfl_sync(~0u, value, lane);
}

DEVICE void converge() { __syncwarp(); }
DEVICE void grid_barrier(Site = {}) { cooperative_groups::this_grid().sync(); }
#endif

constexpr u32 kWarp = 32;
constexpr u32 kNone = ~0u;

template <class T>
DEVICE T lesser(T a, T b) {
  return b < a ? b : a;
}

template <class T>
DEVICE T greater(T a, T b) {
  return a < b ? b : a;
}

DEVICE u64 pack(u32 high, u32 low) { return u64(high) << 32 | low; }
