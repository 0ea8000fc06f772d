// The global relabel of `adaptive`: a breadth-first search backwards from the deficits, which runs
// beside the pushes. It sets the height of each vertex that it reaches, and activates the parked
// ones. If no push happens while it runs, it reaches exactly the vertices that have a residual path
// to a deficit. Otherwise its heights are only estimates.
//
// A search stamps the vertices that it reaches with its number (vertices.cuh). So a vertex that one
// search has reached is unreached for the next, without being written again.
//
// A level runs top-down, from the frontier to its neighbours, or bottom-up, as Beamer, Asanović and
// Patterson describe: each unreached vertex looks for a reached neighbour, and stops at the first.
//
// The Method (linked_search.cuh or matching.cuh) says how the search moves:
//   lowest_root, start_search    Where the roots may be, and whether a vertex is one.
//   reachable, target            How many vertices lead to a Target, and one vertex's Target.
//   target_across, reverse       Top-down: the Target across an arc, and the arc back from it.
//   reached_height               Bottom-up: the height at an arc's head, if that is a way back.
//   reach                        Stamps a Target, unless another thread does so first.
#pragma once

#include "adaptive/arc_reader.cuh"
#include "adaptive/frontier.cuh"
#include "adaptive/tuning.cuh"

// What the search would reach by way of some vertex, with the state that it was read in.
struct Target {
  u32 id = kNone;  // kNone if there is nothing new.
  Vertex vertex{};
  Row way{};  // The arcs by which it can be reached.
};

// What came of reaching a target.
struct Reached {
  bool joins_frontier = false;
  bool activated = false;  // It was parked, and is now to be listed as active.
};

// The settings of the round that starts a search.
struct SearchStart {
  u32 stamp;
  bool first_round;  // In the solve's first round, nothing else is running.

  // Stamps are reused. So every few searches, a vertex with an old one is marked unreachable and
  // given the last search's, before its own can be taken for a new one.
  DEVICE bool renews_stamps() const { return stamp % (kStamps / 2) == 0; }

  DEVICE void renew_stamp(const Vertices& vertices, u32 id, State seen) const {
    while (renews_stamps() && seen.age(stamp) >= kStamps / 2 &&
           !vertices.replace(id, seen,
                             {seen.link, kUnreachable, (stamp - 1) % kStamps, seen.parked})) {
    }
  }
};

template <class Method>
class Search {
 public:
  DEVICE Search(const Worklist<kPending>& active, u32 frontier, u32 stamp)
      : args_(active.args),
        active_(active),
        frontier_({args_, active.rounds, frontier}),
        stamp_(stamp) {}

  // Makes the roots the next round's frontier. Each thread notes which of up to 32 vertices are
  // roots with short rows, so that a warp lists all of those with one atomic.
  DEVICE void start() {
    const SearchStart settings{stamp_, active_.rounds.number() == 0};
    const u32 stride = thread_count(), end = args_.vertices;
    u32 parked = 0;
    for (u32 first = Method::lowest_root(args_) + warp() * kWarp; first < end;
         first += 32 * stride) {
      u32 short_roots = 0;
      for (u32 i = 0; i < 32 && first + i * stride < end; ++i) {
        const u32 id = first + i * stride + lane();
        const u32 degree = id < end ? Method::start_search(args_, id, settings, parked) : 0;
        if (degree > args_.chunk) frontier_.add_long(id, degree);
        if (degree > 0 && degree <= args_.chunk) short_roots |= 1u << i;
        converge();
      }
      frontier_.add_short(first + lane(), short_roots);
    }
    frontier_.finish();
    if (!settings.first_round) return;
    parked = warp_sum(parked);
    if (lane() == 0 && parked > 0) atomic_add(active_.rounds.counter(kParked), parked);
  }

