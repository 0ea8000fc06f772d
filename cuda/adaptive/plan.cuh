// The schedule of `adaptive`: what the next round does, and when the solve ends. Every block keeps
// its own copy, and updates it from the same tally, so that all copies agree.
#pragma once

#include "adaptive/block_queue.cuh"
#include "adaptive/labels.cuh"

struct Plan {
  enum Flag : u32 {
    kRunning = 1,
    kStartingGreedily = 2,
    kStartingSearch = 4,
    kResettingLabels = 8,
    kBottomUp = 16,           // The search makes one level bottom-up, and ignores its frontier.
    kNoneActiveAtStart = 32,  // Of the current search.
    kNothingMoved = 64,       // Since the current search started.
    // The vertices that the last search reached may be pushed to, though this one has not reached
    // them yet. Without this flag they count as unreachable.
    kTrustingLastSearch = 128,
    kParkingAll = 256,  // The labels have run out, and must be reset.
  };

  u32 flags;
  u32 active, frontier;  // The lengths of the worklists.
  u32 parked;            // How many vertices are parked.
  u32 searches;          // How many searches have been started.
  u32 base;              // Of the current search's labels.
  u32 searched;          // How many entries its frontiers have had.
  u32 push_budget;       // The work that the pushes may do between searches.

  // A launch that pauses saves its plan, and the next launch loads it.
  static DEVICE Plan resumed(const Arguments& args, bool starts_greedily) {
    if (args.round == 0) return first(args, starts_greedily);
    const Quad a = load(&args.control->plan[0]), b = load(&args.control->plan[1]);
    return {a.x, a.y, a.z, a.w, b.x, b.y, b.z, b.w};
  }

  DEVICE void save(Quad* words) const {
    store(&words[0], Quad{flags, active, frontier, parked});
    store(&words[1], Quad{searches, base, searched, push_budget});
  }

  DEVICE bool is(u32 any_flag) const { return flags & any_flag; }
  DEVICE bool has_pushes() const { return active > 0 || is(kStartingGreedily); }
  DEVICE bool has_search() const { return frontier > 0 || is(kStartingSearch); }

  DEVICE bool spreads_excess() const { return active <= thread_count() / kThreadsPerSpreader; }

  DEVICE Labels labels(const Arguments& args) const {
    const u32 spans = is(kTrustingLastSearch) ? 2 : 1;
    return {base, is(kParkingAll) ? 0 : base + spans * Labels::span(args)};
  }

  // The pushes get this many blocks, and the search the rest, in proportion to their work.
  DEVICE u32 push_blocks(const Arguments& args) const {
    if (!has_pushes()) return 0;
    if (!has_search() || block_count() == 1) return block_count();
    const float pushing = float(active) * kEntriesPerDischarge;
    const float all = pushing + float(search_work(args));
    const u32 least = (block_count() - 1) / greater(kBlocksPerLeastShare, 2u) + 1;
    const u32 blocks = block_count() * quotient(pushing, all);
    return lesser(greater(blocks, least), block_count() - least);
  }

  DEVICE u32 push_steps() const {
    if (has_search()) return kSteps;
    return lesser(push_budget / push_work() + 1, kSteps);
  }

  // Moves on to the next round. The last one ended with this tally, and allowed `steps` of pushes.
  DEVICE void advance(const Arguments& args, Tally tally, u32 steps) {
    update_push_budget(args, steps);
    const u32 frontier_room = args.queue_size - frontier;
    active = lesser(tally.pending, args.vertices - active);  // The others were parked.
    frontier = lesser(tally.frontier, frontier_room);
    parked = (is(kResettingLabels) ? 0 : parked) + tally.parked;
    searched += frontier;
    flags &= ~(kStartingGreedily | kStartingSearch | kResettingLabels | kBottomUp);
    if (tally.signal & Signal::kMoved) flags &= ~kNothingMoved;
    const bool search_is_over = tally.frontier == 0;
    if (search_is_over) flags &= ~kTrustingLastSearch;
    if (active == 0 && (parked == 0 || (search_is_over && is(kNothingMoved)))) {
      flags = 0;  // adaptive.cu says why the flow is maximum.
    } else if (search_is_over ? active == 0 || push_budget == 0 : search_is_spoilt()) {
      start_search(args);
    } else if (tally.frontier > frontier_room || bottom_up_is_cheaper(args)) {
      flags |= kBottomUp;
      frontier = greater(frontier, 1u);
    }
  }

 private:
  // A greedy start needs no search, and neither do the pushes that follow it, for a while. They get
  // a few steps, and more for a large problem, whose search costs more.
  static DEVICE Plan first(const Arguments& args, bool greedy) {
    Plan plan{kRunning | kStartingGreedily, 0, 0, 0, 0, kLowestBase, 0, 0};
    if (greedy) {
      plan.base = Labels::first_base(args);
      plan.push_budget = kFirstSteps * step_work() + args.left_count / kReadsPerVertexSearched;
    } else {
      plan.start_search(args);
    }
    return plan;
  }

  // How many vertices the grid could handle in the time of its shortest step.
  static DEVICE u32 step_work() { return thread_count() / kThreadsPerVertex; }

  // Of one step. Work is counted in entries of the frontier.
  DEVICE u32 push_work() const { return step_work() + kEntriesPerDischarge * active; }

  DEVICE u32 search_work(const Arguments& args) const {
    return is(kStartingSearch) ? args.vertices / kReadsPerVertexSearched : frontier;
  }

  // The search's work adds to the budget, and the pushes' work uses it up. So searches take about
  // half of the time on a busy grid, and follow each other at once while it has threads to spare.
  DEVICE void update_push_budget(const Arguments& args, u32 steps) {
    const u32 growth = searches * (step_work() / kSearchesPerExtraStep + 1);
    push_budget += search_work(args) + (is(kStartingSearch) ? growth : 0);
    push_budget -= lesser<u64>(push_budget, u64(push_work()) * steps);
  }

  // A search that started beside pushes, and saw flow move, cannot end the solve. So it is started
  // again once they stop.
  DEVICE bool search_is_spoilt() const {
    return active == 0 && !is(kNoneActiveAtStart | kNothingMoved);
  }

  // Bottom-up reads the unreached rows, but on average less than half of each. A frontier that
  // leaves threads idle is cheap anyway.
  DEVICE bool bottom_up_is_cheaper(const Arguments& args) const {
    const u32 pieces = args.queue_size - args.vertices / 2;  // About, of all the rows.
    const u32 unreached = pieces - lesser(searched, pieces);
    return frontier > greater(unreached, thread_count()) / 2 &&
           frontier > args.vertices / kVerticesPerBottomUpEntry;
  }

  DEVICE void start_search(const Arguments& args) {
    const bool resets = base == kLowestBase;
    if (resets && active > 0) {
      flags = kRunning | kParkingAll;
      return;
    }
    flags = kRunning | kStartingSearch | kNothingMoved;
    if (resets) flags |= kResettingLabels;
    // Only a search gives heights that are worth trusting.
    if (active == 0 || searches > 0)
      flags |= active == 0 ? kNoneActiveAtStart : kTrustingLastSearch;
    base = resets ? Labels::first_base(args) : base - Labels::span(args);
    frontier = searched = 0;
    ++searches;
  }
};
