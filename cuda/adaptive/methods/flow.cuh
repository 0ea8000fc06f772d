// Maximum flow for `adaptive`: push-relabel on linked rows.
//
// A discharge relabels its vertex and pushes to the lowest neighbours, all at once. The vertex
// keeps its whole excess until the discharge subtracts what it has sent. So no other push can make
// it active meanwhile, and the discharge lists it again if any excess is left or has arrived.
#pragma once

#include "adaptive/methods/linked_search.cuh"

template <class Residual>
class Flow : public LinkedSearch<Residual> {
  using Base = LinkedSearch<Residual>;
  using Base::args_, Base::layout_, Base::labels_, Base::has_current_arc, Base::current_arc;
  using ResidualArc = typename Linked<Residual>::ResidualArc;
  static constexpr bool kIsWide = !Linked<Residual>::kNarrow;

 public:
  static constexpr bool kPushes = true, kStartsGreedily = false, kKeepsPace = true;

  // One thread's part in a discharge.
  struct Move {
    ResidualArc arc{};
    u64 amount = 0;  // What it sends along that arc.
    // One thread of the team updates the vertex, and only it needs the next three.
    bool updates = false;
    u64 sent = 0;
    u32 height = 0, next_height = 0;
    bool goes_on = false;  // The team is to discharge the vertex again at once.
  };

  DEVICE Flow(const Arguments& args, const Orders& orders)
      : Base(args, orders.labels, false), spreads_(orders.spreads_excess) {}

  static DEVICE u64 stranded(const Arguments& args, u32 id) {
    return greater(load(&args.excess[id]), i64{0});
  }

  DEVICE bool is_root(u32 id, const BlockQueue&) const {
    return load_cached(&args_.excess[id]) < 0;
  }

  DEVICE Row reset(u32 id, bool& parked) const {
    const i64 excess = load(&args_.excess[id]);
    const Row row = row_of(args_, id);
    const u32 label = excess < 0 ? labels_.base : kUnreachable;
    parked = excess > 0 && row.length() > 0;
    store(&args_.marks[id], mark_of(label) | parked);
    store(&args_.height[id], label);
    if (has_current_arc(row)) store(current_arc(row), 0u);
    return excess < 0 ? row : Row{};
  }

  template <u32 kWidth>
  DEVICE Move choose(Task vertex, Lanes<kWidth> tile, u32 longest) const {
    const auto place = [&](u32 i) { return vertex.arcs.begin + tile.arc() + i * kWidth; };
    const auto exists = [&](u32 i) { return place(i) < vertex.arcs.end; };
    State state{};
    const auto meanwhile = [&] { state = read_state(vertex.number); };
    const Candidate own = longest <= kWidth ? lowest_of<1>(place, exists, meanwhile)
                          : longest <= 2 * kWidth
                              ? lowest_of<2>(place, exists, meanwhile)
                              : lowest_of<kArcsAtOnce>(place, exists, meanwhile);
    const u64 excess = tile.from_last(state.excess);
    Move move = divide(vertex, tile, own, excess, state.height);
    // If each arc had a lane, then excess is left only when all the lowest are saturated.
    move.next_height += longest <= kWidth && move.sent - 1 < excess - 1;
    return move;
  }

  // Reads the row from its current arc on, until some arc leads downhill. While such arcs are left,
  // the team goes on.
  template <class Team>
  DEVICE Move choose_long(Task vertex, Team team) const {
    const Row row = vertex.arcs;
    // Wide arcs take more registers, and so do a block's sums.
    constexpr u32 kArcs = kIsWide || !Team::kIsWarp ? kArcsAtOnce / 2 : kArcsAtOnce;
    const u32 window = kArcs * team.size(), length = row.length();
    const u32 start = has_current_arc(row) ? load_cached(current_arc(row)) : 0;
    const State state = read_state(vertex.number);
    u32 seen = 0;
    const auto nth = [&](u32 i) { return seen + team.arc() + i * team.size(); };
    const auto wrapped = [&](u32 position) { return position - (position < length ? 0 : length); };
    const auto place = [&](u32 i) { return row.begin + wrapped(start + nth(i)); };
    Candidate own;
    bool is_downhill;
    for (;; seen += window) {
      const Candidate next = lowest_of<kArcs>(place, [&](u32 i) { return nth(i) < length; }, [] {});
      if (next.height < own.height) own = next;
      is_downhill = team.count(own.height < lesser(state.height, labels_.limit)) > 0;
      if (is_downhill || seen + window >= length) break;
    }
    if (seen > 0 && has_current_arc(row) && team.rank() == 0)
      store(current_arc(row), wrapped(start + seen));
    const u64 excess = team.from_last(state.excess);
    Move move = divide(vertex, team, own, excess, state.height);
    move.goes_on = is_downhill && team.count(move.updates && move.sent < excess) > 0;
    return move;
  }

