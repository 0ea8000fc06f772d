// Merges parallel and antiparallel arcs into pairs of opposite arcs, by a parallel counting sort.
//
// A pair's owner is its higher-numbered end. A vertex's row lists its own pairs, then those of its
// higher neighbours in ascending order. The terminals' arcs are summed into `balance` instead. The
// result does not depend on the number of threads.
#pragma once

#include <algorithm>
#include <limits>
#include <vector>

#include "graph/network.hpp"
#include "support/rows.hpp"

namespace wbpr {

// A vertex that owns more arcs than this keeps them unmerged, in input order, since sorting a hub
// costs more than it saves.
constexpr u32 kMergeLimit = 12;

inline u32 pair_owner(const Network& network, u32 tail, u32 head) {
  return tail == network.source ? head : head == network.sink ? tail : std::max(tail, head);
}

template <class Residual>
class Pairs {
 public:
  Buffer<u32> offsets;         // Where each vertex's row of arcs starts.
  Buffer<u32> owned;           // Prefix sums of the input arcs that each vertex owns.
  Buffer<i64> balance;         // The capacity from the source less that to the sink.
  i64 supply = 0, demand = 0;  // The capacity out of the source, and into the sink.

  Pairs(const Network& network, Team& team) : network_(network), team_(team) {
    parts_ = counting_parts(network.arcs, network.vertices, team);
    for (int part = 0; part < parts_; ++part) cursors_.emplace_back(network.vertices);
    scattered_ = count_far_jumps(network, 1, [&](size_t i) { return owner_of(network, i); }) > 12;
    count_owned();
    scatter();
    merge();
    offsets = start_rows(cursors_, [this](u32 u) { return kept_[u]; });
  }

  u32 arc_count() const { return offsets[network_.vertices]; }

  // Calls write(arc, head, residual, reverse arc, reverse residual) once for every arc, and
  // prefetch(arc) some time before it for those that land far away.
  template <class Write, class Prefetch>
  void emit(Write write, Prefetch prefetch) {
    team_.run(parts_, [&](int part) {
      u32* const cursor = cursors_[part].data();
      for (u32 u = bounds_[part]; u < bounds_[part + 1]; ++u) {
        const Entry* entry = &entries_[owned[u]];
        for (u32 arc = offsets[u], end = arc + kept_[u]; arc < end; ++arc, ++entry) {
          if (scattered_) {
            __builtin_prefetch(&cursor[entry[2 * kAhead].other]);
            prefetch(cursor[entry[kAhead].other]);
          }
          const u32 reverse = cursor[entry->other]++;
          write(arc, entry->other, entry->out, reverse, entry->in);
          write(reverse, u, entry->in, arc, entry->out);
        }
      }
    });
  }

 private:
  struct Entry {
    u32 other;
    Residual out, in;
  };

  struct Totals {
    i64 supply = 0, demand = 0;
  };

  static constexpr size_t kAhead = 12;

  u32 owner_of(const Network& network, size_t arc) const {
    return pair_owner(network, network.tails[arc], network.heads[arc]);
  }

  void count_owned() {
    team_.split(parts_, network_.arcs, [&](int part, size_t begin, size_t end) {
      const Network network = network_;
      u32* const count = cursors_[part].data();
      for (size_t i = begin; i < end; ++i) {
        if (scattered_ && i + 2 * kAhead < end)
          __builtin_prefetch(&count[owner_of(network, i + 2 * kAhead)]);
        count[owner_of(network, i)] += network.useful(i);
      }
    });
    owned = start_rows(cursors_, [](u32) { return 0; });
    const u32 total = owned[network_.vertices];
    for (int part = 0; part < parts_; ++part) {
      const u32 share = u64{total} * part / parts_;
      bounds_.push_back(std::lower_bound(owned.begin(), owned.end(), share) - owned.begin());
    }
    bounds_.push_back(network_.vertices);
  }

