// Maximum flow for `adaptive`: push-relabel on linked rows.
//
// The push that takes a vertex's excess above zero makes it active, and its visit takes all the
// excess. Two visits of one vertex may overlap, so flow moves only by Linked::send, and stays
// feasible whatever the heights hold.
#pragma once

#include "adaptive/linked.cuh"
#include "adaptive/search.cuh"
#include "adaptive/teams.cuh"

template <class Residual>
class Flow {
 public:
  static DEVICE u32 initially_active(const Arguments&) { return 0; }

  // Returns the length of a root's row. Excess starts out parked, and every other vertex closed.
  static DEVICE u32 seed(const Arguments& args, u32 id, Seeding seeding, u32& parked) {
    const Records records{args};
    const i64 excess = load_shared(&args.excess[id]);
    const Vertex u = records.unpack(load_alongside(records.record(id)));
    const bool root = excess < 0;
    if (u.row.length() == 0) return 0;
    if (seeding.first) {
      const State start{u.link, root ? 0 : kClosed, root == seeding.parity, excess > 0};
      store(records.state(id), start.packed());
      parked += start.parked;
    } else {
      seeding.reset(records, id, u, [&](State) { return root; });
    }
    return root ? u.row.length() : 0;
  }

  // The head of arc a, if it can push back along it. That arc becomes its link.
  static DEVICE Find discover(const Arguments& args, u32 a, u32 height, bool parity) {
    const Layout layout{{args}};
    const LinkedArc arc = layout.arc(a);
    Vertex v = layout.vertex(arc.head);
    if (layout.room(load_alongside(layout.word(arc.side ^ 1)), arc.side ^ 1) == 0) return {};
    do {
      if (v.parity == parity) return {};
    } while (!layout.replace(arc.head, v, {arc.near_reverse(v.row), height, parity, false}));
    return {arc.head, v.row.length(), v.parked ? arc.head : kNone};
  }

  DEVICE Flow(const Arguments& args, Ranking ranking, bool) : layout_{{args}}, ranking_(ranking) {}

  // Pushes to the lowest neighbours and relabels. Returns whether u is still active, to the team's
  // last thread, which is the least likely to have an arc. A team with no vertex passes kNone.
  template <class Team>
  DEVICE bool push(u32 id, const Vertex u, Team team, Relay<kPending>& relay) const {
    const Arguments& args = layout_.args;
    const bool last = id != kNone && team.rank() == team.size() - 1;
    u64 left = last ? atomic_exchange(&args.excess[id], 0) : 0;
    State next = u;
    Exit best;
    // A lone lane and a block push downhill as they go, since their rows can hold many such arcs.
    const bool eager = team.size() == 1 || (team.size() > kWarp && u.row.length() > team.size());
    if (eager) left = team.from_last(left);
    for (u32 seen = 0; seen < u.row.length() && (!eager || left > 0); seen += team.size()) {
      const u32 i = seen + team.rank();
      Exit exit = i < u.row.length() && u.height != kClosed ? probe(arc_from_link(u, i)) : Exit{};
      const bool downhill = eager && exit.key < ranking_.key(u);
      if (!downhill && exit.is_better_than(best)) best = exit;
      if (eager && team.any(downhill)) {
        exit.key = downhill ? 0 : Ranking::kShut;
        share(id, team, exit, left, relay);
        next.link = arc_from_link(u, seen);
      }
    }
    if (!eager) left = team.from_last(left);
    if (!eager || left > 0) {
      const u32 lowest = share(id, team, best, left, relay);
      // Whatever is left has filled the lowest exits, so it will have to climb past them.
      next.height = lowest < args.vertices ? greater(u.height, lowest + 1 + (left > 0)) : kClosed;
    }
    if (!last) return false;
    State seen = u;
    if (next.packed() != u.packed()) layout_.replace(id, seen, next);
    if (left == 0 || !deposit(id, left)) return false;
    if (next.height == kClosed) relay.list.park(id);
    return next.height != kClosed;
  }

 private:
  using Layout = Linked<Residual>;

  // A residual arc out of the vertex in hand.
  struct Exit {
    u32 key = Ranking::kShut, head = 0, side = 0;
    u64 word = 0;

    DEVICE Residual room() const { return Layout::room(word, side); }
    DEVICE bool is_better_than(const Exit& other) const {
      return key < other.key || (key == other.key && room() > other.room());
    }
  };

  // The lowest key of some exits, and how much those that have it can take.
  struct Room {
    static constexpr u32 kSumBits = Layout::kPacked ? 36 : 63;  // With 36, one word holds both.

    u32 key = Ranking::kShut;
    u64 sum = 0;

    DEVICE Room operator+(Room other) const {
      return key < other.key ? *this : other.key < key ? other : Room{key, sum + other.sum};
    }

    template <class Move>
    DEVICE Room moved(Move move) const {
      if (!Layout::kPacked) return {u32(move(key)), move(sum)};
      const u64 both = move(u64(key) << kSumBits | sum);
      return {u32(both >> kSumBits), both & ((u64(1) << kSumBits) - 1)};
    }
  };

  static DEVICE u32 arc_from_link(const Vertex& u, u32 i) {
    return u.link + i - (u.link + i < u.row.end ? 0 : u.row.length());
  }

  DEVICE Exit probe(u32 a) const {
    const LinkedArc arc = layout_.arc(a);
    const u64 word = load_shared(layout_.word(arc.side));
    const State head = State::unpack(load_alongside(layout_.state(arc.head)));
    const u32 key = layout_.room(word, arc.side) ? ranking_.key(head) : Ranking::kShut;
    return {key, arc.head, arc.side, word};
  }

  // Deals `left` out over the lowest of the team's exits, and returns their height.
  template <class Team>
  DEVICE u32 share(u32 id, Team team, Exit exit, u64& left, Relay<kPending>& relay) const {
    const u64 most = ((u64(1) << Room::kSumBits) - 1) >> bit_width(team.size() - 1);
    const u64 want = lesser<u64>(exit.room(), lesser(left, most));
    const Folded<Room> room = team.fold(Room{exit.key, want});
    const u32 lowest = Ranking::height(room.total.key);
    if (lowest >= layout_.args.vertices) return lowest;
    const u64 total = room.total.sum, before = room.before.key == exit.key ? room.before.sum : 0;
    // One lump of excess would visit a graph's exits one by one while most of the grid idles. So
    // each takes `part` 256ths of what it could, rounded so that all of `left` still goes.
    const bool spread = left > 1 && total / 2 >= left && relay.list.count < warp_count();
    const u32 part = spread ? u32(256 * quotient(float(left), float(total))) + 2 : 256;
    const auto dealt = [&](u64 sum) {
      return lesser(sum / 256 * part + sum % 256 * part / 256, left);
    };
    const u64 amount = exit.key == room.total.key ? dealt(before + want) - dealt(before) : 0;
    if (amount > 0) {
      const u32 v = layout_.send(exit.side, exit.word, amount) ? exit.head : id;
      if (deposit(v, amount)) relay.offer(v);
    }
    left -= dealt(total);
    return lowest;
  }

  // Returns whether this made v active.
  DEVICE bool deposit(u32 v, i64 amount) const {
    const i64 before = atomic_add(&layout_.args.excess[v], amount);
    return before <= 0 && before + amount > 0;
  }

  const Layout layout_;
  const Ranking ranking_;
};
