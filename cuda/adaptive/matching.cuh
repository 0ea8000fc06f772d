// Bipartite matching for `adaptive`: double pushes (Goldberg and Kennedy) on the graph's own rows.
//
// An active vertex is an unmatched left one. It takes its lowest neighbour, raises that above its
// second lowest, and makes the neighbour's old mate active in its place. The right vertices' links
// are the matching. A left vertex's link is only a hint, which is true while nothing is active.
#pragma once

#include "adaptive/search.cuh"
#include "adaptive/teams.cuh"

class Matching {
 public:
  // Before any wave every free vertex is lowest, so the first round is a greedy matching.
  static DEVICE u32 initially_active(const Arguments& args) { return args.left_count; }

  // The roots are the free right vertices. Returns the length of a root's row.
  static DEVICE u32 seed(const Arguments& args, u32 id, Seeding seeding, u32&) {
    if (id < args.left_count) return 0;
    const Records records{args};
    const Vertex v = records.vertex(id);
    if (v.link != kNone) store(records.link(v.link), id);
    const bool root = seeding.reset(records, id, v, [](State seen) { return seen.link == kNone; });
    return root ? v.row.length() : 0;
  }

  // Arc a leads to a left vertex. The wave wakes it if it is parked, and else goes on to its mate.
  static DEVICE Find discover(const Arguments& args, u32 a, u32 height, bool parity) {
    const Records records{args};
    const u32 id = neighbour(args, a);
    Vertex u = records.vertex(id);
    if (u.parked) return {kNone, 0, records.replace(id, u, {kNone, 0, false, false}) ? id : kNone};
    if (u.link == kNone) return {};
    Vertex v = records.vertex(u.link);
    const bool found = v.link == id && v.parity != parity &&
                       records.replace(u.link, v, {id, height, parity, false});
    return found ? Find{u.link, v.row.length()} : Find{};
  }

  DEVICE Matching(const Arguments& args, Ranking ranking, bool before_waves)
      : records_{args}, ranking_(ranking), before_waves_(before_waves) {}

  // Returns whether u is still active, to one of the team. A team with no vertex passes kNone.
  template <class Team>
  DEVICE bool push(u32 id, const Vertex u, Team team, Relay<kPending>& relay) const {
    Lowest own;
    u32 choice = kNone;
    State seen{};
    for (u32 a = u.row.begin + team.rank(); a < u.row.end; a += team.size()) {
      const u32 right = neighbour(records_.args, a);
      const Vertex v = records_.vertex(right);
      const u32 rank = key(v, right == records_.args.left_count + id);
      if (rank < own.first) choice = right, seen = v;
      own = own + Lowest{rank, Ranking::kShut};
    }
    const Folded<Lowest> keys = team.fold(own);
    if (keys.total.first == Ranking::kShut) {
      // Until a wave has run, a vertex is closed only if its mate has no other choice, for good.
      if (u.row.length() > 0 && team.rank() == 0 && !before_waves_) relay.list.park(id);
      return false;
    }
    if (own.first != keys.total.first || keys.before.first == own.first) return false;
    const u32 second = greater(Ranking::height(keys.total.second), kTaken) - kTaken;
    const u32 height =
        keys.total.second == Ranking::kShut ? kClosed : greater(second, seen.height) + 1;
    if (!records_.replace(choice, seen, {id, height, seen.parity, false})) return true;
    if (!before_waves_) store(records_.link(id), choice);
    if (seen.link != kNone) relay.offer(seen.link);
    return false;
  }

 private:
  static constexpr u32 kTaken = 256;  // Keys below this are those of free vertices.

  // The two lowest keys of some vertices.
  struct Lowest {
    u32 first = Ranking::kShut, second = Ranking::kShut;

    DEVICE Lowest operator+(Lowest other) const {
      return {lesser(first, other.first),
              lesser(greater(first, other.first), lesser(second, other.second))};
    }

    template <class Move>
    DEVICE Lowest moved(Move move) const {
      const u64 both = move(pack(first, second));
      return {u32(both >> 32), u32(both)};
    }
  };

  static DEVICE u32 neighbour(const Arguments& args, u32 a) {
    return load(static_cast<const u32*>(args.arcs) + a);
  }

  // Of the free vertices, the one on a matrix's diagonal goes first, since most matrices have a
  // full one, and then the one that the fewest others want.
  DEVICE u32 key(const Vertex& v, bool diagonal) const {
    if (v.link == kNone) return diagonal ? 0 : lesser(v.row.length(), kTaken - 1);
    return ranking_.key(lesser(kTaken + v.height, kClosed - 1), v);
  }

  const Records records_;
  const Ranking ranking_;
  const bool before_waves_;
};
