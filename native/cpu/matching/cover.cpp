// The search along alternating paths that turns a maximum matching into a minimum vertex cover.
#include "cpu/matching/adjacency.hpp"
#include "support/level_search.hpp"

namespace wbpr {
namespace {

// From a left vertex to its right neighbours, and from each of those to its mate.
struct AlternatingPaths {
  const u32 *offsets, *items;
  u8* is_reached;     // Of each right vertex.
  const u32* row_of;  // Its mate. If it has none, this is a vertex that has been scanned.

  static u32 head(u32 v) { return v; }
  static bool is_open(u32) { return true; }
  bool is_unseen(u32 v) const { return !load_relaxed(is_reached[v]); }
  void mark(u32 v, u32) const { store_relaxed(is_reached[v], 1); }
  u32 queued_for(u32 v, u32) const { return row_of[v]; }
};

}  // namespace

Buffer<u8> source_side(const Bipartite& graph, const u32* mates, Team& team) {
  const u32 rows = graph.left_count, columns = graph.right_count;
  Buffer<u8> side(size_t{rows} + columns + 2);
  u8* const is_reached = &side[rows];
  is_reached[columns] = 1;  // The source.
  const u32 first_root = std::find(mates, mates + rows, kNone) - mates;
  if (first_root == rows) return side;

  const Adjacency adjacency = left_rows(graph, is_ascending(graph.left, graph.edges, team), team);
  Buffer<u32> row_of(columns, Fill::kAnything);
  std::ranges::fill(row_of, first_root);
  LevelSearch search;
  search.restart(rows, team, [&](u32 u, u32 end, u32* roots) {
    u32 count = 0;
    for (; u < end; ++u) (mates[u] == kNone ? roots[count++] : row_of[mates[u]]) = u;
    return count;
  });
  const AlternatingPaths paths{adjacency.offsets.data(), adjacency.values, is_reached,
                               row_of.data()};
  for (; !search.is_over(); team.poll()) search.step(paths, team);

  for (u32 u = 0; u < rows; ++u) side[u] = mates[u] == kNone || is_reached[mates[u]];
  bool reaches_sink = false;
  for (u32 v = 0; v < columns; ++v) reaches_sink |= is_reached[v] & (row_of[v] == first_root);
  is_reached[columns + 1] = reaches_sink;
  return side;
}

}  // namespace wbpr
