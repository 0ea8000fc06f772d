// Maximum flow for `adaptive`: push-relabel on linked rows.
//
// A discharge first takes all of its vertex's excess, and at the end puts back what it could not
// push. Meanwhile another push can make the vertex active again, so two discharges of one vertex
// may overlap. Linked::send keeps them from overfilling an arc.
#pragma once

#include "adaptive/linked_search.cuh"
#include "adaptive/teams.cuh"

template <class Residual>
class Flow : public LinkedSearch<Residual, false> {
 public:
  static constexpr bool kStartsGreedily = false;

  // The search's roots are the vertices with a deficit. In the first round, those with excess are
  // parked. Returns a root's degree, and otherwise 0.
  static DEVICE u32 start_search(const Arguments& args, u32 id, SearchStart start, u32& parked) {
    const Vertices vertices{args};
    const i64 excess = load_coherent(&args.excess[id]);
    const bool root = excess < 0, parks = start.first_round && excess > 0;
    if (!root && !parks && !start.renews_stamps()) return 0;
    Vertex u = vertices.vertex(id);
    if (u.row.length() == 0) return 0;
    if (root) {
      while (!vertices.replace(id, u, {u.link, 0, start.stamp, u.parked})) {
      }
    } else if (parks) {
      vertices.set_parked(id);
      ++parked;
    } else {
      start.renew_stamp(vertices, id, u);
    }
    return root ? u.row.length() : 0;
  }

  static DEVICE u64 stranded(const Arguments& args, u32 id) {
    return greater(args.excess[id], i64{0});
  }

  DEVICE Flow(const Arguments& args, Ranking ranking, bool) : layout_{{args}}, ranking_(ranking) {}

  // Pushes u's excess to its lowest neighbours, and relabels u. A team with no vertex passes kNone.
  // The team's last thread, which is the least likely to have an arc to read, updates the vertex.
  // That thread returns whether u is still active, and the others return false.
  template <class Team>
  DEVICE bool discharge(u32 id, const Vertex u, Team team, ActiveQueue& queue) const {
    const bool last = id != kNone && team.rank() == team.size() - 1;
    u64 excess = last ? atomic_exchange(&layout_.args.excess[id], 0) : 0;
    State next = u;
    // An eager team pushes while it scans, so it needs the excess now. Any other team scans while
    // the exchange is in flight.
    const bool eager = is_eager(u, team);
    if (eager) excess = team.from_last(excess);
    const Candidate best = scan_row(id, u, team, excess, next.link, queue);
    if (!eager) excess = team.from_last(excess);
    if (!eager || excess > 0) {
      const u32 lowest = push_to_lowest(id, team, best, excess, queue);
      next.height = relabel(u, lowest, excess > 0);
    }
    return last && write_back(id, u, next, excess, queue);
  }

 private:
  using Layout = Linked<Residual>;
  using ResidualArc = typename Layout::ResidualArc;
  static constexpr u32 kWhole = 256;  // Fractions of a capacity are counted in 256ths.

  // An arc out of the vertex that is being discharged.
  struct Candidate {
    u32 key = Ranking::kNoKey;  // The head's key, if the arc has residual capacity.
    ResidualArc arc{};
  };

  // The lowest key of some candidates, and the total capacity of those that have it.
  struct Lowest {
    // With narrow arcs, the key and a sum of 36 bits fit one word, which saves a shuffle.
    static constexpr u32 kSumBits = Layout::kNarrow ? 36 : 63;
    static constexpr u64 kMaxSum = (u64(1) << kSumBits) - 1;

    u32 key = Ranking::kNoKey;
    u64 sum = 0;

    DEVICE Lowest operator+(Lowest other) const {
      return key < other.key ? *this : other.key < key ? other : Lowest{key, sum + other.sum};
    }

    template <class Shuffle>
    DEVICE Lowest shuffled(Shuffle from_other) const {
      if (!Layout::kNarrow) return {u32(from_other(key)), from_other(sum)};
      const u64 both = from_other(u64(key) << kSumBits | sum);
      return {u32(both >> kSumBits), both & kMaxSum};
    }
  };

  // A thread remembers only one candidate. If it has many arcs to read, as a single lane does, or a
  // warp or a block with a long row, then it pushes along each downhill arc as soon as it finds it.
  template <class Team>
  static DEVICE bool is_eager(const Vertex& u, Team team) {
    return Team::kAlone || (team.size() >= kWarp && u.row.length() > team.size());
  }

  // The i-th arc of u's row, counting from its current arc and wrapping round.
  static DEVICE u32 nth_arc(const Vertex& u, u32 i) {
    return u.link + i - (u.link + i < u.row.end ? 0 : u.row.length());
  }

  DEVICE Candidate read_arc(u32 a, u64 bits) const {
    State head{};
    const ResidualArc arc = layout_.follow(a, bits, head);
    return {layout_.residual(arc.word) > 0 ? ranking_.key(head) : Ranking::kNoKey, arc};
  }

  DEVICE Residual residual(const Candidate& c) const { return layout_.residual(c.arc.word); }

