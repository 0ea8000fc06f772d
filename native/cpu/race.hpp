// Races two methods on one problem, and takes the first answer.
//
// The "sprinter" is quick on the problems that suit it, but can use few threads. The "stayer" is
// push-relabel, which is seldom far from the best and can use them all. At any time one of them
// leads: it gets all the threads that it can use, and the other gets the rest. The sprinter leads
// for its turn, then the stayer for its own, and from then on they share the work equally.
//
// Work is counted, not timed, so on one thread a race repeats exactly.
#pragma once

#include <functional>

#include "cpu/method.hpp"

namespace wbpr {

// In units of work.
struct Turns {
  u64 head_start;  // The sprinter is alone for this long, since the stayer is costly to set up.
  u64 sprinter;
  u64 promising_sprinter;  // Its turn for as long as its outlook is fair or good.
  u64 stayer;
};

enum class Winner { kSprinter, kStayer };

// The methods must not write to the same memory. `prepare` is called before the stayer's first
// step, while the sprinter is paused. The loser may be left in any state, and can only be
// destroyed.
Winner race(Method& sprinter, Method& stayer, const std::function<void()>& prepare, Turns turns,
            Team& team);

}  // namespace wbpr
