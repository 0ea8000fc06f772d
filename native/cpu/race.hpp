// Races two methods on one problem, and takes the first answer.
//
// The "sprinter" is quick on the problems that suit it, but can use few threads. The "stayer" is
// push-relabel, which is seldom far from the best and can use them all. At any time one of them
// leads: it gets the threads that it can use, and the other gets the rest.
//
// 1. The sprinter leads for a short turn.
// 2. It goes on while its outlook is promising and the stayer's is not. The stayer gets a small
// part
//    of the work, so that its outlook can show.
// 3. The stayer leads for a long turn.
// 4. From then on they share the work equally.
//
// Turns are counted in work, not timed, so on one thread a race repeats exactly.
#pragma once

#include <functional>

#include "cpu/method.hpp"

namespace wbpr {

// In units of work.
struct Turns {
  u64 head_start;  // The sprinter is alone for this long, since the stayer is costly to set up.
  u64 sprinter;
  u64 promising_sprinter;  // The work at which stage 2 ends in any case.
  u64 probe;  // What the stayer needs to show its outlook. If this is 0, it gets no part in
              // stage 2.
  u64 stayer;
};

enum class Winner { kSprinter, kStayer };

// The methods must not write to the same memory. `prepare` is called before the stayer's first
// step, while the sprinter is paused. The loser may be left in any state, and can only be
// destroyed.
Winner race(Method& sprinter, Method& stayer, const std::function<void()>& prepare, Turns turns,
            Team& team);

}  // namespace wbpr
