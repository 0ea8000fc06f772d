// Bipartite matching for `adaptive`: double pushes (Goldberg and Kennedy) on the graph's own rows.
//
// An active vertex is an unmatched left one. It matches itself to its lowest neighbour, and raises
// that neighbour above its second lowest. The neighbour's old mate becomes active in its place.
//
// The right vertices' links are the matching. A left vertex's link names its mate for the search.
// Two threads may change it in either order, so they add and subtract instead of storing. It is
// right at every barrier, and may be anything in between.
#pragma once

#include "adaptive/search.cuh"
#include "adaptive/teams.cuh"

class Matching {
 public:
  using Arc = u32;
  static constexpr bool kStartsGreedily = true;

  // The first round. Each left vertex tries for the unmatched one of least degree among its first
  // few neighbours, and becomes active if it fails.
  static DEVICE void start_greedily(const Arguments& args, ActiveQueue queue) {
    const Vertices vertices{args};
    Tile{1}.each(args.left_count, [&](u32 id) {
      const Vertex u = id == kNone ? Vertex{} : vertices.vertex(id);
      if (u.row.length() > 0 && u.link == kNone && !match_greedily(vertices, id, u.row))
        queue.add(id);
      queue.flush();
    });
  }

  // The search's roots are the unmatched right vertices, which count as reached whatever their
  // stamp. It reaches a matched right vertex by way of its mate.
  static DEVICE u32 lowest_root(const Arguments& args) { return args.left_count; }
  static DEVICE u32 reachable(const Arguments& args) { return args.left_count; }

  // Returns a root's degree, and otherwise 0.
  static DEVICE u32 start_search(const Arguments& args, u32 id, SearchStart start, u32&) {
    const Vertex v = Vertices{args}.vertex(id);
    if (v.link == kNone) return v.row.length();
    start.renew_stamp({args}, id, v);
    return 0;
  }

  // The target of a left vertex is itself if it is parked, and otherwise its mate.
  static DEVICE Target target(const Arguments& args, u32 id, u32 stamp) {
    const Vertex u = Vertices{args}.vertex(id);
    if (u.parked) return {id, u, u.row};
    if (u.link < args.left_count || u.link >= args.vertices) return {};
    const Vertex v = Vertices{args}.vertex(u.link);
    return v.link == id && v.stamp != stamp ? Target{u.link, v, u.row} : Target{};
  }

  static DEVICE Target target_across(const Arguments& args, Arc left, u32 mate, u32 stamp, bool) {
    return left == mate ? Target{} : target(args, left, stamp);
  }

  // There are no current arcs.
  static DEVICE u32 reverse(const Arguments&, Arc, const Target&) { return kNone; }

  static DEVICE u32 reached_height(const Arguments& args, Arc right, u32 stamp) {
    const State v = Vertices{args}.state(right);
    return v.link == kNone || (v.stamp == stamp && v.height != kUnreachable) ? v.height : kNone;
  }

  static DEVICE Reached reach(const Arguments& args, Target& target, u32, u32 height, u32 stamp) {
    const bool parked = target.vertex.parked;
    if (!Vertices{args}.replace(target.id, target.vertex,
                                {target.vertex.link, height, stamp, false}))
      return {};
    return {!parked, parked};
  }

  static DEVICE u64 stranded(const Arguments& args, u32 id) {
    return id < args.left_count && Vertices{args}.state(id).link == kNone;
  }

  DEVICE Matching(const Arguments& args, Ranking ranking, bool before_searches)
      : vertices_{args}, ranking_(ranking), before_searches_(before_searches) {}

  // One double push. A team with no vertex passes kNone. The thread that found the lowest neighbour
  // makes the push, and returns true if it lost a race, so that u stays active.
  template <class Team>
  DEVICE bool discharge(u32 id, const Vertex u, Team team, ActiveQueue& queue) const {
    Lowest own;
    u32 choice = kNone;
    State seen{};
    ArcReader<Arc> arcs(vertices_.args, Team::kAlone);
    for (u32 a = u.row.begin + team.rank(); a < u.row.end; a += team.size()) {
      const u32 right = arcs.read(a);
      const Vertex v = vertices_.vertex(right);
      const u32 rank = key(v);
      if (rank < own.first) choice = right, seen = v;
      own = own + Lowest{rank, Ranking::kNoKey};
    }
    const Folded<Lowest> keys = team.fold(own);
    if (keys.total.first == Ranking::kNoKey) {
      // Before the first search, a right vertex is unreachable only if its mate has no other
      // neighbour. That cannot change, so u is dropped instead of parked.
      if (u.row.length() > 0 && team.rank() == 0 && !before_searches_) queue.list.park(id);
      return false;
    }
    if (own.first != keys.total.first || keys.before.first == own.first) return false;
    const u32 second = greater(Ranking::height(keys.total.second), kMatchedKeys) - kMatchedKeys;
    const u32 height =
        keys.total.second == Ranking::kNoKey ? kUnreachable : greater(second, seen.height) + 1;
    const u32 stamp = seen.link == kNone ? ranking_.stamp : seen.stamp;
    if (!vertices_.replace(choice, seen, {id, height, stamp, false})) return true;
    atomic_add(vertices_.link(id), choice - kNone);
    COUNT_EVENT(vertices_.args, pushes, 1);
    COUNT_EVENT(vertices_.args, relabels, height > seen.height);
    if (seen.link == kNone) return false;
    atomic_add(vertices_.link(seen.link), kNone - choice);
    queue.add(seen.link);
    return false;
  }

 private:
  static constexpr u32 kMatchedKeys = 256;  // Matched vertices' keys start here.

  static DEVICE bool match_greedily(const Vertices& vertices, u32 id, Row row) {
    ArcReader<Arc> arcs(vertices.args, true);
    u32 choice = kNone, least_degree = kNone, choices = 0, a = row.begin;
    for (; a < lesser(row.end, row.begin + kGreedyArcs) && least_degree > 1; ++a) {
      const u32 right = arcs.read(a);
      const Vertex v = vertices.vertex(right);
      if (v.link != kNone) continue;
      ++choices;
      if (v.row.length() < least_degree) choice = right, least_degree = v.row.length();
    }
    // The height says how far the mate would have to go, if it lost this vertex.
    const u32 height = row.length() == 1 ? kUnreachable : choices == 1 && a == row.end ? 2 : 1;
    State unmatched{kNone, 0, 0, false};
    if (choice == kNone || !vertices.replace(choice, unmatched, {id, height, 0, false}))
      return false;
    store(vertices.link(id), choice);
    COUNT_EVENT(vertices.args, pushes, 1);
    return true;
  }

  // The two lowest keys of some vertices.
  struct Lowest {
    u32 first = Ranking::kNoKey, second = Ranking::kNoKey;

    DEVICE Lowest operator+(Lowest other) const {
      return {lesser(first, other.first),
              lesser(greater(first, other.first), lesser(second, other.second))};
    }

    template <class Shuffle>
    DEVICE Lowest shuffled(Shuffle from_other) const {
      const u64 both = from_other(pack(first, second));
      return {u32(both >> 32), u32(both)};
    }
  };

  // Unmatched vertices come first, and among them the one of least degree.
  DEVICE u32 key(const Vertex& v) const {
    if (v.link == kNone) return lesser(v.row.length(), kMatchedKeys - 1);
    return ranking_.key(lesser(kMatchedKeys + v.height, kUnreachable - 1), v);
  }

  const Vertices vertices_;
  const Ranking ranking_;
  const bool before_searches_;
};
