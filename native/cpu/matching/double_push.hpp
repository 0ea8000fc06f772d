// Push-relabel for bipartite matching: FIFO double pushes with global relabelling. O(VE).
//
// An unmatched row takes its column with the lowest label, and that column's old row becomes
// unmatched. A column's label is a lower bound on the number of rows that must move to free it.
// Labels are read at random, so a narrow type for them saves cache misses.
#pragma once

#include <limits>

#include "cpu/matching/adjacency.hpp"
#include "cpu/tuning.hpp"
#include "support/bits.hpp"

namespace wbpr {

template <class Label>
class DoublePush {
 public:
  // `by_column` is the transpose of `by_row`.
  DoublePush(const Adjacency& by_row, const Adjacency& by_column, Team& team, const Tuning& tuning)
      : rows_(by_row.rows),
        columns_(by_row.columns),
        by_row_(by_row),
        by_column_(by_column),
        team_(team),
        tuning_(tuning),
        label_(columns_),
        row_of_(columns_, Fill::kAnything),
        column_of_(rows_, Fill::kAnything),
        visited_(rows_),
        queue_(columns_ + 1, Fill::kAnything) {}

  // Calls pair(row, column) on each edge of a maximum matching, or returns false if a
  // distance does not fit Label.
  template <class Pair>
  bool run(Pair pair) {
    std::fill(row_of_.begin(), row_of_.end(), kNone);
    Buffer<u32> free(rows_, Fill::kAnything);
    for (u32 u = 0; u < rows_; ++u) free[u] = u;
    budget_ = tuning_.relabel_interval * (u64{rows_} + by_row_.edges());
    // `mark` is the count of unmatched rows when it last fell by 1/32, and this is the work then.
    u64 stalled_at = 0;
    for (u32 count = rows_, mark = count; (count = push_all(free.data(), count)) > 0;) {
      const bool fell = count < mark - mark / 32;
      const bool due =
          work_ > budget_ || (!fell && work_ - stalled_at > budget_ / tuning_.stall_factor);
      if (due && !global_relabel()) return false;
      if (fell || due) {
        mark = count;
        stalled_at = work_;
      }
    }
    for (u32 v = 0; v < columns_; ++v) {
      if (row_of_[v] != kNone) pair(row_of_[v], v);
    }
    return true;
  }

 private:
  // In the first pass, a displaced row that is within kNear rows is still in the cache, so it is
  // pushed from at once, up to kFollowed times in a row. In later passes that delays the relabels.
  static constexpr u32 kNear = 4096, kFollowed = 16;
  // The label of a column that can never be freed.
  static constexpr u32 kUnreachable = std::numeric_limits<Label>::max();

  static bool is_near(u32 row, u32 other) {
    return row != kNone && row - other + kNear < 2 * kNear;
  }

  // Pushes from each unmatched row, and lists the displaced rows in their place. Returns their
  // count.
  u32 push_all(u32* free, u32 count) {
    const int follow = count == rows_ ? kFollowed : 0;
    u32 kept = 0;
    for (u32 i = 0; i < count; ++i) {
      if (i + 12 < count) {
        __builtin_prefetch(&by_row_.offsets[free[i + 12]]);
        __builtin_prefetch(by_row_.begin(free[i + 6]));
      }
      u32 displaced = push(free[i]);
      for (int left = follow; left > 0 && is_near(displaced, free[i]); --left) {
        displaced = push(displaced);
      }
      free[kept] = displaced;
      kept += displaced != kNone;
    }
    return kept;
  }

  // Returns the row that u displaces, if any. A row that can never be matched is dropped.
  u32 push(u32 u) {
    const u32 *const begin = by_row_.begin(u), *const end = by_row_.end(u);
    u64 best = u64{kUnreachable} << 32;
    u32 second = kUnreachable;
    for (const u32* v = begin; v < end; ++v) {
      const u64 key = u64{label_[*v]} << 32 | *v;
      second = std::min<u32>(second, std::max(key, best) >> 32);
      best = std::min(best, key);
    }
    work_ += 4 + end - begin;
    if (best >> 32 == kUnreachable) return kNone;
    // To free this column again, u would have to move to its second lowest.
    label_[u32(best)] = second == kUnreachable || second >= columns_
                            ? kUnreachable
                            : std::min(second + 1, kUnreachable - 1);
    return std::exchange(row_of_[u32(best)], u);
  }

  bool global_relabel() {
    u32 size = 0;
    std::fill(column_of_.begin(), column_of_.end(), kNone);
    for (u32 v = 0; v < columns_; ++v) {
      const u32 row = row_of_[v];
      label_[v] = row == kNone ? 0 : kUnreachable;
      (row == kNone ? queue_[size++] : column_of_[row]) = v;
    }
    visited_.clear();
    for (u32 u = 0; u < rows_; ++u) visited_.add(u, column_of_[u] == kNone);
    u64 cost = 0;
    for (u32 next = 0, level = 1, level_end = size; next < size; ++level) {
      if (level == kUnreachable - 1) return false;
      // The rows found on one level are queued first, and replaced by their columns afterwards, so
      // that neither loop waits on memory.
      for (; next < level_end; ++next) {
        if (next + 16 < level_end) __builtin_prefetch(&by_column_.offsets[queue_[next + 16]]);
        if (next + 8 < level_end) __builtin_prefetch(by_column_.begin(queue_[next + 8]));
        const u32 v = queue_[next], *const begin = by_column_.begin(v),
                  *const end = by_column_.end(v);
        for (const u32* at = begin; at < end; ++at) {
          const u32 u = queue_[size] = *at;
          size += !visited_[u];
          visited_.add(u);
        }
        cost += 4 + end - begin;
      }
      for (; level_end < size; ++level_end) {
        label_[queue_[level_end] = column_of_[queue_[level_end]]] = level;
      }
    }
    work_ = 0;
    budget_ = tuning_.relabel_interval * (cost + columns_);
    team_.poll();
    return true;
  }

  const u32 rows_, columns_;
  const Adjacency &by_row_, &by_column_;
  Team& team_;
  const Tuning& tuning_;
  Buffer<Label> label_;
  Buffer<u32> row_of_;     // Each column's matched row, or kNone.
  Buffer<u32> column_of_;  // Its inverse, during a global relabel.
  Bits visited_;
  Buffer<u32> queue_;
  u64 work_ = 0, budget_ = 0;
};

}  // namespace wbpr