  void scatter() {
    entries_ = Buffer<Entry>(owned[network_.vertices] + 2 * kAhead);
    team_.split(parts_, network_.arcs, [&](int part, size_t begin, size_t end) {
      const Network network = network_;
      u32* const cursor = cursors_[part].data();
      Entry* const entries = entries_.data();
      u64 bits = 0;
      for (size_t i = begin; i < end; ++i) {
        if (scattered_ && i + 2 * kAhead < end) {
          __builtin_prefetch(&cursor[owner_of(network, i + 2 * kAhead)]);
          __builtin_prefetch(&entries[cursor[owner_of(network, i + kAhead)]]);
        }
        if (!network.useful(i)) continue;
        bits |= network.capacities[i];
        const u32 u = network.tails[i], v = network.heads[i];
        const u32 owner = pair_owner(network, u, v);
        const Residual capacity = network.capacities[i], out = capacity * (owner == u);
        entries[cursor[owner]++] = {u ^ v ^ owner, out, Residual(capacity - out)};
      }
      if (bits > std::numeric_limits<Residual>::max()) throw CapacityOverflow();
      std::fill_n(cursor, network.vertices, 0);
    });
  }

  // Leaves each owner's pairs at the front of its entries, and counts them at their other ends.
  void merge() {
    kept_ = Buffer<u32>(network_.vertices);
    balance = Buffer<i64>(network_.vertices);
    std::vector<Totals> totals(parts_);
    team_.run(parts_, [&](int part) {
      u32* const count = cursors_[part].data();
      Totals part_totals;
      for (u32 u = bounds_[part]; u < bounds_[part + 1]; ++u) {
        kept_[u] = merge_row(u, count, part_totals);
      }
      totals[part] = part_totals;
    });
    for (const Totals& share : totals) {
      add_checked(supply, share.supply);
      add_checked(demand, share.demand);
    }
  }

  u32 merge_row(u32 u, u32* count, Totals& totals) {
    Entry *const first = &entries_[owned[u]], *const last = &entries_[owned[u + 1]];
    const u32 source = network_.source, sink = network_.sink;
    const bool short_row = last - first <= kMergeLimit;
    Entry* end = first;
    i64 from_source = 0, to_sink = 0;
    for (const Entry* next = first; next < last; ++next) {
      const Entry entry = *next;
      Entry* pair = end;
      if (entry.other == source || entry.other == sink) {
        add_checked(from_source, entry.in);
        add_checked(to_sink, entry.out);
        continue;
      } else if (short_row) {
        for (pair = first; pair < end && pair->other != entry.other;) ++pair;
      }
      if (pair == end) {
        *end++ = entry;
        ++count[entry.other];
      } else {
        Residual both = pair->out + pair->in;  // Either residual can grow to this sum.
        add_checked(both, entry.out + entry.in);
        pair->out += entry.out;
        pair->in += entry.in;
      }
    }
    if (from_source | to_sink) {
      balance[u] = from_source - to_sink;
      add_checked(totals.supply, from_source);
      add_checked(totals.demand, to_sink);
    }
    return end - first;
  }

  const Network& network_;
  Team& team_;
  int parts_;
  bool scattered_;  // Whether consecutive arcs have distant owners, so that prefetching pays.
  std::vector<Buffer<u32>> cursors_;
  std::vector<u32> bounds_;  // Part p merges and emits the owners bounds_[p] .. bounds_[p + 1].
  Buffer<Entry> entries_;
  Buffer<u32> kept_;
};

// Several input arcs may have been merged into one arc with this residual capacity. Call this for
// each of them in turn: it takes their unused capacity out of `residual`, and returns their flow.
template <class Residual>
i64 take_flow(i64 capacity, Residual& residual) {
  const u64 unused = residual < u64(capacity) ? residual : capacity;
  residual -= unused;
  return capacity - unused;
}

}  // namespace wbpr
