// One block's pushes in a round of `adaptive`. This file decides which threads discharge each
// active vertex: a tile of a few lanes for a short row, a warp for a long one, and the block for a
// hub.
#pragma once

#include "adaptive/orders.cuh"
#include "adaptive/teams.cuh"

// A thread reads up to this many arcs at once, so that their loads overlap.
constexpr u32 kArcsAtOnce = 4;

// Where a discharge puts the vertices that have excess.
struct ActiveQueue {
  const Arguments& args;
  const BlockQueue& queue;
  const Orders& orders;

  DEVICE void add(Task vertex) const {
    if (!queue.add(vertex, orders.pushes().list)) park(vertex.number);
  }

  // If the search has been here already, it will not wake the vertex, and so proves nothing.
  DEVICE void park(u32 id) const {
    const u32 mark = atomic_or(&args.marks[id], kParkedBit);
    queue.count_parked(1);
    if (label_of(mark) < orders.labels.end(args)) queue.note_move();
  }
};

// The hubs that a block has come across in this step.
struct Hubs {
  static constexpr u32 kCapacity = 32;

  u32 count;
  Task tasks[kCapacity];
};

template <class Method>
class Pushes {
 public:
  DEVICE Pushes(const Arguments& args, const Orders& orders, BlockQueue& queue, Hubs& hubs)
      : args_(args),
        orders_(orders),
        queue_(queue),
        hubs_(hubs),
        active_{args, queue, orders},
        method_(args, orders) {}

  DEVICE void run() {
    queue_.run(
        orders_.pushes(), [&](u32 first, u32 end) { fill(first, end); },
        [&](u32 count) { run_steps(count); }, [&](Task vertex) { active_.park(vertex.number); });
  }

 private:
  using Move = typename Method::Move;
  static constexpr u32 kNarrow = 4, kMedium = 8;  // The widths of tiles, apart from a warp's.
  static constexpr u32 kChunksPerHub = 8;

  DEVICE void fill(u32 first, u32 end) const {
    if constexpr (Method::kStartsGreedily) {
      if (orders_.plan.is(Plan::kStartingGreedily)) {
        return queue_.sweep(orders_.pushes(), first, end, [&](u32 id) {
          if (id != kNone) method_.match_greedily(id, active_);
        });
      }
    }
    queue_.take(orders_.pushes(), first, end);
  }

  // The widest tile that the rows have use for, unless the block would then need several passes and
  // a typical row does not need it.
  DEVICE u32 tile_width(u32 count) const {
    const auto suits = [&](u32 width, u32 narrower) {
      const bool is_needed = args_.chunk >= kArcsAtOnce * narrower;
      return args_.max_degree > narrower && (count * width <= queue_.threads() || is_needed);
    };
    return suits(kWarp, kMedium) ? kWarp : suits(kMedium, kNarrow) ? kMedium : kNarrow;
  }

  DEVICE void run_steps(u32 first_count) {
    const u32 shift = lowest_bit(tile_width(first_count));
    queue_.repeat(
        shift, kPushLanesPerRound,
        [&](const Task* tasks, u32 count) {
          for (u32 thread = queue_.thread(); (thread & -kWarp) >> shift < count;
               thread += queue_.threads()) {
            discharge(tasks, count, thread, shift);
          }
          if (args_.max_degree > hub_degree()) discharge_hubs();
        },
        [] {});
  }

  // The whole warp calls this together. It first discharges all its tiles' short rows at once, and
  // then gives all its lanes to each long row in turn.
  DEVICE void discharge(const Task* tasks, u32 count, u32 thread, u32 shift) const {
    Task vertex = tasks[lesser(thread >> shift, count - 1)];
    if (thread >> shift >= count) vertex.arcs.end = vertex.arcs.begin;
    const u32 random = queue_.random();
    u32 long_rows = 0;
    Move move =
        shift == lowest_bit(kNarrow)   ? choose(vertex, Lanes<kNarrow>{thread, random}, long_rows)
        : shift == lowest_bit(kMedium) ? choose(vertex, Lanes<kMedium>{thread, random}, long_rows)
                                       : choose(vertex, Lanes<kWarp>{thread, random}, long_rows);
    while (true) {
      method_.make(vertex, move, active_);
      if (long_rows == 0) return;
      converge();
      vertex = tasks[((thread & -kWarp) + lowest_bit(long_rows)) >> shift];
      move = choose_long(vertex, Lanes<kWarp>{thread, queue_.random()});
      if (!move.goes_on) long_rows &= long_rows - 1;
    }
  }

  // A row that is too long for the tile gets no move. `long_rows` has a bit for its first lane.
  template <u32 kWidth>
  DEVICE Move choose(Task vertex, Lanes<kWidth> tile, u32& long_rows) const {
    u32 longest = kWidth == kWarp ? kWarp : args_.max_degree;
    if (kWidth == kWarp) {
      long_rows = vertex.arcs.length() > kWarp;
      if (long_rows) return {};
    } else if (longest > 2 * kWidth) {
      const bool is_long = vertex.arcs.length() > kArcsAtOnce * kWidth;
      if (is_long) vertex.arcs.end = vertex.arcs.begin;
      longest = warp_max(vertex.arcs.length());
      long_rows = warp_ballot(is_long && tile.rank() == 0);
    }
    return method_.choose(vertex, tile, longest);
  }

  DEVICE u32 hub_degree() const { return greater(kHubDegree, kChunksPerHub * args_.chunk); }

  // A hub gets no move. It is left for the end of this step or, if there are many, for the next.
  DEVICE Move choose_long(Task vertex, Lanes<kWarp> warp) const {
    if (vertex.arcs.length() <= hub_degree()) return method_.choose_long(vertex, warp);
    if (warp.rank() == 0) {
      const u32 place = atomic_add(&hubs_.count, 1u);
      if (place < Hubs::kCapacity) {
        hubs_.tasks[place] = vertex;
      } else {
        active_.add(vertex);
      }
    }
    return {};
  }

  DEVICE void discharge_hubs() const {
    __syncthreads();
    const u32 count = lesser(hubs_.count, Hubs::kCapacity);
    for (u32 i = 0; i < count;) {
      const Task hub = hubs_.tasks[i];
      const Move move = method_.choose_long(hub, Block{queue_.thread(), queue_.random()});
      method_.make(hub, move, active_);
      i += !move.goes_on;
    }
    if (count > 0 && queue_.thread() == 0) hubs_.count = 0;
  }

  const Arguments& args_;
  const Orders& orders_;
  BlockQueue& queue_;
  Hubs& hubs_;
  const ActiveQueue active_;
  const Method method_;
};
