// Karp and Sipser's rule: some maximum matching uses the only edge of a leaf.
//
// It needs no transpose. Matching a leaf makes new leaves only on its own side, so the rows' leaves
// and the columns' are taken one after the other. A skewed graph shrinks to a small core, and a
// triangular one to nothing.
#pragma once

#include "cpu/matching/adjacency.hpp"
#include "cpu/matching/matching.hpp"
#include "support/bits.hpp"

namespace wbpr {

// What is left to match.
struct Core {
  u32 rows = 0, columns = 0;  // Those that have edges.
  // If the rule has removed so little that a copy would not pay, the core is the graph itself.
  bool is_whole = false;
  Adjacency graph;  // Otherwise it is this, with its vertices numbered from 0 in their old order.
  Buffer<u32> old_row, old_column;
};

class LeafRule {
 public:
  // Appends (row, column) pairs to `matching`.
  LeafRule(const Adjacency& graph, Matching& matching, Team& team)
      : graph_(graph),
        matching_(matching),
        team_(team),
        live_(graph.rows, Fill::kAnything),
        taken_(graph.columns),
        matched_(graph.rows),
        tally_(graph.columns, Fill::kAnything) {}

  Core run() {
    match_single_rows();
    list_rows();
    // Each kind of pass is repeated only while it settles many rows, so the time is linear.
    while (sweep_rows() > live_count_ / 8 + graph_.edges() / 256) continue;
    size_t first;
    do {
      first = matching_.size;
      tally_columns();
      for (u32 v = 0; v < graph_.columns; ++v) match_if_leaf(v);
      drop_matched_rows();
    } while (matching_.size - first > live_count_ + graph_.edges() / 256);
    peel_columns(first);
    drop_matched_rows();
    return core();
  }

 private:
  static constexpr u32 kAhead = 4;

  // What row u adds to the tally of each of its columns. A tally's low half is the column's degree,
  // and its high half is the sum of its rows. So when the degree is 1, the high half names the row.
  static u64 share(u32 u) { return u64{u} << 32 | 1; }

  // The loops over the live rows are the long ones, so this is where they poll.
  u32 live_row(u32 i) const {
    if (i % 4096 == 0) team_.poll();
    return live_[i];
  }

  // Branch-free, since neither a row's length nor its column's state can be predicted.
  void match_single_rows() {
    constexpr u32 kBlock = 1024;
    const u32 *const offsets = graph_.offsets.data(), *const values = graph_.values;
    u32 singles[kBlock];
    for (u32 u = 0; u < graph_.rows;) {
      u32 count = 0;
      for (const u32 stop = std::min(graph_.rows, u + kBlock); u < stop; ++u) {
        singles[count] = u;
        count += offsets[u + 1] - offsets[u] == 1;
      }
      for (u32 i = 0; i < count; ++i) {
        const u32 v = values[offsets[singles[i]]];
        matching_.add(singles[i], v);
        matching_.size -= taken_[v];
        taken_.add(v);
      }
    }
  }

  // Lists the rows that may still be matched. If many columns are taken, then so are most edges,
  // and one loop over all edges is faster than a loop for each row.
  void list_rows() {
    const u32* const ends = graph_.offsets.data() + 1;
    if (matching_.size < graph_.columns / 3) {
      for (u32 u = 0; u < graph_.rows; ++u) {
        live_[live_count_] = u;
        live_count_ += graph_.end(u) - graph_.begin(u) > 1;
      }
      return;
    }
    const u32* const values = graph_.values;
    for (u32 i = 0, u = 0, edges = graph_.edges(); i < edges; ++i) {
      if (taken_[values[i]]) continue;
      // Whole strides first, and the rest without a branch.
      while (u + 8 < graph_.rows && ends[u + 7] <= i) u += 8;
      for (int step = 0; step < 8; ++step) u += ends[u] <= i;
      live_[live_count_++] = u;
      i = ends[u] - 1;
    }
  }

  // Matches the rows with one free column, and drops those with none. Returns how many these were.
  u32 sweep_rows() {
    u32 kept = 0;
    for (u32 i = 0; i < live_count_; ++i) {
      const u32 u = live_row(i);
      u32 free = 0, column = 0;
      for (const u32 *v = graph_.begin(u), *end = graph_.end(u); v < end && free < 2; ++v) {
        const bool taken = taken_[*v];
        column = taken ? column : *v;
        free += !taken;
      }
      live_[kept] = u;
      kept += free == 2;
      if (free == 1) {
        taken_.add(column);
        matching_.add(u, column);
      }
    }
    return std::exchange(live_count_, kept) - kept;
  }

