// The global relabel of `adaptive`: a breadth-first search backwards from the deficits, which runs
// beside the pushes. It labels each vertex that it reaches, and wakes the parked ones. If no flow
// moves while it runs, it reaches exactly the vertices that have a residual path to a deficit.
//
// A step is one level. One block may be ahead of another, so a vertex may first be reached by a
// longer way. It is then reached again when a lower label is offered, and passes that on. So the
// labels end up as the true distances, without which pushes would stray on a graph with many ties.
//
// A level runs top-down, from the frontier to its neighbours, or bottom-up, as Beamer, Asanović and
// Patterson describe: each unreached vertex looks for a reached neighbour, and stops at the first.
// That needs no frontier, so it also follows a round in which the frontier overflowed.
//
// The Method (in methods/) says how the search moves:
//   marked_vertices(args)  The search reaches the vertices below this,
//   lowest_root(args)      and starts from those from this on.
//   is_root(id, queue)     Whether the search starts from a vertex.
//   reset(id, parked)      Forgets a vertex's labels, and returns its row if it is a root.
//   read_arc(a)            An Arc, for the next four.
//   leads_on, head         Top-down: whether the search can cross it, and where it leads.
//   reverse_position       The place of the way back, in the head's row.
//   label_across           Bottom-up: the label at its head, if it is a way back.
//   onward(id)             Loads what the search needs to go on from a vertex.
//   arrive                 Gives a vertex its height, and returns the row to go on with.
#pragma once

#include "adaptive/pushes.cuh"

template <class Method>
class Search {
 public:
  DEVICE Search(const Arguments& args, const Orders& orders, BlockQueue& queue)
      : args_(args), orders_(orders), queue_(queue), method_(args, orders) {}

  DEVICE void run() {
    queue_.run(
        orders_.search(), [&](u32 first, u32 end) { fill(first, end); },
        [&](u32 count) { run_steps(count); }, [](Task) {});
    if (is_paced() && queue_.is_controller()) pace_.finish(orders_.pace);
  }

 private:
  // A lane lists up to this many pieces of a row by itself. For more, its warp helps.
  static constexpr u32 kOwnPieces = 8;

  // An arc to a neighbour, and that neighbour's label.
  struct Parent {
    u32 label = kUnreachable, arc = 0;
  };

  DEVICE u32 lane() const { return queue_.thread() % kWarp; }

  // A graph with long rows is seldom deep enough for the blocks to drift apart.
  DEVICE bool is_paced() const {
    return Method::kKeepsPace && !has_long_rows(args_) && orders_.search().steps > 1;
  }

  DEVICE void fill(u32 first, u32 end) const {
    const Plan& plan = orders_.plan;
    if (!plan.is(Plan::kStartingSearch | Plan::kBottomUp))
      return queue_.take(orders_.search(), first, end);
    queue_.sweep(orders_.search(), first, end, [&](u32 id) {
      add(plan.is(Plan::kBottomUp) ? look_for_parent(id) : id == kNone ? Task{} : start_from(id));
    });
  }

  DEVICE Task start_from(u32 id) const {
    const u32 base = orders_.labels.base;
    if (orders_.plan.is(Plan::kResettingLabels)) {
      bool parked = false;
      const Row root = method_.reset(id, parked);
      if (parked) queue_.count_parked(1);
      return {root, base};
    }
    if (!method_.is_root(id, queue_)) return {};
    const Row row = row_of(args_, id);
    if (id < Method::marked_vertices(args_)) reach<true>(id, base, 0, [](Task) {});
    return {row, base};
  }

