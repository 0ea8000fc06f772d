// Turns the plan of a round of `adaptive` into what one block is to do.
#pragma once

#include "adaptive/pace.cuh"
#include "adaptive/plan.cuh"

// The search cuts each row into pieces of this many arcs, so that many tiles can share a long one.
// If no row is longer than a warp, each is one piece.
DEVICE bool has_long_rows(const Arguments& args) { return args.max_degree > kWarp; }
DEVICE u32 piece_length(const Arguments& args) {
  return has_long_rows(args) ? lesser(args.chunk, kWarp) : kWarp;
}

// A block keeps these in shared memory.
struct Orders {
  Plan plan;
  Labels labels;
  Share shares[2];
  u64* pace;
  bool spreads_excess;

  DEVICE const Share& pushes() const { return shares[kPending]; }
  DEVICE const Share& search() const { return shares[kFrontier]; }

  // Two lanes call this together, one with each side's counter.
  template <class Method>
  DEVICE void write(const Arguments& args, const Rounds& rounds, const Plan& next, Counter side) {
    plan = next;
    labels = next.labels(args);
    spreads_excess = next.spreads_excess();
    pace = Pace::counter_of_round(args, rounds.number());
    if (block_index() == 0) store(Pace::counter_of_round(args, rounds.number() + 1), u64{0});
    const bool pushes = side == kPending;
    const u32 pushing = next.push_blocks(args);
    const u32 searching = next.has_search() ? greater(block_count() - pushing, 1u) : 0;
    Share share = dealt(args, rounds, next, side, pushes ? pushing : searching);
    // A round that starts something, or runs bottom-up, sweeps the vertices in place of a list.
    if (next.is(pushes ? Plan::kStartingGreedily : Plan::kStartingSearch | Plan::kBottomUp)) {
      const bool resets = next.is(Plan::kResettingLabels), starts = next.is(Plan::kStartingSearch);
      share.first = starts && !resets ? Method::lowest_root(args) : 0;
      share.end = starts ? args.vertices : Method::marked_vertices(args);
      share.batch = kPassesPerBatch * share.blocks * block_size();
      // Steps must not overtake the sweep. After a reset, that takes a grid barrier.
      share.steps = resets || share.end - share.first > share.batch ? 0 : kSteps;
    }
    const bool does_both = pushing + searching > block_count();  // There is only one block.
    if (pushes) share.steps = lesser(share.steps, does_both ? 1 : next.push_steps());
    shares[side] = share;
  }

 private:
  // An equal part of the side's worklist. The pushes take the first blocks, and the search the
  // last.
  static DEVICE Share dealt(const Arguments& args, const Rounds& rounds, const Plan& plan,
                            Counter side, u32 blocks) {
    const bool pushes = side == kPending, odd = rounds.number() % 2;
    const u32 count = pushes ? plan.active : plan.frontier;
    const u32 size = pushes ? args.vertices : args.queue_size;
    Entry* const part = reinterpret_cast<Entry*>(args.queue) + (pushes ? args.queue_size : 0);
    const u32 each = (count + blocks - 1) / greater(blocks, 1u);
    Share share;
    share.entries = odd ? part + (size - count) : part;
    share.rank = pushes ? block_index() : block_count() - 1 - block_index();
    share.blocks = blocks;
    share.first = share.rank * each;
    share.end = lesser(share.first + each, count);
    share.stride = 1;
    // Long rows tend to be listed together. While there are few, they are dealt out one by one.
    if (pushes && has_long_rows(args) && count < thread_count()) {
      share.entries += share.rank;
      share.stride = blocks;
      share.first = 0;
      share.end = count == 0 ? 0 : each - (share.rank + (each - 1) * blocks >= count);
    }
    const u32 tiles = block_size() >> lowest_bit(lesser(args.chunk, kWarp));
    share.batch = lesser(kPassesPerBatch * tiles, BlockQueue::kCapacity);
    share.steps = each > share.batch ? 1 : kSteps;
    share.finished = pushes ? Signal::kPushesFinished : Signal::kSearchFinished;
    share.list = {odd ? part : part + (size - 1), rounds.counter(side), odd ? 1 : -1, size - count,
                  pushes ? 0 : plan.base};
    return share;
  }
};
