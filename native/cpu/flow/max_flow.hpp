// The `cpu` maximum-flow solver.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "cpu/tuning.hpp"
#include "graph/network.hpp"
#include "support/team.hpp"

namespace wbpr {

class SolvedFlow {
 public:
  virtual ~SolvedFlow() = default;
  virtual i64 value() const = 0;
  // For each vertex, whether the source reaches it in the residual graph of a maximum flow. It must
  // be asked for before the pseudoflow.
  virtual Buffer<u8> source_side(Team& team) = 0;
  // The pseudoflow on each arc of the network that was solved. It can be taken once.
  virtual Buffer<i64> take_pseudoflow(const Network& network, Team& team) = 0;

  std::vector<FlowMethod> methods;  // Those that worked on this flow, in order.
  std::array<u64, 3> counts{};      // The work, the span and the barriers of Team::Counts.
};

std::unique_ptr<SolvedFlow> solve_max_flow(const Network& network, Team& team,
                                           const Tuning& tuning);

}  // namespace wbpr
