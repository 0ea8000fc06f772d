#include <cstdlib>
#include "entry_points.cuh"
#include "linked.cuh"
inline int knob(const char* name, int fallback) {
  const char* s = getenv(name);
  return s ? atoi(s) : fallback;
}
static const int kGreedy = knob("GREEDY", 16), kShort = knob("SHORT", 8), kLong = knob("LONG", 4),
                 kMinW = knob("MINW", 1), kPasses = knob("PASSES", 1);

template <class Layout>
DEVICE void fold_terminals(const Arguments& args) {
  using Residual = typename Layout::Residual;
  const Layout layout{args};
  const Row out = layout.row(args.source, 0), in = layout.row(args.sink, 0);
  const u32 fed = out.end - out.begin, drained = in.end - in.begin;
  each_by_thread(fed + drained, [&](u32 i) {
    const u32 a = i < fed ? out.begin + i : in.begin + i - fed;
    const auto arc = layout.arc(a);
    if (arc.head == args.source) return;
    Residual* const residual = layout.residual(i < fed ? a : arc.reverse);
    const Residual capacity = load(residual);
    const i64 amount = lesser<u64>(capacity, ~0ull >> 1);
    store(residual, Residual(capacity - amount));
    if (arc.head != args.sink) atomic_add(&args.excess[arc.head], i < fed ? amount : -amount);
  });
  if (lesser(fed, drained) < args.vertices / 16 || fed < 64 || !kGreedy) return;
  grid_barrier();
  each_by_thread(args.vertices, [&](u32 u) {
    const i64 before = load_shared(&args.excess[u]);
    if (before <= 0) return;
    i64 left = before;
    const Row row = layout.row(u, 0);
    for (u32 a = row.begin; a < lesser(row.end, row.begin + kGreedy) && left > 0; ++a) {
      const auto arc = layout.arc(a);
      const i64 deficit = load_shared(&args.excess[arc.head]);
      if (deficit >= 0) continue;
      const Residual amount = lesser<u64>(lesser(left, -deficit), load_shared(layout.residual(a)));
      if (amount == 0) continue;
      if (atomic_cas((u64*)&args.excess[arc.head], u64(deficit), u64(deficit + amount)) !=
          u64(deficit))
        continue;
      atomic_add(layout.residual(a), -amount);
      atomic_add(layout.residual(arc.reverse), amount);
      left -= amount;
    }
    if (left != before) store(&args.excess[u], left);
  });
}

template <class Layout>
class Adaptive {
 public:
  DEVICE explicit Adaptive(const Arguments& args) : args_(args), layout_{args}, rounds_(args) {}

  DEVICE void run() {
    do {
      rounds_.number() == 0 ? seed() : sweep();
      rounds_.next();
    } while (rounds_.go_on());
    rounds_.finish();
  }

 private:
  using Residual = typename Layout::Residual;
  using Vertex = typename Layout::Vertex;
  using Arc = typename Layout::Arc;

  DEVICE u32* queue() const { return reinterpret_cast<u32*>(args_.queue); }
  DEVICE void enqueue(u32 u) const {
    store(&queue()[rounds_.next_slot(rounds_.reserve(1), 2 * args_.vertices)], u);
  }

  DEVICE void seed() const {
    each_by_thread(args_.vertices, [&](u32 u) {
      if (load(&args_.excess[u]) > 0 && load(layout_.height(u)) < args_.vertices) enqueue(u);
    });
  }

  DEVICE void sweep() const {
    Tile tile = Tile::for_items(rounds_.pending(), kWarp);
    tile.width = greater<u32>(tile.width, kMinW);
    tile.each(rounds_.pending(), [&](u32 i) {
      Vertex u{};
      if (i != kNone)
        u = layout_.vertex(load(&queue()[rounds_.current_slot(i, 2 * args_.vertices)]));
      const u32 degree = u.end - u.begin;
      if (tile.width == kWarp)
        return degree <= u32(kShort) ? discharge_short(u, tile, degree) : discharge(u, tile);
      if (args_.max_degree <= lesser<u32>(kShort, tile.width))
        return discharge_short(u, tile, args_.max_degree);
      const u32 limit = kLong * tile.width + 8;
      discharge(degree <= limit ? u : Vertex{}, tile);
      if (args_.max_degree <= limit) return;
      for (u32 hubs = ballot(degree > limit && tile.rank() == 0); hubs; hubs &= hubs - 1) {
        discharge(layout_.vertex(shuffle(u.id, lowest_bit(hubs))), Tile{kWarp});
      }
    });
  }