  DEVICE bool is_better(const Candidate& a, const Candidate& b) const {
    return a.key < b.key || (a.key == b.key && residual(a) > residual(b));
  }

  // Returns the best arc that this thread read and did not push along. An eager team lowers
  // `excess` and moves `current_arc` as it goes, and stops when no excess is left.
  template <class Team>
  DEVICE Candidate scan_row(u32 id, const Vertex& u, Team team, u64& excess, u32& current_arc,
                            ActiveQueue& queue) const {
    const bool eager = is_eager(u, team);
    Candidate best;
    const bool unreachable = ranking_.key(u) == Ranking::kNoKey;
    ArcReader<u64, Layout::kNarrow> arcs(layout_.args, Team::kAlone);
    for (u32 seen = 0; seen < u.row.length() && (!eager || excess > 0); seen += team.size()) {
      const u32 i = seen + team.rank(), a = nth_arc(u, i);
      Candidate own = i < u.row.length() && !unreachable ? read_arc(a, arcs.read(a)) : Candidate{};
      const bool downhill = eager && own.key < ranking_.key(u);
      if (!downhill && is_better(own, best)) best = own;
      if (eager && team.any(downhill)) {
        own.key = downhill ? 0 : Ranking::kNoKey;  // All downhill arcs count as equally low.
        push_to_lowest(id, team, own, excess, queue);
        current_arc = nth_arc(u, seen);
        // A team's prefix sum needs the registers. The key alone is enough to relabel by.
        if (!Team::kAlone) best = {best.key};
      }
    }
    return best;
  }

  // Each thread passes one arc. Divides `excess` among the arcs with the lowest key, subtracts what
  // they take, and returns the height of their heads. A prefix sum of the capacities gives each
  // thread its amount, so that the team's pushes all happen at once.
  template <class Team>
  DEVICE u32 push_to_lowest(u32 id, Team team, Candidate own, u64& excess,
                            ActiveQueue& queue) const {
    const u64 summable = Lowest::kMaxSum >> bit_width(team.size() - 1);
    const u64 capacity = lesser<u64>(residual(own), lesser(excess, summable));
    const Folded<Lowest> lowest = team.fold(Lowest{own.key, capacity});
    const u32 height = Ranking::height(lowest.total.key);
    if (height >= layout_.args.vertices) return height;
    const u32 fraction = fraction_to_fill(excess, lowest.total.sum, queue);
    const auto taken_by = [&](u64 sum) {
      return lesser(sum / kWhole * fraction + sum % kWhole * fraction / kWhole, excess);
    };
    const u64 before = lowest.before.key == own.key ? lowest.before.sum : 0;
    if (own.key == lowest.total.key) {
      push(id, own.arc, taken_by(before + capacity) - taken_by(before), queue);
    }
    excess -= taken_by(lowest.total.sum);
    return height;
  }

  // How much of each arc's capacity to use, out of kWhole. Arcs are normally filled in order. While
  // warps are idle, the excess is spread over all of them instead, so that more vertices become
  // active. Adding 2 makes up for rounding down, so that all of the excess still leaves.
  static DEVICE u32 fraction_to_fill(u64 excess, u64 capacity, const ActiveQueue& queue) {
    const bool spread = excess > 1 && capacity / 2 >= excess && queue.list.count < warp_count();
    return spread ? u32(kWhole * quotient(float(excess), float(capacity))) + 2 : kWhole;
  }

  // If another thread has used up the arc's capacity meanwhile, the amount goes back to the tail.
  DEVICE void push(u32 tail, const ResidualArc& arc, u64 amount, ActiveQueue& queue) const {
    if (amount == 0) return;
    const u32 head = layout_.send(arc, amount), v = head == kNone ? tail : head;
    COUNT_EVENT(layout_.args, pushes, head != kNone);
    if (add_excess(v, amount)) queue.add(v);
  }

  // u's new height. If excess is left over, the arcs to the lowest neighbours are now saturated, so
  // u must rise one step further.
  DEVICE u32 relabel(const Vertex& u, u32 lowest, bool excess_left) const {
    return lowest < layout_.args.vertices ? greater(u.height, lowest + 1 + excess_left)
                                          : kUnreachable;
  }

  // Stores the new state, unless another thread has changed the old one, and puts the unsent excess
  // back. Parks the vertex if it is unreachable. Returns whether the caller must list it as active.
  DEVICE bool write_back(u32 id, State old, State next, u64 excess, ActiveQueue& queue) const {
    if (next.packed() != old.packed()) layout_.replace(id, old, next);
    COUNT_EVENT(layout_.args, relabels, next.height > old.height);
    if (excess == 0 || !add_excess(id, excess)) return false;
    if (next.height == kUnreachable) queue.list.park(id);
    return next.height != kUnreachable;
  }

  // Returns whether this made v's excess positive.
  DEVICE bool add_excess(u32 v, i64 amount) const {
    const i64 before = atomic_add(&layout_.args.excess[v], amount);
    return before <= 0 && before + amount > 0;
  }

  const Layout layout_;
  const Ranking ranking_;
};
