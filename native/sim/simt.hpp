// The executor's side of cuda/primitives.cuh, which documents these functions.
#pragma once

#include <algorithm>
#include <bit>
#include <cstring>
#include <numeric>

#include "sim/thread.hpp"

#define DEVICE inline
#define KERNEL(name, Parameter, body) \
  extern "C" [[gnu::visibility("default")]] void name(const Parameter* args) { body(*args); }

using sim::Site;

namespace sim {

[[gnu::always_inline]] inline void yield(Stop stop, Site site, u64 offered = 0) {
  Thread* const thread = shared.running;
  thread->stop = stop;
  thread->site = site;
  thread->offered = offered;
  switch_context(&thread->context, &shared.executor);
}

[[gnu::noinline, gnu::cold]] inline void preempt(Site site) { yield(Stop::kAccess, site); }

template <class T>
void access(const T* address, Step step, Site site, bool overlapped = false) {
  if (shared.preempting) return preempt(site);
  if (shared.trace == shared.trace_end) grow_trace();
  *shared.trace++ =
      Access{reinterpret_cast<std::uintptr_t>(address), step, (sizeof(T) - 1) / 4, overlapped};
}

// A step that is only counted, since no other thread can tell when it happens.
inline void count_collective() {
  if (!shared.preempting) access<u32>(nullptr, Step::kCollective, {});
}

// By memcpy, because kernels read one word as several types.
template <class T>
T read(const T* address) {
  T value;
  std::memcpy(&value, address, sizeof value);
  return value;
}

template <class T, class Change>
T update(T* address, Site site, Change change, Step step = Step::kAtomic) {
  access(address, step, site);
  if (shared.preempting) remember(address, sizeof(T));
  const T old = read(address), value = change(old);
  std::memcpy(address, &value, sizeof value);
  return old;
}

}  // namespace sim

inline u32 block_size() { return sim::shared.block_size; }
inline u32 block_count() { return sim::shared.blocks; }
inline u32 thread_in_block() { return sim::shared.running->index & 1023; }
inline u32 block_index() { return sim::shared.running->index >> 10; }
inline u32 lowest_bit(u32 mask) { return __builtin_ctz(mask); }
inline u32 bit_count(u32 mask) { return std::popcount(mask); }
inline u32 bit_width(u32 value) { return std::bit_width(value); }
inline u32 afresh(u32 value) { return value; }
inline float quotient(float a, float b) { return a / b; }

// The clock ticks once per step.
inline u64 read_clock() { return sim::shared.clock + (sim::shared.trace - sim::shared.lane_trace); }

template <class T>
T load_coherent(const T* address, Site site = {}) {
  sim::access(address, sim::Step::kCoherentLoad, site);
  return sim::read(address);
}

template <class T>
T load_alongside(const T* address, Site site = {}) {
  sim::access(address, sim::Step::kCoherentLoad, site, true);
  return sim::read(address);
}

template <class T>
T load_cached(const T* address, bool alongside = false, Site site = {}) {
  sim::access(address, sim::Step::kCachedLoad, site, alongside);
  T value = sim::read(address);
  if (sim::shared.preempting) sim::maybe_stale(address, &value, sizeof value);
  return value;
}

template <class T>
T load(const T* address, Site site = {}) {
  return load_cached(address, false, site);
}

template <class T>
void store(T* address, T value, Site site = {}) {
  sim::update(address, site, [=](T) { return value; }, sim::Step::kStore);
}

template <class T>
T atomic_add(T* address, T value, Site site = {}) {
  return sim::update(address, site, [=](T old) { return T(u64(old) + u64(value)); });
}

template <class T>
void accumulate(T* address, T value, Site site = {}) {
  sim::update(
      address, site, [=](T old) { return T(u64(old) + u64(value)); }, sim::Step::kAccumulate);
}

inline u64 atomic_or(u64* address, u64 value, Site site = {}) {
  return sim::update(address, site, [=](u64 old) { return old | value; });
}

inline u32 atomic_max(u32* address, u32 value, Site site = {}) {
  return sim::update(address, site, [=](u32 old) { return std::max(old, value); });
}

inline u64 atomic_max(u64* address, u64 value, Site site = {}) {
  return sim::update(address, site, [=](u64 old) { return std::max(old, value); });
}

inline i64 atomic_exchange(i64* address, i64 value, Site site = {}) {
  return sim::update(address, site, [=](i64) { return value; });
}

template <class T>
T atomic_cas(T* address, T expected, T value, Site site = {}) {
  return sim::update(address, site, [=](T old) { return old == expected ? value : old; });
}

// Each lane gets its place by itself, and pays for the vote, the atomic and the shuffle.
inline u32 atomic_increment(u32* counter, Site site = {}) {
  sim::count_collective();
  const u32 place =
      sim::update(counter, site, [](u32 old) { return old + 1; }, sim::Step::kWarpAtomic);
  sim::count_collective();
  return place;
}

inline u32 warp_ballot(bool vote, Site site = {}) {
  sim::yield(sim::Stop::kCollective, site, vote);
  return sim::shared.votes;
}

template <class T>
T shuffle(T value, u32 lane, Site site = {}) {
  sim::yield(sim::Stop::kCollective, site, value);
  return T(sim::shared.values[lane % 32]);
}

inline u32 warp_max(u32 value, Site site = {}) {
  sim::yield(sim::Stop::kCollective, site, value);
  return *std::max_element(sim::shared.values, sim::shared.values + 32);
}

inline u32 warp_sum(u32 value, Site site = {}) {
  sim::yield(sim::Stop::kCollective, site, value);
  return std::accumulate(sim::shared.values, sim::shared.values + 32, u64{0});
}

inline bool block_any(bool vote, Site site = {}) {
  sim::yield(sim::Stop::kBlock, site, vote);
  return sim::shared.votes;
}

// It pays for two barriers, a store and a load.
inline u64 from_each_warp(u64 value, Site site = {}) {
  sim::count_collective();
  sim::count_collective();
  sim::yield(sim::Stop::kBlock, site, value);
  sim::count_collective();
  return sim::shared.values[thread_in_block() % 32 % (block_size() / 32)];
}

inline void converge(Site site = {}) { sim::yield(sim::Stop::kConverge, site); }
inline void grid_barrier(Site site = {}) { sim::yield(sim::Stop::kBarrier, site); }

// Every thread waits for the load and for its broadcast, but only one in a block touches memory.
inline Quad grid_barrier_and_load(const Quad* address, Site site = {}) {
  grid_barrier(site);
  sim::access(thread_in_block() == 0 ? address : nullptr, sim::Step::kCoherentLoad, site);
  sim::count_collective();
  return sim::read(address);
}
