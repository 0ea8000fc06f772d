// Changes the capacities of linked rows (adaptive/linked.cuh) that hold a flow, so that `adaptive`
// can go on from it. The input lists the arcs that have changed, with each change as its capacity.
//
// A terminal's arc stays saturated, so its change goes into an excess. Another arc's goes into its
// residual capacity. If the arc then carries more than it can, the surplus is taken back, which
// leaves an excess at its tail and a deficit at its head.
//
// It reports an overflow if a sum does not fit. The rows must then be built again.
#pragma once

#include "layouts/build_linked.cuh"

template <class Residual>
class Edits {
 public:
  DEVICE explicit Edits(const LayoutArguments& args) : args_(args), layout_{args} {}

  // The first pass notes each arc's place in args.degrees for the second. The edits are spread over
  // all the warps, since a warp finds their places one after another.
  DEVICE void apply() const {
    const Tile tile = Tile::for_items(args_.input_count, kWarp);
    tile.each(args_.input_count, [&](u32 i) {
      const bool has_edit = i != kNone && tile.rank() == 0;
      const InputArc edit = has_edit ? input_arc(args_, i) : InputArc{};
      const u32 place = place_of(edit);
      if (!has_edit) return;
      store(&args_.degrees[i], place);
      if (place != kNone) {
        change_inner(edit, sides(place, edit.head));
      } else if (is_useful(args_, edit)) {
        if (edit.head != args_.sink) change_excess(edit.head, edit.capacity);
        if (edit.tail != args_.source) change_excess(edit.tail, -edit.capacity);
      }
    });
    grid_barrier();
    tile.each(args_.input_count, [&](u32 i) {
      const u32 place = i != kNone && tile.rank() == 0 ? load(&args_.degrees[i]) : kNone;
      if (place != kNone) check(sides(place, load(&args_.heads[i])));
    });
  }

 private:
  static constexpr bool kNarrow = Linked<Residual>::kNarrow;

  // The words that hold an edge's two residual capacities.
  struct Sides {
    u64 *forward, *backward;
  };

  DEVICE u64 most() const { return kNarrow ? args_.residual_mask : ~u64{0}; }
  DEVICE void report_overflow() const { store(&args_.control->overflow, 1u); }

  // The place of each lane's edge in the shorter of its ends' rows, or kNone if its arc is not part
  // of an edge. The whole warp calls this together.
  DEVICE u32 place_of(InputArc edit) const {
    const Row of_tail = row_of(args_, edit.tail), of_head = row_of(args_, edit.head);
    const bool from_tail = of_tail.length() <= of_head.length();
    const Row row = from_tail ? of_tail : of_head;
    u32 place = kNone;
    for (u32 seekers = warp_ballot(is_inner(args_, edit)); seekers; seekers &= seekers - 1) {
      const u32 owner = lowest_bit(seekers);
      const u32 found = find({shuffle(row.begin, owner), shuffle(row.end, owner)},
                             shuffle(from_tail ? edit.head : edit.tail, owner));
      if (lane() == owner) place = found;
    }
    return place;
  }

  DEVICE u32 find(Row row, u32 head) const {
    for (u32 first = row.begin; first < row.end; first += kWarp) {
      const u64 arc = load_cached(layout_.arc(lesser(first + lane(), row.end - 1)));
      const u32 finders = warp_ballot(layout_.head(arc) == head);
      if (finders) return first + lowest_bit(finders);
    }
    return kNone;
  }

  // Of the edge at this place, with the direction towards `head` as the forward one.
  DEVICE Sides sides(u32 place, u32 head) const {
    const u64 arc = load_cached(layout_.arc(place));
    Sides own;
    if constexpr (kNarrow) {
      const u32 reverse = row_of(args_, layout_.head(arc)).begin + layout_.reverse_position(arc);
      own = {layout_.arc(place), layout_.arc(reverse)};
    } else {
      own = {layout_.word(layout_.side(arc)), layout_.word(layout_.side(arc) ^ 1)};
    }
    return layout_.head(arc) == head ? own : Sides{own.backward, own.forward};
  }

  // Adds as much of `change` to a residual capacity as it has room for, and returns what is left.
  DEVICE i64 add_to(u64* word, i64 change) const {
    for (u64 seen = load_coherent(word);;) {
      const u64 residual = seen & most();
      const i64 added = change < 0 ? -i64(lesser<u64>(-change, residual))
                                   : lesser<u64>(change, most() - residual);
      const u64 found = atomic_cas(word, seen, seen + added);
      if (found == seen) return change - added;
      seen = found;
    }
  }

  // The edge's decreases add up to at most its two residual capacities. So in any order of the
  // edits, what one side lacks the other has.
  DEVICE void change_inner(InputArc edit, Sides edge) const {
    const i64 rest = add_to(edge.forward, edit.capacity);
    if (rest > 0) report_overflow();
    if (rest >= 0) return;
    add_to(edge.backward, rest);
    change_excess(edit.tail, -rest);
    change_excess(edit.head, rest);
  }

  // The host has checked that no excess can grow too large, but a deficit can.
  DEVICE void change_excess(u32 u, i64 change) const {
    const i64 before = atomic_add(&args_.excess[u], change);
    if (change < 0 && before < -change - kMaxFlow) report_overflow();
  }

  // Either side must have room for both capacities. Narrow arcs are told of their reverses.
  DEVICE void check(Sides edge) const {
    const u64 forward = load_coherent(edge.forward), backward = load_coherent(edge.backward);
    if ((forward & most()) > most() - (backward & most())) report_overflow();
    if constexpr (kNarrow) {
      store(edge.forward, layout_.knowing_reverse(forward, backward));
      store(edge.backward, layout_.knowing_reverse(backward, forward));
    }
  }

  const LayoutArguments& args_;
  const Linked<Residual> layout_;
};

template <class Residual>
DEVICE void edit_linked(const LayoutArguments& args) {
  Edits<Residual>(args).apply();
}
