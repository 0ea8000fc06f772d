// One round of pushes for `adaptive`: which threads share each active vertex.
#pragma once

#include "adaptive/plan.cuh"
#include "adaptive/teams.cuh"
#include "adaptive/warp_queue.cuh"

template <class Method>
class Pushes {
 public:
  DEVICE Pushes(const Arguments& args, const Rounds& rounds, const Plan& plan)
      : records_{args},
        relay_({args, rounds, plan.active}),
        hubs_{args, rounds, plan.hubs},
        method_(args, {plan.parity(), plan.is(Plan::kSeeding)}, plan.waves == 0) {}

  // A block takes each hub. The last blocks go first, being the least likely to have other pushes.
  DEVICE void from_hubs() {
    for (u32 i = block_count() - 1 - block_index(); i < hubs_.count; i += block_count()) {
      const u32 id = hubs_.item(i);
      if (method_.push(id, records_.vertex(id), Block{}, relay_)) hubs_.append(id);
      relay_.flush();
    }
  }

  // A tile takes each other vertex. Those of the first round are the first few, and are not listed.
  DEVICE void from_active(Tile tile, u32 hops) {
    tile.each(relay_.list.count, [&](u32 i) {
      const u32 id = i == kNone || hubs_.rounds.number() == 0 ? i : relay_.list.item(i);
      relay_.run(id, tile, hops, [&](u32 item, Tile lanes, u32 hop) { visit(item, lanes, hop); });
    });
  }

 private:
  static constexpr u32 kLongestWarpRow = 256;

  // A row that would hold up the warp's other tiles waits, and then gets the whole warp. A hub, and
  // such a row after the first hop, is left for the next round.
  DEVICE void visit(u32 id, Tile tile, u32 hop) {
    const Arguments& args = records_.args;
    Vertex u = id == kNone ? Vertex{} : records_.vertex(id);
    const u32 limit = tile.width == kWarp ? kNone : 4 * tile.width + 8;
    // There are few blocks, so only rows far above the mean can have one.
    const bool hub = u.row.length() > greater(kLongestWarpRow, 8 * args.chunk);
    const bool waits = !hub && u.row.length() > limit, leader = tile.rank() == 0;
    if (hub && leader) hubs_.append(id);
    if (waits && leader && hop > 0) relay_.list.append(id);
    u32 waiting = hop == 0 && args.max_degree > limit ? warp_ballot(waits && leader) : 0;
    for (u32 own = hub || waits ? kNone : id;; waiting &= waiting - 1) {
      // Fewer lanes take fewer shuffles. One more than the arcs is spared to mind the excess.
      const u32 longest = tile.width == kWarp ? u.row.length() : args.max_degree;
      const Lanes team{{lesser(tile.width, round_up(longest + 1))}};
      if (tile.rank() >= team.width) own = kNone;
      if (method_.push(own, own == kNone ? Vertex{} : u, team, relay_)) relay_.offer(own);
      if (waiting == 0) return;
      own = shuffle(id, lowest_bit(waiting));
      u = records_.vertex(own);
      tile = {kWarp};
    }
  }

  const Records records_;
  Relay<kPending> relay_;
  const Worklist<kHubs> hubs_;
  const Method method_;
};
