// The parameters of `cpu`. They change the time of a solve, and never its value or its cut. Each
// can be set with --param, and wbpr_bench/solvers/cpu.py has the values that it may take.
#pragma once

#include "support/buffer.hpp"

namespace wbpr {

enum class FlowMethod { kRace, kTwoForests, kGuidedPaths, kPseudoflow, kPushRelabel };
enum class MatchingMethod { kRace, kPothenFan, kPushRelabel };
enum class DirectionChoice { kScarcer, kForward, kBackward };

struct Tuning {
  FlowMethod flow_method = FlowMethod::kRace;
  MatchingMethod matching_method = MatchingMethod::kRace;
  // The direction in which push-relabel runs on a flow, and in which the pseudoflow method starts.
  DirectionChoice direction = DirectionChoice::kScarcer;
  // A factor on the lengths of all the turns in a race.
  double turn_scale = 1;
  // A factor on the work of push-relabel between two global relabels.
  double relabel_scale = 1;
  // The memory, in MiB, that a race on a flow may take for a second copy of the residual graph.
  double spare_mib = 1e9;
};

}  // namespace wbpr
