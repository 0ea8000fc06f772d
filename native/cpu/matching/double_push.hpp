// Push-relabel for bipartite matching: FIFO double pushes with global relabelling, on any number of
// threads. O(VE).
//
// An unmatched row takes its column with the lowest label, and that column's old row becomes
// unmatched. A column's label is a lower bound on the number of rows that must move to free it.
//
// A column's label and its row share a word, which threads change by compare-and-swap. Labels only
// rise, so if the swap succeeds the column was still the row's lowest, and the labels stay valid.
#pragma once

#include <numeric>

#include "cpu/matching/adjacency.hpp"
#include "cpu/method.hpp"
#include "cpu/tuning.hpp"
#include "support/level_search.hpp"

namespace wbpr {

class DoublePush final : public Method {
 public:
  // `by_column` is the transpose of `by_row`.
  DoublePush(const Adjacency& by_row, const Adjacency& by_column, const Tuning& tuning)
      : by_row_(by_row),
        by_column_(by_column),
        relabel_interval_(kRelabelInterval * tuning.relabel_scale),
        columns_(by_row.columns, Fill::kAnything),
        free_(by_row.rows, Fill::kAnything),
        column_of_(by_row.rows, Fill::kAnything),
        is_unseen_(by_row.rows, Fill::kAnything),
        count_(by_row.rows),
        mark_(count_),
        budget_(relabel_interval_ * (u64{by_row.rows} + by_row.edges())) {
    std::ranges::fill(columns_, column(0, kNone));
    std::iota(free_.begin(), free_.end(), 0);
  }

  bool step(Team& team) override {
    for (const u64 until = work + team.grain(); work < until && count_ > 0;) {
      if (!search_.is_over()) {
        const Search graph{by_column_.offsets.data(), by_column_.values, columns_.data(),
                           column_of_.data(), is_unseen_.data()};
        const u64 cost = search_.step(graph, team);
        work += cost;
        budget_ += relabel_interval_ * cost;
      } else if (push_some(team) && is_relabel_due()) {
        start_search(team);
      }
    }
    return count_ == 0;
  }

  u32 columns() const { return by_row_.columns; }
  // A column's matched row, or kNone.
  u32 row_of(u32 v) const { return columns_[v]; }

 private:
  // In the first pass, a displaced row that is within kNear rows is still in the cache, so it is
  // pushed from at once, up to kFollowed times in a row. In later passes that delays the relabels.
  static constexpr u32 kNear = 4096, kFollowed = 16;
  static constexpr u32 kUnreachable = UINT32_MAX;  // The label of a column that is never freed.
  // The pushes between two global relabels may cost this many times as much as one of those. If
  // they make no progress, it comes kStallFactor times sooner.
  static constexpr double kRelabelInterval = 4;
  static constexpr u64 kStallFactor = 32;

  static u64 column(u32 label, u32 row) { return u64{label} << 32 | row; }

  // From a column to its rows, and from each of those to the column that it is matched to.
  struct Search {
    const u32 *offsets, *items;
    u64* columns;
    const u32* column_of;
    u8* unseen;

    static u32 head(u32 row) { return row; }
    static bool is_open(u32) { return true; }
    bool is_unseen(u32 row) const { return load_relaxed(unseen[row]); }
    void mark(u32 row, u32) const { store_relaxed(unseen[row], 0); }
    u32 queued_for(u32 row, u32 distance) const {
      store_relaxed(columns[column_of[row]], column(distance, row));
      return column_of[row];
    }
  };

  static bool is_near(u32 row, u32 other) {
    return row != kNone && row - other + kNear < 2 * kNear;
  }

  // Goes on with a pass over the unmatched rows, in which those that are displaced take their
  // places in the list. Returns whether the pass has ended.
  bool push_some(Team& team) {
    const int parts = team.parts_for((count_ - next_) * work_per_row_);
    const u32 count = std::min<u64>(count_ - next_, parts * team.grain());
    const auto share = [&](int part) { return free_.data() + next_ + u64{count} * part / parts; };
    ends_.resize(parts);
    const u64 spent = team.measure(parts, [&](int part) {
      return parts == 1 ? push_all<false>(share(part), share(part + 1), ends_[part])
                        : push_all<true>(share(part), share(part + 1), ends_[part]);
    });
    for (int part = 0; part < parts; ++part) {
      std::memmove(&free_[kept_], share(part), (ends_[part] - share(part)) * sizeof(u32));
      kept_ += ends_[part] - share(part);
    }
    work_per_row_ = spent / count;
    work += spent;
    pushed_ += spent;
    if ((next_ += count) < count_) return false;
    count_ = std::exchange(kept_, 0);
    next_ = 0;
    ++passes_;
    return count_ > 0;
  }

