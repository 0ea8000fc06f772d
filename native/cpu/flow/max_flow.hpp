// The `cpu` maximum-flow solver.
#pragma once

#include <memory>
#include <vector>

#include "cpu/tuning.hpp"
#include "graph/network.hpp"
#include "support/team.hpp"

namespace wbpr {

enum class Method { kGuidedPaths, kTwoForests, kPseudoflow };

// One method's turn on the residual graph.
struct Stage {
  Method method;
  // The work after which the method gives up, in searches of the whole graph.
  double allowance;
  // If above 1, threads first solve this many ranges of vertices apart. Only the forests do so.
  int ranges;
};

class SolvedFlow {
 public:
  virtual ~SolvedFlow() = default;
  virtual i64 value() const = 0;
  // For each vertex, whether the source reaches it in the residual graph of a maximum flow. It must
  // be asked for before the pseudoflow.
  virtual Buffer<u8> source_side(Team& team) = 0;
  // The pseudoflow on each arc of the network that was solved. It can be taken once.
  virtual Buffer<i64> take_pseudoflow(const Network& network, Team& team) = 0;

  std::vector<Method> methods;  // Those that ran, in order.
};

// If no stages are given, plan.hpp chooses them.
std::unique_ptr<SolvedFlow> solve_max_flow(const Network& network, Team& team,
                                           const std::vector<Stage>& stages,
                                           const Tuning& tuning = {});

}  // namespace wbpr
