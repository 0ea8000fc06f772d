// A view of the caller's arc arrays, whose ranges Python has checked.
#pragma once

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

  // Some maximum flow leaves all other arcs empty, so no layout holds them.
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
template <class Build>
auto with_narrowest_residual(Build build) {
  try {
    return build(u32{});
  } catch (const CapacityOverflow&) {
    return build(u64{});
  }
}

}  // namespace wbpr
