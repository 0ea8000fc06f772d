// The `cpu` maximum-flow solver.
#pragma once

#include <memory>
#include <vector>

#include "graph/network.hpp"
#include "support/team.hpp"

namespace wbpr {

enum class Method { kGuidedPaths, kTwoForests, kPseudoflow };

// One method's turn on the residual graph.
struct Stage {
  Method method;
  // The work after which the method gives up and the next stage takes over, in searches of the
  // whole graph. Each method says which work counts. The pseudoflow method restarts instead.
  double allowance;
  // If above 1, threads first solve this many ranges of vertices apart. Guided paths ignore it.
  int ranges;
};

class SolvedFlow {
 public:
  virtual ~SolvedFlow() = default;
  virtual i64 value() const = 0;
  // The pseudoflow on each arc of the network that was solved. It can be taken once.
  virtual Buffer<i64> take_pseudoflow(const Network& network, Team& team) = 0;

  std::vector<Method> methods;  // Those that ran, in order.
};

// If no stages are given, they are chosen from the graph.
std::unique_ptr<SolvedFlow> solve_max_flow(const Network& network, Team& team,
                                           const std::vector<Stage>& stages);

}  // namespace wbpr
