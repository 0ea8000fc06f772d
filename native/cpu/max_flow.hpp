// The `cpu` maximum-flow solver.
#pragma once

#include <memory>

#include "flow/network.hpp"
#include "flow/team.hpp"

namespace wbpr {

class SolvedFlow {
 public:
  virtual ~SolvedFlow() = default;
  virtual i64 value() const = 0;
  // The pseudoflow on each arc of the network that was solved. It can be taken once.
  virtual Buffer<i64> take_pseudoflow(const Network& network, Team& team) = 0;
};

std::unique_ptr<SolvedFlow> solve_max_flow(const Network& network, Team& team);

}  // namespace wbpr
