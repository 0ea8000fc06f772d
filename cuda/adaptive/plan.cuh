// The schedule of `adaptive`: what the next round does, and when the solve ends. Every thread keeps
// its own copy, and updates it from the same counters, so that all copies agree.
#pragma once

#include "adaptive/tuning.cuh"
#include "adaptive/worklists.cuh"

struct Plan {
  enum Flag : u32 {
    kRunning = 1,
    kStartingSearch = 2,
    kBottomUp = 4,           // This round's level of the search runs bottom-up.
    kNoneActiveAtStart = 8,  // No vertex was active when the current search started.
    kNoneActiveSince = 16,   // None has been active at any time since then.
    // The vertices that the last search reached may be pushed to, though this one has not reached
    // them yet. Without this flag they count as unreachable.
    kTrustingLastSearch = 32,
  };

  u32 flags;
  u32 active, hubs, frontier;  // The lengths of the three worklists.
  u32 parked;                  // How many vertices are parked.
  u32 searches;                // How many searches have been started.
  u32 searched;                // How many entries the current search's frontiers have had.
  u32 push_budget;  // The work that the pushes may do before the next search, in vertices searched.

  // A greedy start needs no heights, and neither do the pushes that follow it, for a while. They
  // get at least one round, and then as much work as a search of the left side would be.
  static DEVICE Plan first(const Arguments& args, bool greedy) {
    Plan plan{kRunning, 0, 0, 0, 0, 0, 0, 0};
    if (greedy) {
      plan.push_budget = (kHops + 1) * round_work() + args.left_count;
    } else {
      plan.start_search();
    }
    return plan;
  }

  // A launch that pauses saves its plan, and the next launch loads it.
  static DEVICE Plan saved(const Quad* words) {
    const Quad a = load(&words[0]), b = load(&words[1]);
    return {a.x, a.y, a.z, a.w, b.x, b.y, b.z, b.w};
  }

  DEVICE void save(Quad* words) const {
    store(&words[0], Quad{flags, active, hubs, frontier});
    store(&words[1], Quad{parked, searches, searched, push_budget});
  }

  DEVICE bool is(Flag flag) const { return flags & flag; }
  DEVICE u32 stamp() const { return searches % kStamps; }
  DEVICE Ranking ranking() const { return {stamp(), is(kTrustingLastSearch)}; }

  // The lanes for each item of the active list or of the frontier, given that list's length. The
  // shorter list may take up to half of the grid. With short rows, the longer has only what that
  // leaves, so that no warp works on both. With long rows, more lanes are worth more than that.
  DEVICE Tile tile_for(const Arguments& args, u32 count) const {
    const u32 shorter = lesser(active, frontier);
    const Tile tile = Tile::for_items(count + shorter, kWarp);
    if (count == shorter || !has_short_rows(args)) return tile;
    const u32 width = Tile::for_items(2 * shorter, kWarp).width;
    const u32 taken = width * shorter + 2 * kWarp;  // Each list may end within a warp.
    return Tile::for_items(count, kWarp, thread_count() - lesser(taken, thread_count()));
  }

  // How many hops a warp may make in this round (warp_queue.cuh). Further hops keep work from other
  // warps, so they are made only while many are idle, and only if a hop is quick.
  DEVICE u32 push_hops(const Arguments& args) const {
    return is_busy() || hubs > 0 || !has_short_rows(args) ? 1 : kHops;
  }

  DEVICE u32 search_hops(const Arguments& args) const {
    return none_active() ? kLevelsAlone : kLevelsPerPush * push_hops(args);
  }

  // Moves on to the next round, given the counters of the round that has just ended.
  DEVICE void advance(const Arguments& args, Quad tally) {
    update_push_budget(args);

    read_tally(args, tally);
    searched += frontier;
    flags &= ~(kStartingSearch | kBottomUp);
    if (!none_active()) flags &= ~kNoneActiveSince;
    if (missed_vertices_seem_unreachable()) flags &= ~kTrustingLastSearch;
    if (is_maximum()) {
      flags = 0;
    } else if (search_is_due()) {
      start_search();
    } else if (bottom_up_is_cheaper(args)) {
      flags |= kBottomUp;
    }
  }

 private:
  // How many vertices a search could cover in the time of the shortest round: about three for every
  // eight threads. A larger figure makes searches seem cheaper, and so more frequent.
  static DEVICE u32 round_work() { return thread_count() / 8 * 3; }

  // Whether the mean degree is at most 8, or the largest at most 16.
  static DEVICE bool has_short_rows(const Arguments& args) {
    return args.chunk <= 8 || args.max_degree <= 16;
  }

  DEVICE bool none_active() const { return active + hubs == 0; }
  DEVICE bool is_busy() const { return active > kBusyVerticesPerWarp * warp_count(); }

  // The search's work adds to the budget, and the pushes' work uses it up. So searches take about
  // half of the time on a busy grid, and follow each other at once while it has threads to spare.
  DEVICE void update_push_budget(const Arguments& args) {
    const u32 growth = searches * (round_work() / kSearchesPerExtraRound + 1);
    push_budget +=
        is(kStartingSearch) ? args.vertices / kReadsPerVertexSearched + growth : frontier;
    // A round that is cut to one hop for the sake of long rows takes about as long as one of kHops.
    push_budget -= lesser(push_budget, round_work() * (is_busy() ? 1 : kHops) + active);
  }

  // A list's counter includes the vertices that did not fit, which were parked instead.
  DEVICE void read_tally(const Arguments& args, Quad tally) {
    active = lesser(tally.x, Worklist<kPending>::capacity(args) - active);
    frontier = tally.y;
    parked += tally.z;
    hubs = lesser(tally.w, Worklist<kHubs>::capacity(args) - hubs);
  }

  // This holds once the search is over. If the pushes fill the grid, it holds a little earlier,
  // since most of them then only move trapped excess about. A vertex that is parked by mistake is
  // activated again if the search does reach it.
  DEVICE bool missed_vertices_seem_unreachable() const {
    return frontier == 0 ||
           (active > thread_count() / 2 && frontier < active / kActivePerLastEntry);
  }

  // Bottom-up reads the unreached rows, but on average less than half of each. The queue's size is
  // about the number of pieces of all rows. A frontier that leaves threads idle is cheap anyway.
  DEVICE bool bottom_up_is_cheaper(const Arguments& args) const {
    const u32 unreached = args.queue_size - lesser(searched, args.queue_size);
    return frontier > greater(unreached, thread_count()) / 2 &&
           frontier > args.vertices / kVerticesPerBottomUpEntry;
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
    flags |= none_active() ? kNoneActiveAtStart | kNoneActiveSince : kTrustingLastSearch;
    frontier = searched = 0;
    ++searches;
  }
};