  // A taken column starts so high that it never counts down to a leaf.
  void tally_columns() {
    u64* const tally = tally_.data();
    const u32* const last = graph_.values + graph_.edges();
    for (u32 v = 0; v < graph_.columns; ++v) tally[v] = u64{taken_[v]} << 31;
    for (u32 i = 0; i < live_count_; ++i) {
      const u32 u = live_row(i);
      for (const u32 *v = graph_.begin(u), *end = graph_.end(u); v < end; ++v) {
        if (last - v > 24) __builtin_prefetch(&tally[v[24]]);
        tally[*v] += share(u);
      }
    }
  }

  void match_if_leaf(u32 v) {
    const u32 u = tally_[v] >> 32;
    if (u32(tally_[v]) != 1 || matched_[u]) return;
    matched_.add(u);
    matching_.add(u, v);
  }

  void drop_matched_rows() {
    u32 kept = 0;
    for (u32 i = 0; i < live_count_; ++i) kept += !matched_[live_[kept] = live_[i]];
    live_count_ = kept;
  }

  // Removes the matched rows, from pair `next` on, from the tallies, and matches the columns that
  // thereby become leaves.
  void peel_columns(size_t next) {
    u64* const tally = tally_.data();
    const auto row = [&](size_t pair) { return matching_.ends[2 * pair]; };
    for (; next < matching_.size; ++next) {
      if (next + 2 * kAhead < matching_.size) {
        __builtin_prefetch(&graph_.offsets[row(next + 2 * kAhead)]);
        __builtin_prefetch(graph_.begin(row(next + kAhead)));
        __builtin_prefetch(graph_.end(row(next + kAhead)));
      }
      const u32 u = row(next), *const begin = graph_.begin(u), *const end = graph_.end(u);
      for (const u32* v = begin; v < end; ++v) tally[*v] -= share(u);
      for (const u32* v = begin; v < end; ++v) match_if_leaf(*v);
    }
  }

  Core core() {
    Core core;
    Buffer<u32> number(graph_.columns, Fill::kAnything);
    core.old_column = Buffer<u32>(graph_.columns + 1, Fill::kAnything);
    u32 edges = 0, rows = 0, columns = 0;
    for (u32 v = 0; v < graph_.columns; ++v) {
      const u32 degree = u32(tally_[v]) * !taken_[v];
      number[v] = columns;
      core.old_column[columns] = v;
      columns += degree != 0;
      edges += degree;
    }
    tally_ = {};
    if (edges == 0) return core;
    if (edges > graph_.edges() - graph_.edges() / 8) {
      matching_.size = 0;
      return {live_count_, columns, true, {}, {}, {}};
    }
    core.old_row = Buffer<u32>(live_count_ + 1, Fill::kAnything);
    Buffer<u32> offsets(live_count_ + 2), values(edges + 1, Fill::kAnything);
    u32 size = 0;
    for (u32 i = 0; i < live_count_; ++i) {
      const u32 u = live_row(i);
      for (const u32 *v = graph_.begin(u), *end = graph_.end(u); v < end; ++v) {
        values[size] = *v;
        size += !taken_[*v];
      }
      core.old_row[rows] = u;
      offsets[rows + 1] = size;
      rows += size != offsets[rows];
    }
    team_.split(team_.parts_for(size / 8), size, [&](int, u32 i, u32 end) {
      for (; i < end; ++i) values[i] = number[values[i]];
    });
    core.rows = rows;
    core.columns = columns;
    core.graph = {rows, columns, std::move(offsets), values.data(), std::move(values)};
    return core;
  }

  const Adjacency& graph_;
  Matching& matching_;
  Team& team_;
  Buffer<u32> live_;  // The rows that may still be matched.
  u32 live_count_ = 0;
  Bits taken_;    // The columns that the sweeps have matched.
  Bits matched_;  // The rows that were matched to a leaf column.
  Buffer<u64> tally_;
};

}  // namespace wbpr
