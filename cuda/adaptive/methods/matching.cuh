// Bipartite matching for `adaptive`: double pushes (Goldberg and Kennedy) on the graph's own rows.
//
// An active vertex is an unmatched left one. It matches itself to its lowest neighbour, and raises
// that neighbour above its second lowest. The neighbour's old mate becomes active in its place.
// mates.cuh has the state.
#pragma once

#include "adaptive/mates.cuh"
#include "adaptive/search.cuh"

class Matching {
 public:
  using Arc = u32;
  static constexpr bool kPushes = true, kStartsGreedily = true, kKeepsPace = false;

  // One thread's part in a double push. At most one thread of a team has anything to do.
  struct Move {
    u32 right = kNone, height = 0;  // The neighbour to take, and its new height.
    bool is_stuck = false;          // No neighbour can be taken.
    static constexpr bool goes_on = false;
  };

  DEVICE Matching(const Arguments& args, const Orders& orders)
      : args_(args), mates_{args}, labels_(orders.labels) {}

  // The sum over all vertices is the number of unmatched left ones.
  static DEVICE u64 stranded(const Arguments& args, u32 id) {
    return id < args.left_count ? 1 : -u64(load(Mates{args}.of(id)) != 0);
  }

  // The first round. Each left vertex tries for the unmatched one of least degree among a few of
  // its neighbours, and becomes active if it fails.
  DEVICE void match_greedily(u32 id, const ActiveQueue& active) const {
    const Row row = row_of(args_, id);
    if (load(mates_.starts_matched(id)) || row.length() == 0) return;
    const Choice choice = lowest_of_window(id, row, 0, 1);
    if (choice.lowest >= kLowestBase) return active.add({row, id});
    const Row right_row = row_of(args_, choice.right);
    if (atomic_cas(mates_.of(choice.right), u64{0}, Entry::of(row, id).word) != 0)
      return active.add({row, id});
    store(&args_.height[choice.right], raised(choice.second, row.length() <= kArcsAtOnce));
    store(mates_.of(id), mates_.as_mate(choice.right, right_row));
    COUNT_EVENT(args_, pushes, 1);
  }

  template <u32 kWidth>
  DEVICE Move choose(Task vertex, Lanes<kWidth> tile, u32 longest) const {
    const auto place = [&](u32 i) { return vertex.arcs.begin + tile.arc() + i * kWidth; };
    const auto exists = [&](u32 i) { return place(i) < vertex.arcs.end; };
    const Choice own = longest <= kWidth       ? lowest_of<1>(place, exists)
                       : longest <= 2 * kWidth ? lowest_of<2>(place, exists)
                                               : lowest_of<kArcsAtOnce>(place, exists);
    return agree(vertex, tile, own, true);
  }

  // Stops reading at the first unmatched neighbour.
  template <class Team>
  DEVICE Move choose_long(Task vertex, Team team) const {
    Choice own;
    u32 seen = 0;
    do {
      own.add(lowest_of_window(vertex.number, vertex.arcs, seen + team.arc(), team.size()));
      seen += kArcsAtOnce * team.size();
    } while (seen < vertex.arcs.length() && team.count(own.lowest < kLowestBase) == 0);
    return agree(vertex, team, own, seen >= vertex.arcs.length());
  }

  DEVICE void make(Task vertex, Move move, const ActiveQueue& active) const {
    if (move.is_stuck && !is_superfluous(vertex.arcs)) active.park(vertex.number);
    if (move.right == kNone) return;
    const u64 own = Entry::of(vertex.arcs, vertex.number).word;
    const Entry evicted{atomic_exchange(mates_.of(move.right), own)};
    const u64 right_row = load_cached(row_word(args_, move.right));
    store(&args_.height[move.right], move.height);
    active.queue.note_move();
    COUNT_EVENT(args_, pushes, 1);
    COUNT_EVENT(args_, relabels, 1);
    store(mates_.of(vertex.number),
          Entry::of(as_row(right_row), move.right - args_.left_count).word);
    if (evicted.word == 0) return;
    store(mates_.of(evicted.number()), u64{0});
    active.add({evicted.arcs(args_, evicted.number()), evicted.number()});
  }

  // The search starts from the unmatched right vertices. It reaches left ones, and goes on from
  // their mates.
  static DEVICE u32 marked_vertices(const Arguments& args) { return args.left_count; }
  static DEVICE u32 lowest_root(const Arguments& args) { return args.left_count; }

