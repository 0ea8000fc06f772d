// Matches the rows in turn, each to a free column or else by a shortest augmenting path.
//
// This needs no transpose, and solves most matrices that are in their natural order. If a search
// fails, no later path can pass through what it visited, so those columns stay marked. The method
// gives up as soon as the successful searches have cost more than reading the rows, so its time is
// linear.
#pragma once

#include <vector>

#include "cpu/matching/adjacency.hpp"
#include "cpu/matching/matching.hpp"

namespace wbpr {

class ShortPaths {
 public:
  explicit ShortPaths(const Adjacency& graph)
      : graph_(graph), row_of_(graph.columns), state_(graph.columns) {}

  // Returns whether it finished, and only then fills `matching` with (row, column) pairs.
  bool run(Matching& matching) {
    i64 credit = graph_.edges() / 16 + 64;
    for (u32 u = 0; u < graph_.rows; ++u) {
      const u32 *v = graph_.begin(u), *const end = graph_.end(u);
      credit += end - v;
      u8 all = kVisited;
      for (; v < end && state_[*v] != kFree; ++v) all &= state_[*v];
      if (v < end) {
        state_[*v] = kMatched;
        row_of_[*v] = u;
      } else if (all != kVisited && (credit -= search(u)) < 0) {
        return false;
      }
    }
    for (u32 v = 0; v < graph_.columns; ++v) {
      if (state_[v] != kFree) matching.add(row_of_[v], v);
    }
    return true;
  }

 private:
  static constexpr u8 kFree = 0, kMatched = 1, kVisited = 3;

  struct Step {
    u32 column, previous;
  };

  // Returns the work that it took to augment, or 0 if there is no path.
  u64 search(u32 start) {
    u8* const state = state_.data();
    steps_.clear();
    u64 work = 0;  // In edges read. A row is a cache miss, and most columns are skipped.
    for (u32 step = kNone, u = start;; u = row_of_[steps_[step].column]) {
      work += 16 + (graph_.end(u) - graph_.begin(u)) / 4;
      for (const u32 *v = graph_.begin(u), *end = graph_.end(u); v < end; ++v) {
        if (state[*v] == kVisited) continue;
        steps_.push_back({*v, step});
        if (std::exchange(state[*v], kVisited) == kFree) {
          augment(start);
          return work;
        }
      }
      if (++step == steps_.size()) return 0;
    }
  }

  void augment(u32 start) {
    for (u32 step = steps_.size() - 1; step != kNone;) {
      const auto [column, previous] = steps_[step];
      row_of_[column] = previous == kNone ? start : row_of_[steps_[previous].column];
      step = previous;
    }
    for (const Step& step : steps_) state_[step.column] = kMatched;
  }

  const Adjacency& graph_;
  Buffer<u32> row_of_;
  Buffer<u8> state_;  // Of each column. A successful search clears its kVisited marks.
  std::vector<Step> steps_;
};

}  // namespace wbpr
