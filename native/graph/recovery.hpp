// From what a solver leaves behind to a true flow and a minimum cut.
#pragma once

#include "graph/network.hpp"
#include "support/team.hpp"

namespace wbpr {

// Turns a maximum preflow or pseudoflow into a flow of the same value, in place: excess goes back
// towards the source and deficits go on towards the sink, along arcs that carry flow.
void balance_flow(const Network& network, i64* flow, Team& team);

// 1 for each vertex that the source reaches in the residual graph of `flow`.
Buffer<u8> source_side(const Network& network, const i64* flow);

}  // namespace wbpr
