// Tries short augmenting paths first. If they prove costly, matches the leaves, and then solves the
// core that remains by double pushes.
#include "cpu/matching/matching.hpp"

#include "cpu/matching/double_push.hpp"
#include "cpu/matching/leaf_rule.hpp"
#include "cpu/matching/short_paths.hpp"

namespace wbpr {
namespace {

void match_core(const Core& core, Matching& matching, Team& team, const Tuning& tuning) {
  const Adjacency transposed = transpose(core.graph, team);
  // The costly pushes are from vertices that stay unmatched, and the smaller side has fewer of
  // them.
  const bool swapped = core.graph.rows > core.graph.columns;
  const Adjacency& by_row = swapped ? transposed : core.graph;
  const Adjacency& by_column = swapped ? core.graph : transposed;
  const auto pair = [&](u32 row, u32 column) {
    matching.add(core.old_row[swapped ? column : row], core.old_column[swapped ? row : column]);
  };
  if (DoublePush<std::uint16_t>(by_row, by_column, team, tuning).run(pair)) return;
  DoublePush<u32>(by_row, by_column, team, tuning).run(pair);
}

Adjacency left_rows(const Bipartite& graph, bool sorted, Team& team) {
  const auto [rows, columns, edges, row, column] = graph;
  if (sorted) return index_sorted(rows, columns, row, column, edges, team);
  return sort_by_row(rows, columns, row, edges, team, [&](u32 begin, u32 end, auto put) {
    for (u32 i = begin; i < end; ++i) put(i, graph.right[i]);
  });
}

Matching match_rows(Adjacency rows, Team& team, const Tuning& tuning) {
  Matching matching{Buffer<u32>(2 * size_t{std::min({rows.rows, rows.columns, rows.edges()})} + 2)};
  // Where rows far outnumber columns, most would search in vain.
  if (rows.rows / 2 <= rows.columns && ShortPaths(rows).run(matching)) return matching;
  const Core core = LeafRule(rows, matching, team).run();
  rows = {};
  if (core.graph.rows > 0) match_core(core, matching, team, tuning);
  return matching;
}

Matching match_by_left_rows(const Bipartite& graph, bool sorted, Team& team, const Tuning& tuning) {
  return match_rows(left_rows(graph, sorted, team), team, tuning);
}

// Whether every value is below a limit that is itself below 2^31.
bool all_below(const u32* values, size_t size, u32 limit, Team& team) {
  std::atomic<u32> signs{0};
  team.split(team.parts_for(size / 32), size, [&](int, size_t i, size_t end) {
    u32 own = 0;
    for (; i < end; ++i) own |= values[i] | (limit - 1 - values[i]);
    signs |= own;
  });
  return signs >> 31 == 0;
}

}  // namespace

Matching solve_matching(const SparseMatrix& matrix, Team& team) {
  Adjacency graph{matrix.rows, matrix.columns, Buffer<u32>(matrix.rows + 1), matrix.indices, {}};
  std::copy_n(matrix.offsets, matrix.rows + 1, graph.offsets.data());
  if (graph.offsets[0] != 0 || !std::ranges::is_sorted(graph.offsets) ||
      graph.edges() > matrix.size || !all_below(graph.values, graph.edges(), graph.columns, team)) {
    throw std::invalid_argument("the matrix has an offset or an index that is out of range");
  }
  return match_rows(std::move(graph), team, {});
}

Matching solve_matching(const Bipartite& graph, Team& team, const Tuning& tuning) {
  if (is_ascending(graph.left, graph.edges, team)) {
    return match_by_left_rows(graph, true, team, tuning);
  }
  const bool sorted = is_ascending(graph.right, graph.edges, team);
  // The larger side has more leaves, and a row's are the cheaper to find.
  if (!sorted && graph.left_count >= graph.right_count) {
    return match_by_left_rows(graph, false, team, tuning);
  }
  Matching matching = match_by_left_rows(
      {graph.right_count, graph.left_count, graph.edges, graph.right, graph.left}, sorted, team,
      tuning);
  for (size_t i = 0; i < matching.size; ++i) {
    std::swap(matching.ends[2 * i], matching.ends[2 * i + 1]);
  }
  return matching;
}

}  // namespace wbpr