  DEVICE bool push(u32 a, Arc arc, Residual amount) const {
    atomic_add(layout_.residual(a), -amount);
    atomic_add(layout_.residual(arc.reverse), amount);
    const i64 before = atomic_add(&args_.excess[arc.head], i64(amount));
    return before <= 0 && before + i64(amount) > 0;
  }

  DEVICE void discharge_short(Vertex u, Tile tile, u32 lanes) const {
    const u32 n = args_.vertices, a = u.begin + tile.rank();
    Residual room = 0;
    Arc arc{};
    u32 height = n;
    i64 excess = 0;
    if (a < u.end) {
      excess = load_shared(&args_.excess[u.id]);
      room = load_shared(layout_.residual(a));
      if (room) {
        arc = layout_.arc(a);
        height = load_shared(layout_.height(arc.head));
      }
      if (height >= n) room = 0;
    }
    excess = shuffle(excess, tile.first_lane());
    u64 before = 0, total = 0;
    for (u32 k = 0; k < lanes; ++k) {
      const u64 other = shuffle(pack(height, room), tile.first_lane() + k);
      total += u32(other);
      if (pack(other >> 32, k) < pack(height, tile.rank())) before += u32(other);
    }
    const Residual amount = before < u64(excess) ? lesser<u64>(room, excess - before) : 0;
    bool woke = amount && push(a, arc, amount);
    if (woke) enqueue(arc.head);
    if (total < u64(excess)) {
      if (tile.rank() == 0) {
        store(layout_.height(u.id), n);
        atomic_add(&args_.excess[u.id], -i64(total));
      }
    } else if (amount && before + amount == u64(excess)) {
      if (height >= u.height) store(layout_.height(u.id), height + 1);
      if (atomic_add(&args_.excess[u.id], -excess) > excess && height + 1 < n) enqueue(u.id);
    }
  }

  DEVICE void discharge(Vertex u, Tile tile) const {
    const u32 n = args_.vertices, degree = u.end - u.begin;
    const bool alone = tile.width == 1;
    i64 excess = degree ? load_shared(&args_.excess[u.id]) : 0;
    if (!alone) excess = shuffle(excess, tile.first_lane());
    u64 left = excess;
    u32 h = u.height, current = u.current;
    for (int pass = 0; pass < kPasses; ++pass) {
      u64 lowest = pack(n, u.begin);
      u32 scanned = 0;
      u32 at = current - u.begin;
      bool more = left > 0 && h < n;
      const bool mine = more;
      do {
        u32 a = u.begin + (at + scanned + tile.rank()) % greater(degree, 1u);
        Residual room =
            more && scanned + tile.rank() < degree ? load_shared(layout_.residual(a)) : 0;
        Arc arc{};
        u32 height = n;
        if (room) {
          arc = layout_.arc(a);
          height = load_shared(layout_.height(arc.head));
        }
        const u64 want = height < h ? lesser<u64>(room, left) : 0;
        if (room && height >= h) lowest = lesser(lowest, pack(height, a));
        const u32 wanting = alone ? want != 0 : ballot(want != 0);
        if (wanting) {
          u64 before = 0, total = want;
          if (!alone && tile.width == kWarp && (wanting & (wanting - 1)) == 0) {
            total = shuffle(want, lowest_bit(wanting));
          } else
            for (u32 step = 1; step < tile.width; step *= 2) {
              const u64 other = shuffle(total, lane() ^ step);
              if (lane() & step) before = lesser(before + other, left);
              total = lesser(total + other, left);
            }
          const Residual amount = lesser(want, left - before);
          if (amount && push(a, arc, amount)) enqueue(arc.head);
          left -= total;
          if (more && left == 0) current = u.begin + (at + scanned) % degree;
        }
        scanned += tile.width;
        more = more && left > 0 && scanned < degree;
      } while (alone || tile.width == kWarp ? more : ballot(more) != 0);
      const bool stuck = mine && left > 0;
      if (!(alone || tile.width == kWarp ? stuck : ballot(stuck) != 0)) break;
      lowest = tile.minimum(lowest);
      if (stuck) {
        h = lesser(u32(lowest >> 32) + 1, n);
        current = u32(lowest);
      }
    }
    if (degree == 0 || tile.rank() != 0) return;
    if (h != u.height || current != u.current)
      store(layout_.height_and_current(u.id), pack(h, current));
    const i64 sent = excess - left;
    if ((sent == 0 || atomic_add(&args_.excess[u.id], -sent) > sent) && h < n) enqueue(u.id);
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