  // A tile is as wide as a piece. If pieces are whole rows and lanes are short, it is only as wide
  // as a typical row.
  DEVICE void run_steps(u32 first_count) {
    const u32 widest = lesser(round_up(greater(args_.max_degree, 1u)), piece_length(args_));
    const u32 width = first_count * widest <= kFreeLanes ? widest : lesser(args_.chunk, widest);
    const u32 shift = lowest_bit(width), rank = queue_.thread() & (width - 1);
    const u32 own = queue_.thread() >> shift, tiles = queue_.threads() >> shift;
    const bool is_busy = first_count * width > kBusyLanes;
    if (has_long_rows(args_)) {
      const u32 first_of_warp = (queue_.thread() - lane()) >> shift;
      queue_.repeat(
          shift, kSearchLanesPerRound,
          [&](const Task* pieces, u32 count) {
            for (u32 done = 0; first_of_warp + done < count; done += tiles) {
              const Task piece = pieces[lesser(own + done, count - 1)];
              Task next{};
              if (own + done < count && rank < piece.arcs.length()) {
                cross<true>(piece.arcs.begin + rank, piece.number + 1, is_busy,
                            [&](Task row) { next = row; });
              }
              add(next);
            }
          },
          [] {});
    } else {
      queue_.repeat(
          shift, kSearchLanesPerRound,
          [&](const Task* rows, u32 count) {
            for (u32 i = own; i < count; i += tiles) {
              const Task row = rows[i];
              for (u32 a = row.arcs.begin + rank; a < row.arcs.end; a += width) {
                cross<false>(a, row.number + 1, is_busy,
                             [&](Task next) { queue_.add(next, orders_.search().list); });
              }
            }
          },
          [&] {
            if (is_paced()) pace_.begin_level(orders_.pace, orders_.search().blocks);
          });
    }
  }

  // Offers a label across an arc. On a busy block, a load first rules out most of the atomics.
  template <bool kLongRows, class GoOn>
  DEVICE void cross(u32 a, u32 label, bool is_busy, GoOn go_on) const {
    const typename Method::Arc arc = method_.read_arc(a);
    if (!method_.leads_on(arc)) return;
    const u32 id = method_.head(arc);
    if (is_busy && load_cached(&args_.marks[id]) <= mark_of(label)) return;
    reach<kLongRows>(id, label, method_.reverse_position(arc), go_on);
  }

  // If the vertex takes the label, calls go_on(task) with the row to scan. A row of one arc needs
  // no scan, since that is the way back.
  template <bool kLongRows, class GoOn>
  DEVICE void reach(u32 id, u32 label, u32 way_back, GoOn go_on) const {
    const u32 before = atomic_min(&args_.marks[id], mark_of(label));
    const auto onward = method_.onward(id);
    if (before <= mark_of(label)) return;
    const Row row = method_.template arrive<kLongRows>(id, onward, label, way_back);
    if (row.length() > 1) go_on(Task{row, label});
    if (before & kParkedBit) wake(id);
  }

  // Taking the label has cleared the vertex's parked bit. If no block is pushing, the round ends.
  DEVICE void wake(u32 id) const {
    queue_.count_parked(-1u);
    if (!orders_.pushes().list.append({row_of(args_, id), id}))
      ActiveQueue{args_, queue_, orders_}.park(id);
    if (orders_.pushes().blocks == 0) queue_.stop_round();
  }

  // Lists the pieces of each lane's row, which may be empty. The whole warp calls this together.
  DEVICE void add(Task row) const {
    const u32 length = piece_length(args_),
              pieces = (row.arcs.length() + length - 1) >> lowest_bit(length);
    const u32 first = pieces > 0 ? queue_.reserve(pieces) : 0, end = first + pieces;
    const u32 overflow = end - lesser(greater(first, BlockQueue::kCapacity), end);
    if (warp_ballot(overflow > 0 || pieces > kOwnPieces) == 0)
      return put_pieces(row, first, 0, 0, 1);
    const u32 so_far = Lanes<kWarp>{}.running_sum(overflow);
    const bool reserves = lane() == kWarp - 1 && so_far > 0;
    const u32 of_warp = reserves ? atomic_add(orders_.search().list.counter, so_far) : 0;
    u32 hubs = warp_ballot(pieces > kOwnPieces);
    const u32 to_list = shuffle(of_warp, kWarp - 1) + so_far - end;
    if (pieces <= kOwnPieces) put_pieces(row, first, to_list, 0, 1);
    for (; hubs; hubs &= hubs - 1) {
      const auto of_hub = [&](u32 value) { return shuffle(value, lowest_bit(hubs)); };
      const Task hub{{of_hub(row.arcs.begin), of_hub(row.arcs.end)}, of_hub(row.number)};
      put_pieces(hub, of_hub(first), of_hub(to_list), lane(), kWarp);
    }
  }

