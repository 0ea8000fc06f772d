// Groups values by vertex with a stable counting sort.
#pragma once

#include "support/buffer.hpp"

namespace wbpr {

struct Rows {
  Buffer<u32> offsets;  // Row u is values[offsets[u] .. offsets[u + 1]).
  Buffer<u32> values;
};

// `each(put)` calls put(row, value) for every value, and is itself called twice.
template <class Each>
Rows group_by_row(u32 rows, Each each) {
  Buffer<u32> offsets(size_t{rows} + 2);
  each([&](u32 row, u32) { ++offsets[row + 2]; });
  for (u32 row = 0; row < rows; ++row) offsets[row + 2] += offsets[row + 1];
  Buffer<u32> values(offsets[rows + 1]);
  each([&](u32 row, u32 value) { values[offsets[row + 1]++] = value; });
  return {std::move(offsets), std::move(values)};
}

}  // namespace wbpr
