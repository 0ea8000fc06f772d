// The `cpu` bipartite matching solver.
#pragma once

#include <vector>

#include "flow/buffer.hpp"
#include "flow/team.hpp"

namespace wbpr {

struct Edge {
  u32 left, right;
};

struct Bipartite {
  u32 left_count, right_count;
  size_t edges;
  const u32 *left, *right;
};

// A maximum matching. Edges may repeat.
std::vector<Edge> solve_matching(const Bipartite& graph, Team& team);

}  // namespace wbpr
