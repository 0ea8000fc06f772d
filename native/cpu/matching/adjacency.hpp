// A bipartite graph in CSR form. As in a sparse matrix, one side's vertices are called rows and the
// other's columns.
#pragma once

#include <algorithm>
#include <atomic>

#include "cpu/matching/matching.hpp"
#include "graph/network.hpp"
#include "support/rows.hpp"

namespace wbpr {

struct Adjacency {
  u32 rows = 0, columns = 0;
  Buffer<u32> offsets;  // Row u is values[offsets[u] .. offsets[u + 1]).
  const u32* values = nullptr;
  Buffer<u32> owned;  // Holds the values, unless they are the caller's.

  u32 edges() const { return offsets[rows]; }
  u64 pass_work() const { return u64{rows} * kVertexWork + edges(); }
  const u32* begin(u32 u) const { return values + offsets[u]; }
  const u32* end(u32 u) const { return values + offsets[u + 1]; }
};

inline bool is_ascending(const u32* ends, size_t edges, Team& team) {
  constexpr size_t kBlock = 4096;  // Short enough to give up early, and long enough to vectorise.
  std::atomic<bool> ascending{true};
  team.split(team.parts_for(edges / 64), edges, [&](int, size_t begin, size_t end) {
    for (size_t i = std::max<size_t>(begin, 1); i < end && ascending;) {
      u32 falls = 0;
      for (const size_t stop = std::min(end, i + kBlock); i < stop; ++i)
        falls |= ends[i] - ends[i - 1];
      if (falls >> 31) ascending = false;
    }
  });
  return ascending;
}

// Edges that are sorted by row, as those of a sparse matrix are, need only the offsets.
inline Adjacency index_sorted(u32 rows, u32 columns, const u32* row, const u32* column, u32 edges,
                              Team& team) {
  Adjacency graph{rows, columns, Buffer<u32>(rows + 1), column, {}};
  u32* const ends = graph.offsets.data() + 1;
  team.split(team.parts_for(edges / 32), rows, [=](int, u32 first, u32 last) {
    u32 begin = std::lower_bound(row, row + edges, first) - row;
    const u32 end = std::lower_bound(row, row + edges, last) - row;
    for (u32 i = begin; i < end; ++i) ends[row[i]] = i + 1;
    for (u32 u = first; u < last; ++u) begin = ends[u] = std::max(begin, ends[u]);
  });
  return graph;
}

// A parallel counting sort. each(begin, end, put) calls put(edge, column) on that range of edges.
template <class Each>
Adjacency sort_by_row(u32 rows, u32 columns, const u32* row, u32 edges, Team& team, Each each) {
  constexpr u32 kAhead = 16;
  const int parts = counting_parts(edges, rows, team);
  std::vector<Buffer<u32>> cursors;
  for (int part = 0; part < parts; ++part) cursors.emplace_back(rows);
  team.split_with_polls(parts, edges, [&](int part, u32 begin, u32 end) {
    u32* const count = cursors[part].data();
    for (u32 i = begin; i < end; ++i) ++count[row[i]];
  });
  Adjacency graph{rows,
                  columns,
                  start_rows(cursors, [](u32) { return 0; }),
                  {},
                  Buffer<u32>(edges, Fill::kAnything)};
  u32* const values = graph.owned.data();
  graph.values = values;
  team.split_with_polls(parts, edges, [&](int part, u32 begin, u32 end) {
    each(begin, end, [=, cursor = cursors[part].data()](u32 i, u32 column) {
      if (i + 2 * kAhead < end) {
        __builtin_prefetch(&cursor[row[i + 2 * kAhead]]);
        __builtin_prefetch(&values[cursor[row[i + kAhead]]]);
      }
      values[cursor[row[i]]++] = column;
    });
  });
  return graph;
}

// `sorted` says whether the left ends are in ascending order.
inline Adjacency left_rows(const Bipartite& graph, bool sorted, Team& team) {
  const auto [rows, columns, edges, row, column] = graph;
  if (sorted) return index_sorted(rows, columns, row, column, edges, team);
  return sort_by_row(rows, columns, row, edges, team, [&](u32 begin, u32 end, auto put) {
    for (u32 i = begin; i < end; ++i) put(i, graph.right[i]);
  });
}

inline Adjacency transpose(const Adjacency& graph, Team& team) {
  return sort_by_row(graph.columns, graph.rows, graph.values, graph.edges(), team,
                     [&](u32 begin, u32 end, auto put) {
                       const u32* const ends = graph.offsets.data() + 1;
                       u32 u = std::upper_bound(ends, ends + graph.rows, begin) - ends;
                       for (u32 i = begin; i < end; ++u) {
                         for (const u32 stop = std::min(end, ends[u]); i < stop; ++i) put(i, u);
                       }
                     });
}

}  // namespace wbpr