  // It also corrects the entry of the vertex's mate, which the search may have read already.
  DEVICE bool is_root(u32 right, const BlockQueue& queue) const {
    const Entry mate{load_coherent(mates_.of(right))};
    if (mate.word == 0) return true;
    const u64 own = mates_.as_mate(right, row_of(args_, right));
    if (load_coherent(mates_.of(mate.number())) != own) {
      store(mates_.of(mate.number()), own);
      queue.note_move();
    }
    return false;
  }

  DEVICE Row reset(u32 id, bool& parked) const {
    if (id < args_.left_count) {
      parked = load(&args_.marks[id]) & kParkedBit;
      store(&args_.marks[id], mark_of(kUnreachable) | parked);
      return {};
    }
    const Entry mate{load(mates_.of(id))};
    const Row row = row_of(args_, id);
    if (mate.word == 0) return row;
    store(&args_.height[id], kUnreachable);
    store(mates_.of(mate.number()), mates_.as_mate(id, row));
    return {};
  }

  DEVICE Arc read_arc(u32 a) const { return load(static_cast<const u32*>(args_.arcs) + a); }
  DEVICE bool leads_on(Arc) const { return true; }
  DEVICE u32 head(Arc left) const { return left; }
  DEVICE u32 reverse_position(Arc) const { return 0; }
  DEVICE u32 label_across(Arc right) const { return load_cached(&args_.height[right]); }
  DEVICE Entry onward(u32 left) const { return {load_coherent(mates_.of(left))}; }

  template <bool>
  DEVICE Row arrive(u32, Entry mate, u32 label, u32) const {
    if (mate.word == 0) return {};
    const u32 right = args_.left_count + mate.number();
    store(&args_.height[right], label);
    return mate.arcs(args_, right);
  }

 private:
  // The lowest of some neighbours, and the two lowest heights.
  struct Choice {
    u32 right = kNone, lowest = kUnreachable, second = kUnreachable;

    DEVICE void add(Choice other) {
      if (other.lowest < lowest) right = other.right;
      second = lesser(greater(lowest, other.lowest), lesser(second, other.second));
      lowest = lesser(lowest, other.lowest);
    }
  };

  // Reads the arcs at place(i) that exist.
  template <u32 kArcs, class Place, class Exists>
  DEVICE Choice lowest_of(Place place, Exists exists) const {
    Choice read[kArcs];
    for (u32 i = 0; i < kArcs; ++i) {
      if (exists(i)) read[i].right = read_arc(place(i));
    }
    for (Choice& each : read) {
      if (each.right != kNone) each.lowest = load_coherent(&args_.height[each.right]);
    }
    for (u32 i = 1; i < kArcs; ++i) read[0].add(read[i]);
    return read[0];
  }

  // Reads a few arcs that are `stride` apart, from the `first` on. Each vertex counts them from its
  // own place in its row, so that vertices with the same neighbours do not all pick the same one.
  DEVICE Choice lowest_of_window(u32 id, Row row, u32 first, u32 stride) const {
    constexpr u32 kGoldenRatio = 0x9E3779B9;
    const u32 start = __umulhi(id * kGoldenRatio, row.length());
    const auto place = [&](u32 i) {
      const u32 position = start + first + i * stride;
      return row.begin + position - (position < row.length() ? 0 : row.length());
    };
    return lowest_of<kArcsAtOnce>(place, [&](u32 i) { return first + i * stride < row.length(); });
  }

  // The first thread that has found the lowest neighbour gets the move.
  template <class Team>
  DEVICE Move agree(Task vertex, Team team, Choice own, bool has_seen_all) const {
    const u32 lowest = team.minimum(own.lowest);
    const bool wins = team.is_first(own.lowest == lowest), pushes = lowest < labels_.limit;
    const u32 second = team.minimum(wins ? own.second : own.lowest);
    return {wins && pushes ? own.right : kNone, raised(second, has_seen_all),
            wins && !pushes && vertex.arcs.length() > 0};
  }

  // The new height of the lowest neighbour, given that of the second lowest.
  DEVICE u32 raised(u32 second, bool has_seen_all) const {
    if (!has_seen_all) return labels_.base + 1;
    return second >= labels_.limit ? kUnreachable : greater(second, labels_.base) + 1;
  }

  // Whether a left vertex has few neighbours, and each has a mate with no other. Some maximum
  // matching then leaves it out, so it is dropped. That often spares an easy problem its one
  // search.
  DEVICE bool is_superfluous(Row row) const {
    if (labels_.base != Labels::first_base(args_) || row.length() > kArcsAtOnce) return false;
    for (u32 a = row.begin; a < row.end; ++a) {
      const Entry mate{load_coherent(mates_.of(read_arc(a)))};
      if (mate.length() != 1) return false;
    }
    return true;
  }

  const Arguments& args_;
  const Mates mates_;
  const Labels labels_;
};