  // Returns the work, and sets `end` to the end of the displaced rows.
  template <bool kShared>
  [[gnu::flatten]] u64 push_all(u32* rows, u32* last, u32*& end) const {
    const u32 *const offsets = by_row_.offsets.data(), *const values = by_row_.values;
    u64* const columns = columns_.data();
    const u32 column_count = by_row_.columns;
    // Each pass breaks ties in another order, or rows would keep taking the same columns.
    const u32 flip = passes_ * 2654435761u;
    const int follow = passes_ == 0 ? kFollowed : 0;
    u64 spent = 0;

    // Returns the row that u displaces, if any. A row that can never be matched is dropped.
    const auto push = [&](u32 u) {
      for (;;) {
        u64 best = UINT64_MAX, second = UINT64_MAX;
        for (const u32 *v = values + offsets[u], *stop = values + offsets[u + 1]; v < stop; ++v) {
          const u64 key = (load_relaxed(columns[*v]) & ~u64{UINT32_MAX}) | (*v ^ flip);
          second = std::min(second, std::max(key, best));
          best = std::min(best, key);
        }
        spent += kVertexWork + offsets[u + 1] - offsets[u];
        if (best >> 32 == kUnreachable) return kNone;
        u64& place = columns[u32(best) ^ flip];
        u64 old = load_relaxed(place);
        // To free this column again, u would have to move to its second lowest.
        const u64 taken =
            column(second >> 32 >= column_count ? kUnreachable : (second >> 32) + 1, u);
        if (!kShared) {
          place = taken;
        } else if (old >> 32 != best >> 32 || !std::atomic_ref(place).compare_exchange_strong(
                                                  old, taken, std::memory_order_relaxed)) {
          continue;
        }
        return u32(old);
      }
    };

    constexpr int kAhead = 6;
    u32* kept = rows;
    for (; rows < last; ++rows) {
      if (last - rows > 4 * kAhead) {
        __builtin_prefetch(&offsets[rows[4 * kAhead]]);
        __builtin_prefetch(&values[offsets[rows[2 * kAhead]]]);
        const u32 first = offsets[rows[kAhead]], degree = offsets[rows[kAhead] + 1] - first;
        for (u32 i = 0; degree > 0 && i < 4; ++i) {
          __builtin_prefetch(&columns[values[first + std::min(i, degree - 1)]]);
        }
      }
      const u32 u = *rows;
      u32 displaced = push(u);
      for (int left = follow; left > 0 && is_near(displaced, u); --left)
        displaced = push(displaced);
      *kept = displaced;
      kept += displaced != kNone;
    }
    end = kept;
    return spent;
  }

  // A global relabel comes after the pushes have spent their budget, or sooner if they stall.
  bool is_relabel_due() {
    const bool fell = count_ < mark_ - mark_ / 32;
    const bool is_due =
        pushed_ > budget_ || (!fell && pushed_ - marked_at_ > budget_ / kStallFactor);
    if (is_due) pushed_ = 0;
    if (fell || is_due) {
      mark_ = count_;
      marked_at_ = pushed_;
    }
    return is_due;
  }

  void start_search(Team& team) {
    std::ranges::fill(is_unseen_, 0);
    search_.restart(by_row_.columns, team, [&](u32 begin, u32 end, u32* unmatched) {
      u64* const columns = columns_.data();
      u32 *const column_of = column_of_.data(), count = 0;
      u8* const is_unseen = is_unseen_.data();
      for (u32 v = begin; v < end; ++v) {
        if (const u32 row = columns[v]; row == kNone) {
          unmatched[count++] = v;
        } else {
          columns[v] = column(kUnreachable, row);
          column_of[row] = v;
          is_unseen[row] = 1;
        }
      }
      return count;
    });
    work += by_row_.columns;
    budget_ = relabel_interval_ * by_row_.columns;
  }

  const Adjacency &by_row_, &by_column_;
  const double relabel_interval_;
  Buffer<u64> columns_;  // Each one's label, and its matched row or kNone.
  Buffer<u32> free_;     // The unmatched rows: those before `kept_`, and from `next_` to `count_`.
  Buffer<u32> column_of_;  // Each matched row's column, during a global relabel.
  Buffer<u8> is_unseen_;   // Whether it is yet to find a row.
  LevelSearch search_;
  std::vector<u32*> ends_;
  u32 count_, next_ = 0, kept_ = 0;
  u32 mark_;                 // The number of unmatched rows when it last fell by 1/32.
  u64 marked_at_ = 0;        // What `pushed_` was then.
  u64 pushed_ = 0, budget_;  // The pushes' work since the last global relabel, and its limit.
  u64 passes_ = 0, work_per_row_ = 2 * kVertexWork;
};

}  // namespace wbpr
