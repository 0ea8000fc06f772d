// `adaptive`: push-relabel from worklists, with as many lanes per vertex as the round can spare.
//
// A vertex joins the next round's list when a push takes its excess above zero, which happens at
// most once a round. Its tile takes all the excess, and alone lowers the vertex's residuals and
// sets its height. Heights only guide: the flow is feasible whatever they hold, and a vertex that
// is given up on raises `doubt`, so that a global relabel has the last word.
//
// benchmarks/kernels.py turns the constants below off one at a time to see what each is worth.
#include "entry_points.cuh"
#include "folded_start.cuh"

constexpr u32 kWidestTile = 32;
constexpr u32 kNarrowestTile = 1;
// A row of up to this many arcs per lane is read whole before any push.
constexpr u32 kFoldedArcs = 2;
// With fewer active vertices per warp than this, excess is spread over all of the lowest exits.
constexpr u32 kSpreadBelow = 3;
// Among exits of one height, the input's own arcs go before those that undo flow.
constexpr bool kForwardFirst = true;
// Rounds in which excess just runs downhill do not bring the next global relabel closer.
constexpr bool kExcuseDescent = true;
// No last global relabel is needed if all excess arrived, or was proved stuck by an earlier one.
constexpr bool kTrustArrival = true;

template <class Layout>
class Adaptive {
 public:
  DEVICE explicit Adaptive(const Arguments& args) : args_(args), layout_{args}, rounds_(args) {}

  DEVICE void run() {
    bool impatient = false;
    do {
      rounds_.number() == 0 ? gather() : sweep();
      const u32 detours = rounds_.next(impatient);
      impatient = rounds_.is_keeper() && tally_waste(detours) > args_.patience;
    } while (rounds_.go_on());
    const bool resuming = rounds_.pending() > 0 && !impatient;
    if (rounds_.is_keeper() && resuming) store(&args_.control->tallied, 0u);
    rounds_.finish();
  }

 private:
  using Residual = typename Layout::Residual;
  using Vertex = typename Layout::Vertex;

  // A residual arc out of the vertex in hand. Lower keys are better.
  struct Exit {
    u32 key, id;
    typename Layout::Arc arc;
    Residual room;

    DEVICE u32 height() const { return key / 2; }
  };

  // The stage's clocks so far that fresh heights might have saved: each round's share of detours
  // or, once a filled deficit misleads everything that points to it, all of the round.
  DEVICE u64 tally_waste(u32 detours) const {
    Control* const control = args_.control;
    const u32 now = rounds_.elapsed(), clocks = now - load_shared(&control->tallied);
    store(&control->tallied, now);
    if (rounds_.number() == 1) return 0;  // Gathering is no waste.
    const bool excused = kExcuseDescent && !load_shared(&control->filled);
    const u64 waste =
        excused ? u64(float(clocks) * float(detours) / float(greater(rounds_.pending(), 1u)))
                : clocks;
    return atomic_add(&control->waste, waste) + waste;
  }

  DEVICE u32* list() const { return reinterpret_cast<u32*>(args_.queue); }

  DEVICE void enlist(u32 u, bool detour) const {
    store(&list()[rounds_.next_slot(rounds_.reserve(1, detour), 2 * args_.vertices)], u);
  }

  DEVICE void gather() const {
    each_by_thread(args_.vertices, [&](u32 u) {
      if (load(&args_.excess[u]) <= 0 || load(layout_.height(u)) == args_.vertices) return;
      enlist(u, false);
      if (!kTrustArrival) store(&args_.control->doubt, 1u);
    });
  }

  DEVICE void sweep() const {
    const Tile tile{greater(Tile::for_items(rounds_.pending(), kWidestTile).width, kNarrowestTile)};
    tile.each(rounds_.pending(), [&](u32 i) {
      const u32 slot = rounds_.current_slot(i, 2 * args_.vertices);
      const u32 id = i == kNone ? kNone : load(&list()[slot]);
      Vertex u = id == kNone ? Vertex{} : layout_.vertex(id);
      const u32 longest = tile.width == kWarp ? u.degree() : args_.max_degree;  // Warp-uniform.
      const bool short_rows = longest <= tile.width * (tile.width < 4 ? 1 : kFoldedArcs);
      Tile team = tile;  // Fewer lanes take fewer shuffles.
      while (team.width >= 2 * longest && team.width > 1) team.width /= 2;
      // A row that would hold up the warp's other tiles waits, and then gets the whole warp.
      const u32 limit = tile.width == kWarp ? kNone : 4 * tile.width + 24;
      u32 hubs = longest <= limit ? 0 : warp_ballot(u.degree() > limit && tile.rank() == 0);
      if (u.degree() > limit || tile.rank() >= team.width) u = {};
      while (true) {
        discharge(u, team, short_rows);
        if (hubs == 0) return;
        u = layout_.vertex(shuffle(id, lowest_bit(hubs)));
        team = {kWarp};
        hubs &= hubs - 1;
      }
    });
  }

