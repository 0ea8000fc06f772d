// Races two methods on one problem, and takes the first answer.
//
// The "specialist" is quick on the problems that suit it, but can use few threads. The "generalist"
// is push-relabel, which is seldom far from the best and can use them all. At any time one of them
// leads: it gets the threads that it can use, and the other gets the rest.
//
// 1. The specialist leads for a short turn.
// 2. It goes on while its outlook is promising and the generalist's is not. The generalist gets a
//    small part of the work, so that its outlook can show.
// 3. The generalist leads for a long turn.
// 4. From then on they share the work equally.
//
// Turns are counted in work, not timed, so on one thread a race repeats exactly.
#pragma once

#include <functional>

#include "cpu/method.hpp"

namespace wbpr {

// In units of work.
struct Turns {
  // The specialist is alone for this long, since the generalist is costly to set up.
  u64 head_start;
  u64 specialist;            // The end of stage 1.
  u64 promising_specialist;  // The work at which stage 2 ends in any case.
  // What the generalist needs to show its outlook. If this is 0, it gets no part in stage 2.
  u64 probe;
  u64 generalist;  // The end of stage 3.
};

enum class Winner { kSpecialist, kGeneralist };

// The methods must not write to the same memory. `prepare` is called before the generalist's first
// step, while the specialist is paused. The loser may be left in any state, and can only be
// destroyed.
Winner race(Method& specialist, Method& generalist, const std::function<void()>& prepare,
            Turns turns, Team& team);

}  // namespace wbpr
