// The `cpu` bipartite matching solver.
#pragma once

#include "cpu/tuning.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace wbpr {

struct Bipartite {
  u32 left_count, right_count;
  size_t edges;
  const u32 *left, *right;
};

struct Matching {
  Buffer<u32> ends;  // The two ends of each pair in turn, with space for one more pair.
  size_t size = 0;
  MatchingMethod method{};  // The one that found it.

  void add(u32 u, u32 v) {
    ends[2 * size] = u;
    ends[2 * size++ + 1] = v;
  }
};

// A maximum matching, as (left, right) pairs. Edges may repeat.
Matching solve_matching(const Bipartite& graph, Team& team, const Tuning& tuning);

// For each vertex of the graph's unit network, 1 if the source reaches it in the residual graph.
// The left vertices come first, and the source and the sink last. `mates` has each left vertex's
// right one or UINT32_MAX, and no right one twice.
Buffer<u8> source_side(const Bipartite& graph, const u32* mates, Team& team);

// A matrix in compressed sparse rows. `size` is the length of `indices`.
struct SparseMatrix {
  u32 rows, columns;
  size_t size;
  const u32 *offsets, *indices;
};

// The same for the matrix's entries, as (row, column) pairs. The indices are read where they are.
// Throws std::invalid_argument if an offset or an index is out of range.
Matching solve_matching(const SparseMatrix& matrix, Team& team);

}  // namespace wbpr