  // The order lets the waits for memory overlap.
  DEVICE void make(Task vertex, Move move, const ActiveQueue& active) const {
    u32 head = 0;
    u64 found = 0, head_row = 0;
    if (move.amount > 0) {
      found = layout_.try_to_take(move.arc, move.amount);
      head = layout_.head(move.arc.word);
      head_row = load_cached(row_word(args_, head));
      active.queue.note_move();
    }
    i64 held = 0;
    if (move.updates) {
      held = atomic_add(&args_.excess[vertex.number], -i64(move.sent));
      // This fails if the search has lowered the height meanwhile.
      if (move.next_height > move.height)
        atomic_cas(&args_.height[vertex.number], move.height, move.next_height);
      COUNT_EVENT(args_, relabels, move.next_height > move.height);
    }
    const bool arrives = move.amount > 0 && layout_.took(move.arc, found, move.amount);
    i64 before = 0;
    u64 reverse = 0;
    if (arrives) {
      before = atomic_add(&args_.excess[head], i64(move.amount));
      reverse = layout_.give_to_reverse(move.arc, as_row(head_row), move.amount);
      COUNT_EVENT(args_, pushes, 1);
    } else if (move.amount > 0) {
      take_back(vertex.number, move.amount, active);
    }
    if (held > i64(move.sent) && !move.goes_on) {
      if (move.sent > 0) {
        active.add(vertex);
      } else {
        active.park(vertex.number);
      }
    }
    if (!arrives) return;
    if (before <= 0 && before + i64(move.amount) > 0) active.add({as_row(head_row), head});
    layout_.correct(move.arc, reverse);
  }

 private:
  struct State {
    u64 excess;
    u32 height;
  };

  // An arc out of the vertex that is being discharged.
  struct Candidate {
    u32 height = kUnreachable;  // The head's, if the arc has residual capacity.
    ResidualArc arc{};
  };

  DEVICE State read_state(u32 id) const {
    return {u64(load_coherent(&args_.excess[id])), load_coherent(&args_.height[id])};
  }

  // Reads the arcs at place(i) that exist. It calls meanwhile() while they are on their way.
  template <u32 kArcs, class Place, class Exists, class Meanwhile>
  DEVICE Candidate lowest_of(Place place, Exists exists, Meanwhile meanwhile) const {
    Candidate read[kArcs];
    for (u32 i = 0; i < kArcs; ++i) {
      if (exists(i)) read[i].arc = layout_.read(place(i));
    }
    meanwhile();
    for (Candidate& each : read) {
      if (layout_.residual(each.arc) == 0) continue;
      each.height = load_coherent(&args_.height[layout_.head(each.arc.word)]);
    }
    u32 lowest = 0;
    for (u32 i = 1; i < kArcs; ++i) {
      if (read[i].height < read[0].height) read[0] = read[i], lowest = i;
    }
    // Working out one place again takes fewer registers than keeping them all.
    if constexpr (!kIsWide && kArcs == kArcsAtOnce) read[0].arc.place = place(lowest);
    return read[0];
  }

  // Each thread passes one arc. A running sum of the capacities divides the excess among those with
  // the lowest heads. If several could each take all of it and the plan spreads excess, the sum is
  // scaled down so that they share it.
  template <class Team>
  DEVICE Move divide(Task vertex, Team team, Candidate own, u64 excess, u32 height) const {
    const u32 lowest = team.minimum(own.height);
    const bool pushes = lowest < labels_.limit;
    u64 capacity =
        lesser<u64>(pushes && own.height == lowest ? layout_.residual(own.arc) : 0, excess);
    if (kIsWide) capacity = lesser(capacity, ~u64{0} >> bit_width(team.size() - 1));
    Move move{own.arc,  capacity, capacity > 0,
              capacity, height,   pushes ? lowest + 1 : kUnreachable};
    if (Team::kIsWarp && team.count(capacity > 0) == 1) return move;
    const u64 sum = team.running_sum(capacity);
    const u32 scale = bit_width(team.count(spreads_ && capacity == excess) / 2);
    move.sent = lesser(sum >> scale, excess);
    move.amount = move.sent - lesser((sum - capacity) >> scale, excess);
    move.updates = team.rank() == team.size() - 1 && vertex.arcs.length() > 0;
    return move;
  }

  // A push of the vertex's last discharge may have been late, and have used up the arc's capacity.
  DEVICE void take_back(u32 id, u64 amount, const ActiveQueue& active) const {
    if (atomic_add(&args_.excess[id], i64(amount)) == 0) active.park(id);
  }

  const bool& spreads_;  // It stays in shared memory, to spare a register.
};
