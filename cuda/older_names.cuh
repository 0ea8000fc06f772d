// Names that users' kernels may have, and that ours do not need. primitives.cuh includes this last.
// The arguments that are ignored were hints to an earlier `sim`. Rounds and the layouts accept them
// too.
#pragma once

struct Site {};
[[maybe_unused]] constexpr bool kAlongside = true;

#define load_shared load_coherent  // It has nothing to do with CUDA's shared memory.
#define load_alongside load_coherent

template <class T>
DEVICE T load_cached(const T* address, bool) {
  return load_cached(address);
}

template <class T>
DEVICE void accumulate(T* address, T value) {
  atomic_add(address, value);
}

DEVICE void grid_barrier(Site) { grid_barrier(); }
DEVICE Quad grid_barrier_and_load(const Quad* address, Site) {
  return grid_barrier_and_load(address);
}
