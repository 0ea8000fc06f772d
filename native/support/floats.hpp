// Passes over a caller's float capacities. wbpr_bench/scaling/floats.py says what they are for.
#pragma once

#include <cmath>

#include "support/buffer.hpp"
#include "support/team.hpp"

namespace wbpr {

// Each capacity over 2^exponent, rounded down and at most `ceiling`.
inline Buffer<i64> whole_units(const double* capacities, size_t size, int exponent, double ceiling,
                               Team& team) {
  Buffer<i64> units(size, Fill::kAnything);
  // One factor could overflow. With two, a product rounds only where the result is 0 or the
  // ceiling.
  const double first = std::ldexp(1., -exponent / 2),
               second = std::ldexp(1., -exponent + exponent / 2);
  team.split(team.parts_for(size / 16), size, [=, to = units.data()](int, size_t i, size_t end) {
    for (; i < end; ++i) to[i] = std::min(capacities[i] * first * second, ceiling);
  });
  return units;
}

}  // namespace wbpr
