// A view of the caller's arc arrays, whose ranges Python has checked.
#pragma once

#include <cstdlib>
#include <stdexcept>

#include "support/buffer.hpp"

namespace wbpr {

constexpr u32 kNone = UINT32_MAX;

struct Network {
  u32 vertices;
  size_t arcs;
  const u32* tails;
  const u32* heads;
  const i64* capacities;
  u32 source;
  u32 sink;

  // False for loops, arcs into the source and arcs out of the sink. Some maximum flow leaves all of
  // those empty, so no layout stores them.
  bool useful(size_t arc) const {
    const u32 u = tails[arc], v = heads[arc];
    return (u != v) & (v != source) & (u != sink);
  }

  // Whether an arc is useful and touches no terminal.
  bool inner(size_t arc) const {
    return useful(arc) & (tails[arc] != source) & (heads[arc] != sink);
  }
};

// A sum of capacities does not fit the type in use. The caller widens the type or, past 64 bits,
// bounds the network.
struct CapacityOverflow : std::overflow_error {
  CapacityOverflow() : std::overflow_error("a sum of capacities overflows") {}
};

template <class Sum, class Term>
void add_checked(Sum& sum, Term term) {
  if (__builtin_add_overflow(sum, term, &sum)) throw CapacityOverflow();
}

// Returns build(u32{}) if 32-bit residuals hold every capacity and sum, and build(u64{}) if not.
// A sample of the arcs often rules out 32 bits, which saves building twice.
template <class Build>
auto with_narrowest_residual(const Network& network, Build build) {
  for (size_t i = 0; i < network.arcs; i += network.arcs / 64 + 1) {
    if (network.inner(i) && network.capacities[i] > UINT32_MAX) return build(u64{});
  }
  try {
    return build(u32{});
  } catch (const CapacityOverflow&) {
    return build(u64{});
  }
}

// For 64 evenly spaced arcs i, counts how often vertex(i) and vertex(i + step) are so far apart
// that going from one to the other misses the cache. If they often are, prefetching pays.
template <class Vertex>
int count_far_jumps(const Network& network, size_t step, Vertex vertex) {
  if (network.arcs < 65536) return 0;
  int jumps = 0;
  for (size_t sample = 0; sample < 64; ++sample) {
    const size_t i = (network.arcs - 1 - step) / 64 * sample;
    jumps += std::abs(i64{vertex(i)} - vertex(i + step)) > 16384;
  }
  return jumps;
}

}  // namespace wbpr
