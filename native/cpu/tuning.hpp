// The tuning constants of `cpu`. They change the time of a solve, and never its answer. Each is a
// parameter for --param, and wbpr_bench/solvers/cpu.py has the range that it may take.
#pragma once

#include "support/buffer.hpp"

namespace wbpr {

struct Tuning {
  // For flows (flow/plan.hpp).

  // The first turns may cost this many searches of the graph. A change of method discards trees and
  // labels, so this is more than most solves need. However small the graph, a turn gets least_work.
  double first_turn = 96, growth = 4, least_work = 1.2e7;
  // The pseudoflow method restarts, in the other direction, after a stall of this share of its
  // turn.
  double stall_share = 1. / 64;
  // A flow below this has few augmenting paths, which are cheaper to find one by one.
  double tiny_flow = 1000;
  // The searches for that, and for a solve that is hoped to stay near its roots. More would delay
  // the turns that follow if they fail.
  double short_turn = 8;
  // If at most one vertex in this many has an excess or a deficit, then the forests start from a
  // list of them, and may finish without looking at most of the graph.
  u32 vertices_per_root = 16;
  // With so few roots, paths are long. Unless this share of the arcs have capacity both ways, each
  // augmentation then orphans large subtrees, and even a short turn of the forests leaves a flow
  // that slows the pseudoflow method down. So that goes first.
  double two_way_share = 7. / 8;
  // Threads solve ranges of vertices apart only if less than this share of the arcs cross between
  // ranges. The flow on those arcs is left for one thread to find afterwards.
  double crossing_share = 1. / 32;
  // Below this many vertices, the forests are too shallow to repay the cost of setting them up.
  u32 few_vertices = 512;

  // For matchings (matching/double_push.hpp).

  // The pushes between two global relabels may cost this many times as much as one of those.
  u32 relabel_interval = 2;
  // If the pushes make no progress, a global relabel comes this many times sooner.
  u32 stall_factor = 32;
};

}  // namespace wbpr
