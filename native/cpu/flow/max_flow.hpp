// The `cpu` maximum-flow solver.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "graph/network.hpp"
#include "support/team.hpp"

namespace wbpr {

enum class Method { kGuidedPaths, kTwoForests, kPseudoflow };

struct Stage {
  Method method;
  // The work after which it hands over, in searches of the whole graph. Each method says what work
  // counts. The pseudoflow method hands over to itself.
  double allowance;
  int ranges;  // Of vertices, that threads first solve alone. Guided paths use none.
};

class SolvedFlow {
 public:
  virtual ~SolvedFlow() = default;
  virtual i64 value() const = 0;
  // The pseudoflow on each arc of the network that was solved. It can be taken once.
  virtual Buffer<i64> take_pseudoflow(const Network& network, Team& team) = 0;

  std::vector<Method> methods;  // Those that ran, in order.
};

// The stages are chosen from the graph unless they are given.
std::unique_ptr<SolvedFlow> solve_max_flow(const Network& network, Team& team,
                                           const std::optional<std::vector<Stage>>& stages);

}  // namespace wbpr
