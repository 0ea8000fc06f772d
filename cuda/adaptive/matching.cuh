// Bipartite matching for `adaptive`: double pushes (Goldberg and Kennedy) on the graph's own rows.
//
// An active vertex is an unmatched left one. It matches itself to its lowest neighbour, and raises
// that neighbour above its second lowest. The neighbour's old mate becomes active in its place. The
// right vertices' links are the matching. A left vertex's link is only a hint, which is sure to be
// true only while no vertex is active.
#pragma once

#include "adaptive/search.cuh"
#include "adaptive/teams.cuh"

class Matching {
 public:
  // Before the first search, every unmatched right vertex has the lowest height. So the first round
  // finds a greedy matching.
  static DEVICE u32 initially_active(const Arguments& args) { return args.left_count; }

  // The search's roots are the unmatched right vertices. A matched one tells its mate about itself.
  // Returns a root's degree, and otherwise 0.
  static DEVICE u32 start_search(const Arguments& args, u32 id, SearchStart start, u32&) {
    if (id < args.left_count) return 0;
    const Vertices vertices{args};
    const Vertex v = vertices.vertex(id);
    if (v.link != kNone) store(vertices.link(v.link), id);
    const bool root = start.reset(vertices, id, v, [](State seen) { return seen.link == kNone; });
    return root ? v.row.length() : 0;
  }

  // Arc a leads to a left vertex. The search activates that vertex if it is parked, and otherwise
  // goes on to its mate.
  static DEVICE Discovery discover(const Arguments& args, u32 a, u32 height, bool parity) {
    const Vertices vertices{args};
    const u32 id = neighbour(args, a);
    Vertex u = vertices.vertex(id);
    if (u.parked) return {kNone, 0, vertices.replace(id, u, {kNone, 0, false, false}) ? id : kNone};
    if (u.link == kNone) return {};
    Vertex v = vertices.vertex(u.link);
    const bool found = v.link == id && v.parity != parity &&
                       vertices.replace(u.link, v, {id, height, parity, false});
    return found ? Discovery{u.link, v.row.length()} : Discovery{};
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
    for (u32 a = u.row.begin + team.rank(); a < u.row.end; a += team.size()) {
      const u32 right = neighbour(vertices_.args, a);
      const Vertex v = vertices_.vertex(right);
      const u32 rank = key(v, right == vertices_.args.left_count + id);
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
    if (!vertices_.replace(choice, seen, {id, height, seen.parity, false})) return true;
    if (!before_searches_) store(vertices_.link(id), choice);
    if (seen.link != kNone) queue.add(seen.link);
    return false;
  }

 private:
  static constexpr u32 kMatchedKeys = 256;  // Matched vertices' keys start here.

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

  static DEVICE u32 neighbour(const Arguments& args, u32 a) {
    return load(static_cast<const u32*>(args.arcs) + a);
  }

  // Unmatched vertices come first. Among them, the one on a matrix's diagonal is preferred, since
  // most matrices have a full diagonal, and then the one of least degree.
  DEVICE u32 key(const Vertex& v, bool diagonal) const {
    if (v.link == kNone) return diagonal ? 0 : lesser(v.row.length(), kMatchedKeys - 1);
    return ranking_.key(lesser(kMatchedKeys + v.height, kUnreachable - 1), v);
  }

  const Vertices vertices_;
  const Ranking ranking_;
  const bool before_searches_;
};
