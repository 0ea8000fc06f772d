// Counting sorts that group values into rows: a sequential one, and the parts of a parallel one.
#pragma once

#include <vector>

#include "support/buffer.hpp"
#include "support/team.hpp"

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

// How many parts a parallel counting sort of `items` into `rows` should have. Each part needs a
// counter for every row, so their number is bounded to keep the memory linear.
inline int counting_parts(size_t items, size_t rows, const Team& team) {
  return std::min<size_t>(team.parts_for(items), 2 + items / std::max<size_t>(rows, 1) / 2);
}

// Turns each part's counts into cursors, which say where it writes its next value in each row. Row
// u begins with reserved(u) places that no part gets. Returns where the rows start.
template <class Reserved>
Buffer<u32> start_rows(std::vector<Buffer<u32>>& cursors, Reserved reserved) {
  const u32 rows = cursors[0].size();
  Buffer<u32> offsets(rows + 1);
  u32 total = 0;
  for (u32 u = 0; u < rows; ++u) {
    total += reserved(u);
    for (auto& cursor : cursors) total += std::exchange(cursor[u], total);
    offsets[u + 1] = total;
  }
  return offsets;
}

}  // namespace wbpr