  // Pushes downhill, then relabels if need be and pushes to the lowest neighbours. The whole warp
  // calls this together; a tile with nothing to do passes a vertex with no arcs.
  DEVICE void discharge(const Vertex u, Tile tile, bool short_rows) const {
    const u32 n = args_.vertices;
    u64 left = u.degree() && tile.rank() == 0 ? atomic_exchange(&args_.excess[u.id], 0) : 0;
    if (tile.width > 1) left = shuffle(left, tile.first_lane());
    u32 height = u.height, current = u.current;

    Exit best = closed();
    if (short_rows) {
      for (u32 a = u.begin + tile.rank(); a < u.end; a += tile.width) best = better(best, probe(a));
    } else {
      best = push_downhill(u, tile, left, current);
    }
    if (short_rows || any(tile, left > 0)) {
      const u64 lowest = tile.minimum(pack(best.key, best.id));
      const u32 key = lowest >> 32;
      if (left > 0 && key / 2 >= height) {
        height = lesser(n, key / 2 + 1);
        if (height < n) current = u32(lowest);
      }
      left -= share(tile, best, best.key == key && height<n, 0, left, height> u.height);
    }

    // The last lane is the least likely to have pushed.
    if (u.degree() == 0 || tile.rank() != tile.width - 1) return;
    if (height != u.height || current != u.current) {
      store(layout_.height_and_current(u.id), pack(height, current));
    }
    if (left > 0 && height < n) {
      deposit(u.id, left, true);
    } else if (left > 0) {
      atomic_add(&args_.excess[u.id], i64(left));
      store(&args_.control->doubt, 1u);
    }
  }

  // Goes round the row from `current` until nothing is left. Returns this lane's best unused exit.
  DEVICE Exit push_downhill(const Vertex u, Tile tile, u64& left, u32& current) const {
    const auto arc_at = [&](u32 i) {
      return u.current + i - (u.current + i < u.end ? 0 : u.degree());
    };
    // A row that one step covers is left to the caller, which then needs only one round of pushes.
    const bool pushing = tile.width == 1 || u.degree() > tile.width;
    Exit best = closed();
    u32 seen = 0;
    bool more = left > 0;
    do {
      const u32 i = seen + tile.rank();
      const Exit exit = more && i < u.degree() ? probe(arc_at(i)) : closed();
      const bool downhill = pushing && exit.height() < u.height;
      if (!downhill) best = better(best, exit);
      if (const u32 votes = tile.width == 1 ? downhill : warp_ballot(downhill)) {
        left -= share(tile, exit, downhill, votes, left, false);
        if (more && left == 0) current = arc_at(seen);
      }
      seen += tile.width;
      more = more && left > 0 && seen < u.degree();
    } while (any(tile, more));
    return best;
  }

  // Deals `left` out over the lanes' chosen exits by a prefix sum, and returns how much went.
  // `votes` is the ballot of `chosen`, or 0 if none has been taken.
  DEVICE u64 share(Tile tile, Exit exit, bool chosen, u32 votes, u64 left, bool detour) const {
    const u64 want = chosen ? lesser<u64>(exit.room, lesser<u64>(left, kMostFlow / kWarp)) : 0;
    u64 before = 0, total = want;
    if (tile.width == kWarp && left == 1) {
      if (votes == 0) votes = warp_ballot(chosen);
      total = votes != 0;
      before = votes != 0 && lane() != lowest_bit(votes);
    } else if (tile.width == kWarp && votes != 0 && (votes & (votes - 1)) == 0) {
      total = shuffle(want, lowest_bit(votes));
    } else {
      before = tile.sum_before(total);
    }
    // One lump of excess would visit a graph's exits one by one while most of the grid idles.
    const bool spread =
        left > 0 && total / 2 >= left && rounds_.pending() < kSpreadBelow * warp_count();
    // Each exit takes `part` 256ths of what it could, rounded so that all of `left` still goes.
    const u32 part = spread ? u32(256 * (float(left) / float(total))) + 2 : 256;
    const auto dealt = [&](u64 room) {
      return lesser(room / 256 * part + room % 256 * part / 256, left);
    };
    const Residual amount = dealt(before + want) - dealt(before);
    if (amount > 0) {
      atomic_add(layout_.residual(exit.id), -amount);
      atomic_add(layout_.residual(exit.arc.reverse), amount);
      deposit(exit.arc.head, amount, detour);
    }
    return lesser(total, left);
  }

  DEVICE void deposit(u32 v, i64 amount, bool detour) const {
    const i64 before = atomic_add(&args_.excess[v], amount);
    if (before <= 0 && before + amount > 0) enlist(v, detour);
    if (before < 0 && before + amount >= 0) store(&args_.control->filled, 1u);
  }

  DEVICE Exit closed() const { return {2 * args_.vertices, 0, {}, 0}; }

  DEVICE Exit probe(u32 a) const {
    const Residual room = load_shared(layout_.residual(a));
    if (room == 0) return closed();
    const auto arc = layout_.arc(a);
    return {2 * load_shared(layout_.height(arc.head)) + (kForwardFirst && !arc.forward), a, arc,
            room};
  }

  static DEVICE Exit better(Exit a, Exit b) {
    return b.key < a.key || (b.key == a.key && b.room > a.room) ? b : a;
  }

  // Whether any tile that must stay in step with this one says yes. A lone lane uses no collective,
  // and a whole warp agrees already.
  static DEVICE bool any(Tile tile, bool yes) {
    return tile.width == 1 || tile.width == kWarp ? yes : warp_ballot(yes) != 0;
  }

  const Arguments& args_;
  const Layout layout_;
  Rounds rounds_;
};

template <class Layout>
DEVICE void adaptive(const Arguments& args) {
  Adaptive<Layout>(args).run();
}

SOLVER(adaptive, Linked, fold_terminals, adaptive)
