// One round of pushes for `adaptive`. This file decides which threads discharge each active vertex:
// a tile of a few lanes for a short row, a warp for a long one, and a block for a hub.
#pragma once

#include "adaptive/plan.cuh"
#include "adaptive/teams.cuh"
#include "adaptive/warp_queue.cuh"

template <class Method>
class Pushes {
 public:
  DEVICE Pushes(const Arguments& args, const Rounds& rounds, const Plan& plan)
      : vertices_{args},
        queue_({args, rounds, plan.active}),
        hubs_{args, rounds, plan.hubs},
        method_(args, plan.ranking(), plan.searches == 0) {}

  // A block takes each hub. The last blocks go first, being the least likely to have other pushes.
  DEVICE void from_hubs() {
    for (u32 i = block_count() - 1 - block_index(); i < hubs_.count; i += block_count()) {
      const u32 id = hubs_.item(i);
      if (method_.discharge(id, vertices_.vertex(id), Block{}, queue_)) hubs_.append(id);
      queue_.flush();
    }
  }

  // A tile takes each other active vertex.
  DEVICE void from_active(Tile tile, u32 hops) {
    tile.each(queue_.list.count, [&](u32 i) {
      u32 id = i == kNone ? kNone : queue_.list.item(i), hop = 0;
      Tile lanes = tile;
      do {
        visit(id, lanes, hop);
      } while (queue_.hop(++hop < hops, lanes, id));
    });
  }

 private:
  // A hub has a row longer than both of these. There are few blocks, so few vertices can be hubs.
  static constexpr u32 kLongestWarpRow = 256, kHubChunks = 8;

  // A longer row would keep the warp's other tiles waiting for longer than a pass of its own takes.
  static DEVICE u32 longest_row_for(Tile tile) {
    return tile.width == kWarp ? kNone : 4 * tile.width + 8;
  }

  // The whole warp calls this together, with a vertex or kNone for each tile. The first pass
  // discharges all the short rows at once. Each further pass gives the whole warp to one long row.
  DEVICE void visit(u32 id, Tile tile, u32 hop) {
    Vertex u = id == kNone ? Vertex{} : vertices_.vertex(id);
    u32 own = id;
    for (u32 long_rows = set_aside(own, u, tile, hop);; long_rows &= long_rows - 1) {
      discharge(own, u, tile);
      if (long_rows == 0) return;
      own = shuffle(id, lowest_bit(long_rows));
      u = vertices_.vertex(own);
      tile = {kWarp};
    }
  }

  // Sets `id` to kNone if its row is too long for the tile. A hub is listed for the next round, and
  // so is a long row after the first hop. Returns a ballot of the lanes whose long rows remain.
  DEVICE u32 set_aside(u32& id, const Vertex& u, Tile tile, u32 hop) const {
    const Arguments& args = vertices_.args;
    const u32 limit = longest_row_for(tile);
    const bool hub = u.row.length() > greater(kLongestWarpRow, kHubChunks * args.chunk);
    const bool is_long = !hub && u.row.length() > limit, leader = tile.rank() == 0;
    if (hub && leader) hubs_.append(id);
    if (is_long && leader && hop > 0) queue_.list.append(id);
    if (hub || is_long) id = kNone;
    return hop == 0 && args.max_degree > limit ? warp_ballot(is_long && leader) : 0;
  }

  // Uses the narrowest team that covers the row, because each doubling adds a shuffle. One extra
  // lane updates the vertex's excess. Tiles that share a warp must agree, so they go by max_degree.
  DEVICE void discharge(u32 id, const Vertex& u, Tile tile) {
    if (tile.width == 1) return discharge_by(Lane{}, id, u);
    const u32 longest = tile.width == kWarp ? u.row.length() : vertices_.args.max_degree;
    const Lanes team{{lesser(tile.width, round_up(longest + 1))}};
    discharge_by(team, tile.rank() < team.width ? id : kNone, u);
  }

  template <class Team>
  DEVICE void discharge_by(Team team, u32 id, const Vertex& u) {
    if (method_.discharge(id, id == kNone ? Vertex{} : u, team, queue_)) queue_.add(id);
  }

  const Vertices vertices_;
  ActiveQueue queue_;
  const Worklist<kHubs> hubs_;
  const Method method_;
};