  // Lists every `stride`-th piece from the `own`-th on. The row's places in the queue start at
  // `first`. A place that is beyond the queue's end is one in the worklist, once `to_list` is
  // added.
  DEVICE void put_pieces(Task row, u32 first, u32 to_list, u32 own, u32 stride) const {
    const u32 length = piece_length(args_);
    u32 place = first + own;
#pragma unroll 1
    for (u32 a = row.arcs.begin + own * length; a < row.arcs.end;
         a += stride * length, place += stride) {
      const Task piece{{a, lesser(a + length, row.arcs.end)}, row.number};
      if (place < BlockQueue::kCapacity) {
        queue_.put(place, piece);
      } else {
        orders_.search().list.put(place + to_list, piece);
      }
    }
  }

  // Bottom-up. Each lane passes a vertex or kNone, and the whole warp calls this together.
  DEVICE Task look_for_parent(u32 id) const {
    const u32 base = orders_.labels.base, unreached = orders_.labels.end(args_);
    const Row whole = id == kNone ? Row{} : row_of(args_, id);
    Row rest = id == kNone || label_of(load_cached(&args_.marks[id])) < unreached ? Row{} : whole;
    Parent parent;
    for (; parent.label >= unreached && rest.begin < lesser(rest.end, whole.begin + kOwnArcs);
         rest.begin += kArcsAtOnce) {
      parent = lowest_of(rest, 1);
    }
    u32 unfinished = warp_ballot(parent.label >= unreached && rest.begin < rest.end);
    for (; unfinished; unfinished &= unfinished - 1) {
      const u32 owner = lowest_bit(unfinished);
      const Parent found =
          look_together({shuffle(rest.begin, owner), shuffle(rest.end, owner)}, unreached);
      if (lane() == owner) parent = found;
    }
    Task next{};
    if (parent.label < unreached) {
      // In a matching, the label is a height, which may be a degree or may have been raised.
      const u32 distance =
          lesser(greater(parent.label, base) - base + 1, Method::marked_vertices(args_));
      reach<true>(id, base + distance, parent.arc - whole.begin, [&](Task row) { next = row; });
    }
    return next;
  }

  DEVICE Parent look_together(Row row, u32 unreached) const {
    for (u32 first = row.begin; first < row.end; first += kArcsAtOnce * kWarp) {
      const Parent own = lowest_of({first + lane(), row.end}, kWarp);
      if (const u32 finders = warp_ballot(own.label < unreached)) {
        return {shuffle(own.label, lowest_bit(finders)), shuffle(own.arc, lowest_bit(finders))};
      }
    }
    return {};
  }

  // Of the first few arcs that are `stride` apart. The last arc stands in for any beyond it.
  DEVICE Parent lowest_of(Row arcs, u32 stride) const {
    const auto place = [&](u32 i) { return lesser(arcs.begin + i * stride, arcs.end - 1); };
    typename Method::Arc read[kArcsAtOnce];
    u32 labels[kArcsAtOnce];
    for (u32 i = 0; i < kArcsAtOnce; ++i) read[i] = method_.read_arc(place(i));
    for (u32 i = 0; i < kArcsAtOnce; ++i) labels[i] = method_.label_across(read[i]);
    Parent lowest;
    for (u32 i = 0; i < kArcsAtOnce; ++i) {
      if (labels[i] < lowest.label) lowest = {labels[i], place(i)};
    }
    return lowest;
  }

  const Arguments& args_;
  const Orders& orders_;
  BlockQueue& queue_;
  const Method method_;
  Pace pace_;
};