  // Scans the frontier, with a tile for each entry, for up to `hops` levels.
  DEVICE void top_down(Tile first_tile, u32 hops) {
    const bool large = frontier_.count() > thread_count() / kThreadsPerEntryIfLarge;
    const auto visit = [&](u32 i) {
      Piece piece = i == kNone ? Piece{} : frontier_.piece(i);
      Tile tile = first_tile;
      u32 hop = 0;
      do {
        scan(piece, tile, large);
      } while (frontier_.hop(++hop < hops, tile, piece));
      frontier_.finish();
    };
    first_tile.each(frontier_.count(), visit, warp());
    count_activated();
  }

  // Reaches all that one level of top_down would, and ignores the frontier.
  DEVICE void bottom_up() {
    const auto visit = [&](u32 id) {
      Target target = id == kNone ? Target{} : Method::target(args_, id, stamp_);
      const Parent parent = find_parent(target.way);
      if (parent.height != kNone) reach(target, parent.arc, parent.height);
      frontier_.flush();
    };
    Tile{1}.each(Method::reachable(args_), visit, warp());
    frontier_.finish();
    count_activated();
  }

 private:
  using Arcs = ArcReader<typename Method::Arc>;

  // An arc to a reached neighbour, and that neighbour's height, or kNone if there is no such arc.
  struct Parent {
    u32 arc, height;
  };

  // The pushes take the warps from the first on, so the search takes them from the last but one
  // back. The last has the timekeeper (rounds.cuh).
  static DEVICE u32 warp() {
    const u32 from_last = warp_count() - 1 - dealt_warp();
    return (from_last == 0 ? warp_count() : from_last) - 1;
  }

  DEVICE void scan(Piece piece, Tile tile, bool large) {
    Arcs arcs(args_, tile.width == 1);
    for (u32 a = piece.arcs.begin + tile.rank(); a < piece.arcs.end; a += tile.width) {
      const auto arc = arcs.read(a);
      Target target = Method::target_across(args_, arc, piece.link, stamp_, large);
      if (target.id != kNone) reach(target, Method::reverse(args_, arc, target), piece.height);
    }
  }

  // `arc` leads from the target to a neighbour of this height.
  DEVICE void reach(Target& target, u32 arc, u32 parent_height) {
    const u32 height = lesser(parent_height + 1, kUnreachable - 1);
    const Reached reached = Method::reach(args_, target, arc, height, stamp_);
    if (reached.activated) {
      active_.append(target.id);
      ++activated_;
    }
    if (reached.joins_frontier) frontier_.add(target.id, target.vertex.row, height);
  }

  DEVICE void count_activated() const {
    if (activated_ > 0) atomic_add(active_.rounds.counter(kParked), -activated_);
  }

  // Each lane passes a row. The whole warp calls this together.
  DEVICE Parent find_parent(Row row) const {
    Parent parent{row.begin, kNone};
    Arcs arcs(args_, true);
    for (; parent.arc < lesser(row.end, row.begin + kOwnArcs); ++parent.arc) {
      parent.height = Method::reached_height(args_, arcs.read(parent.arc), stamp_);
      if (parent.height != kNone) break;
    }
    u32 unfinished = warp_ballot(parent.height == kNone && parent.arc < row.end);
    for (; unfinished; unfinished &= unfinished - 1) {
      const u64 rest = shuffle(pack(row.end, parent.arc), lowest_bit(unfinished));
      const Parent found = find_parent_together({u32(rest), u32(rest >> 32)});
      if (lane() == lowest_bit(unfinished)) parent = found;
    }
    return parent;
  }

  DEVICE Parent find_parent_together(Row row) const {
    Arcs arcs(args_, false);
    for (u32 first = row.begin; first < row.end; first += kWarp) {
      const u32 a = first + lane();
      const u32 height = a < row.end ? Method::reached_height(args_, arcs.read(a), stamp_) : kNone;
      if (const u32 finders = warp_ballot(height != kNone)) {
        return {first + lowest_bit(finders), shuffle(height, lowest_bit(finders))};
      }
    }
    return {row.end, kNone};
  }

  const Arguments& args_;
  const Worklist<kPending> active_;
  Frontier frontier_;
  const u32 stamp_;
  u32 activated_ = 0;  // By this lane.
};
