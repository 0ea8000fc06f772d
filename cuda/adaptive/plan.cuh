// The schedule of `adaptive`: what the next round does, and when the solve ends. Every thread keeps
// its own copy, and updates it from the same counters, so that all copies agree.
#pragma once

#include "adaptive/worklists.cuh"

struct Plan {
  enum Flag : u32 {
    kRunning = 1,
    kStartingSearch = 2,
    // The last search ran to its end, so this round marks the vertices it missed as unreachable.
    kMarkingUnreachable = 4,
    kNoneActiveAtStart = 8,  // No vertex was active when the current search started.
    kNoneActiveSince = 16,   // None has been active at any time since then.
  };

  u32 flags;
  u32 active, hubs, frontier;  // The lengths of the three worklists.
  u32 parked;                  // How many vertices are parked.
  u32 searches;                // How many searches have been started.
  u32 push_budget;  // The work that the pushes may do before the next search, in vertices searched.

  static DEVICE Plan first(u32 active) {
    Plan plan{kRunning, active, 0, 0, 0, 0, active ? kRoundsBeforeFirstSearch * round_work() : 0};
    if (active == 0) plan.start_search();
    return plan;
  }

  // A launch that pauses saves its plan, and the next launch loads it.
  static DEVICE Plan saved(const Quad* words) {
    const Quad a = load(&words[0]), b = load(&words[1]);
    return {a.x, a.y, a.z, a.w, b.x, b.y, b.z};
  }

  DEVICE void save(Quad* words) const {
    store(&words[0], Quad{flags, active, hubs, frontier});
    store(&words[1], Quad{parked, searches, push_budget, 0});
  }

  DEVICE bool is(Flag flag) const { return flags & flag; }
  DEVICE bool parity() const { return searches % 2; }

  // The lanes for each item of the active list or of the frontier, given that list's length. The
  // two lists share the grid, and the shorter may count on half of it.
  DEVICE Tile tile_for(u32 count) const {
    return Tile::for_items(count + lesser(active, frontier), kWarp);
  }

  // How many hops a warp may make in this round (warp_queue.cuh). Further hops keep work from other
  // warps, so they are made only while many are idle, and only if every row fits a warp.
  DEVICE u32 push_hops(const Arguments& args) const {
    return active > kBusyVerticesPerWarp * warp_count() || args.max_degree > kWarp ? 1 : kHops;
  }

  DEVICE u32 search_hops(const Arguments& args) const {
    return kLevelsPerPush * (none_active() ? kHops : push_hops(args));
  }

  // Moves on to the next round, given the counters of the round that has just ended.
  DEVICE void advance(const Arguments& args, Quad tally) {
    update_push_budget(args);
    read_tally(args, tally);
    flags &= ~(kStartingSearch | kMarkingUnreachable | (none_active() ? 0 : u32{kNoneActiveSince}));
    if (is_maximum()) {
      flags = 0;
    } else if (search_is_due()) {
      start_search();
    }
  }

 private:
  // The tuning constants. They change the cost of a solve, and never its answer.

  // Hops in a round. Each saves a grid barrier, but keeps its vertices on one warp.
  static constexpr u32 kHops = 3;
  // With more active vertices than this for each warp, balance matters more than barriers do.
  static constexpr u32 kBusyVerticesPerWarp = 2;
  // A level of the search takes about half as long as a push, so both end their rounds together.
  static constexpr u32 kLevelsPerPush = 2;
  // If vertices start out active, as in a matching, the greedy start gets about this many rounds.
  // It needs no heights, but after it the pushes would be blind without a search.
  static constexpr u32 kRoundsBeforeFirstSearch = 2;
  // Starting a search touches every vertex, but in order. This many cost as much as searching one.
  static constexpr u32 kResetsPerVertexSearched = 4;
  // After this many searches, each grants one more round of pushes. A smaller number would end a
  // fruitless alternation sooner, but would leave the heights stale for longer on deep graphs.
  static constexpr u32 kSearchesPerExtraRound = 64;

  // How many vertices a search could cover in the time of the shortest round: about three for every
  // eight threads. A larger figure makes searches seem cheaper, and so more frequent.
  static DEVICE u32 round_work() { return thread_count() / 8 * 3; }

  DEVICE bool none_active() const { return active + hubs == 0; }

  // The search's work adds to the budget, and the pushes' work uses it up. So searches take about
  // half of the time on a busy grid, and follow each other at once while it has threads to spare.
  DEVICE void update_push_budget(const Arguments& args) {
    const u32 growth = searches * (round_work() / kSearchesPerExtraRound + 1);
    push_budget +=
        is(kStartingSearch) ? args.vertices / kResetsPerVertexSearched + growth : frontier;
    push_budget -= lesser(push_budget, round_work() * push_hops(args) + kLevelsPerPush * active);
  }

  // A list's counter includes the vertices that did not fit, which were parked instead.
  DEVICE void read_tally(const Arguments& args, Quad tally) {
    active = lesser(tally.x, Worklist<kPending>::capacity(args) - active);
    frontier = tally.y;
    parked += tally.z;
    hubs = lesser(tally.w, Worklist<kHubs>::capacity(args) - hubs);
  }

  // adaptive.cu says why this is enough.
  DEVICE bool is_maximum() const {
    return none_active() && (parked == 0 || (frontier == 0 && is(kNoneActiveSince)));
  }

  // After a search has ended, the next starts when the pushes have run out of work or of budget. A
  // search that started beside pushes cannot end the solve, so it is restarted once they stop.
  DEVICE bool search_is_due() const {
    return frontier == 0 ? none_active() || push_budget == 0
                         : none_active() && !is(kNoneActiveAtStart);
  }

  DEVICE void start_search() {
    flags = kRunning | kStartingSearch;
    if (frontier == 0 && searches > 0) flags |= kMarkingUnreachable;
    if (none_active()) flags |= kNoneActiveAtStart | kNoneActiveSince;
    frontier = 0;
    ++searches;
  }
};
