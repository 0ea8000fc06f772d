// Pothen and Fan's depth-first searches with lookahead, and with the fairness of Duff, Kaya and
// Uçar, "Design, Implementation, and Analysis of Maximum Transversal Algorithms", 2011. O(VE).
//
// The first phase is greedy. Each later one searches from every unmatched row, and visits each
// column at most once. The phases read the rows forwards and backwards in turn. It needs no
// transpose, and solves most matrices that are in their natural order in a few phases.
#pragma once

#include <vector>

#include "cpu/matching/adjacency.hpp"
#include "cpu/method.hpp"
#include "support/bits.hpp"

namespace wbpr {

class PothenFan final : public Method {
 public:
  explicit PothenFan(const Adjacency& graph)
      : graph_(graph), is_taken_(graph.columns), row_of_(graph.columns, Fill::kAnything) {}

  bool step(Team& team) override {
    const u64 until = work + team.grain();
    if (greedy_ < graph_.rows) match_greedily(team.grain() / kVertexWork + 1);
    while (greedy_ == graph_.rows && work < until) {
      if (size_ == graph_.columns) return true;
      if (next_ == free_.size() && !next_phase()) return true;
      const u32 u = free_[next_++];
      if (!(is_backward_ ? search<-1>(u) : search<1>(u))) free_[kept_++] = u;
    }
    return false;
  }

  // Fair if, at the rate of the searches so far, those that are left would cost under kFairPasses.
  Outlook outlook() const override {
    const double left = free_.size() - next_ + kept_, settled = first_free_ - left;
    const bool is_fair = (work - greedy_work_) * left < kFairPasses * graph_.pass_work() * settled;
    return is_fair ? Outlook::kFair : Outlook::kUnknown;
  }

  // Whether it is still in the greedy phase, and that has matched nearly every row.
  bool is_easy() const { return greedy_ < graph_.rows && free_.size() <= greedy_ / 1024; }

  // A column's matched row, or kNone.
  u32 row_of(u32 v) const { return is_taken_[v] ? row_of_[v] : kNone; }

 private:
  // The stamp of a column from which no path will ever lead to a free one.
  static constexpr u32 kDeadEnd = UINT32_MAX;

  // Each step of a search waits for the cache to fetch a column, a row and its edges in turn.
  static constexpr u64 kVisitWork = 32;
  // The most work left, in passes over the graph, at which the outlook is still fair.
  static constexpr double kFairPasses = 1.25;

  struct Visit {
    u32 row;
    u32 column;     // The one that the row is matched to.
    u32 next, end;  // Its edges that are left, as positions in the graph's values.
  };

  // Matches u to its first free column from position `at` on, if it has one, and moves `at` there.
  bool take_free_column(u32 u, u32& at) {
    const u32 *const values = graph_.values, end = graph_.offsets[u + 1];
    while (at < end && is_taken_[values[at]]) ++at;
    if (at == end) return false;
    is_taken_.add(values[at]);
    row_of_[values[at]] = u;
    return true;
  }

  [[gnu::flatten]] void match_greedily(size_t rows) {
    const u32 first = greedy_, *const offsets = graph_.offsets.data();
    const u32 end = std::min<u64>(graph_.rows, first + rows);
    u32 matched = 0;
    for (u32 u = first; u < end; ++u) {
      if (u32 at = offsets[u]; take_free_column(u, at)) {
        ++matched;
      } else if (offsets[u] < offsets[u + 1]) {
        free_.push_back(u);
      }
    }
    size_ += matched;
    work += (kVertexWork * (end - first) + offsets[end] - offsets[first]) / 2;
    greedy_ = end;
    next_ = kept_ = first_free_ = free_.size();
    greedy_work_ = work;
  }

  // Returns false if no row is left to search from.
  bool next_phase() {
    free_.resize(kept_);
    if (free_.empty()) return false;
    next_ = kept_ = 0;
    is_backward_ = !is_backward_;
    if (stamp_.size() == 0) {
      stamp_ = Buffer<u32>(graph_.columns);
      lookahead_ = Buffer<u32>(graph_.rows, Fill::kAnything);
      std::copy_n(graph_.offsets.data(), graph_.rows, lookahead_.data());
    }
    if (search_ > kDeadEnd - graph_.rows - 2) {
      for (u32& stamp : stamp_) stamp = stamp == kDeadEnd ? kDeadEnd : 0;
      search_ = 0;
    }
    first_search_ = search_ + 1;
    return true;
  }

  // Returns whether u is settled: it has been matched, or it never can be. It is not if the search
  // met a column that another search of this phase has visited. So a phase's first row is settled.
  template <int kStep>
  [[gnu::flatten]] bool search(u32 u) {
    const u32 *const values = graph_.values, *const offsets = graph_.offsets.data();
    u32* const stamp = stamp_.data();
    const u32 first = first_search_, own = ++search_;
    bool is_blocked = false;
    path_.clear();
    visited_.clear();
    for (u32 column = kNone;; u = row_of_[column]) {
      work += kVisitWork + offsets[u + 1] - offsets[u];
      u32 lookahead = lookahead_[u];
      const bool has_free_column = take_free_column(u, lookahead);
      lookahead_[u] = lookahead;
      if (has_free_column) {
        for (auto visit = path_.rbegin(); visit != path_.rend(); column = visit++->column) {
          row_of_[column] = visit->row;
        }
        ++size_;
        return true;
      }
      path_.push_back(kStep > 0 ? Visit{u, column, offsets[u], offsets[u + 1]}
                                : Visit{u, column, offsets[u + 1] - 1, offsets[u] - 1});
      for (;; path_.pop_back()) {
        if (path_.empty()) {
          if (is_blocked) return false;
          for (u32 v : visited_) stamp[v] = kDeadEnd;
          return true;
        }
        Visit& visit = path_.back();
        u32 at = visit.next;
        for (; at != visit.end && stamp[values[at]] >= first; at += kStep) {
          is_blocked |= stamp[values[at]] < own;
        }
        if (at == visit.end) continue;
        visit.next = at + kStep;
        column = values[at];
        break;
      }
      stamp[column] = own;
      visited_.push_back(column);
    }
  }

  const Adjacency& graph_;
  Bits is_taken_;
  Buffer<u32> row_of_;     // Of each column that is taken.
  Buffer<u32> lookahead_;  // For each row, the position before which it has no free column.
  Buffer<u32> stamp_;      // For each column, the last search that visited it.
  std::vector<u32> free_;  // The rows to search from: those before `kept_`, and from `next_` on.
  std::vector<u32> visited_;
  std::vector<Visit> path_;
  size_t next_ = 0, kept_ = 0;
  size_t first_free_ = 0;              // The rows that the first phase left unmatched,
  u64 greedy_work_ = 0;                // and its work.
  u32 size_ = 0;                       // Of the matching.
  u32 greedy_ = 0;                     // The rows before this one have had the first phase.
  u32 search_ = 0, first_search_ = 0;  // The numbers of the last search, and of its phase's first.
  bool is_backward_ = false;
};

}  // namespace wbpr
