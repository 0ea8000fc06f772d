// Matches the leaves, then solves the core that remains.
#include "cpu/matching.hpp"

#include "cpu/double_push.hpp"
#include "cpu/leaf_rule.hpp"

namespace wbpr {
namespace {

using End = u32 Edge::*;

struct Side {
  End end;
  u32 count;
  std::vector<u32> original;  // The input's number for each vertex of the core.
  Rows rows;
};

// Numbers the vertices that still have edges from 0, in their old order.
void renumber(std::span<Edge> core, Side& side) {
  Buffer<u32> number(side.count);
  for (const Edge& edge : core) number[edge.*side.end] = 1;
  for (u32 v = 0; v < side.count; ++v) {
    if (std::exchange(number[v], side.original.size())) side.original.push_back(v);
  }
  if (side.original.size() == side.count) return;
  for (Edge& edge : core) edge.*side.end = number[edge.*side.end];
  side.count = side.original.size();
}

}  // namespace

std::vector<Edge> solve_matching(const Bipartite& graph, Team& team) {
  std::vector<Edge> matching;
  matching.reserve(std::min<size_t>({graph.left_count, graph.right_count, graph.edges}));
  LeafRule leaves(graph, team);
  const std::span<Edge> core = leaves.run(matching);

  Side sides[2] = {{&Edge::left, graph.left_count, {}, {}},
                   {&Edge::right, graph.right_count, {}, {}}};
  for (Side& side : sides) renumber(core, side);
  team.split(std::min(2, team.parts_for(core.size())), 2, [&](int, size_t first, size_t last) {
    for (size_t s = first; s < last; ++s) {
      sides[s].rows =
          group_by_row(sides[s].count, [&, from = sides[s].end, to = sides[1 - s].end](auto put) {
            for (const Edge& edge : core) put(edge.*from, edge.*to);
          });
    }
  });

  // Fewer seekers stay unmatched if they are the smaller side, and those are the costly ones.
  const bool left_seeks = sides[0].count <= sides[1].count;
  const Side &seekers = sides[!left_seeks], &neighbours = sides[left_seeks];
  const Buffer<u32> holder =
      DoublePush(seekers.count, neighbours.count, seekers.rows, neighbours.rows, team).run();
  for (u32 v = 0; v < neighbours.count; ++v) {
    if (holder[v] == kNone) continue;
    Edge& edge = matching.emplace_back();
    edge.*seekers.end = seekers.original[holder[v]];
    edge.*neighbours.end = neighbours.original[v];
  }
  return matching;
}

}  // namespace wbpr
