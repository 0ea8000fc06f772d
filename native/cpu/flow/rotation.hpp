// Flow methods that take turns on one residual graph, each going on from the flow of the last.
#pragma once

#include <functional>
#include <vector>

#include "cpu/method.hpp"
#include "cpu/tuning.hpp"

namespace wbpr {

// A turn ends early if the method stalls. A change of method discards trees and labels, so the
// turns double each time round. The work spent on the worse methods is then bounded by a multiple
// of what the best one needs.
class Rotation final : public Method {
 public:
  struct Entry {
    FlowMethod method;
    u64 turn;  // Its work, the first time round.
  };

  // `first` is the first entry's method, which has been started. start(method) drops the method
  // that is at work, and returns the new one.
  Rotation(std::vector<Entry> entries, Method& first, std::function<Method&(FlowMethod)> start)
      : entries_(std::move(entries)), start_(std::move(start)), current_(&first) {
    work = first.work;
  }

  bool step(Team& team) override {
    if (current_->work >= entries_[index_].turn || current_->outlook() == Outlook::kStalled) {
      current_->settle(team);
      entries_[index_].turn = std::min(entries_[index_].turn, UINT64_MAX / 4) * 2 + 1;
      index_ = (index_ + 1) % entries_.size();
      current_ = &start_(entries_[index_].method);
    }
    const u64 before = current_->work;
    const bool finished = current_->step(team);
    work += current_->work - before;
    return finished;
  }

  int threads_needed() const override { return current_->threads_needed(); }
  Outlook outlook() const override { return current_->outlook(); }

 private:
  std::vector<Entry> entries_;
  const std::function<Method&(FlowMethod)> start_;
  Method* current_;
  size_t index_ = 0;
};

}  // namespace wbpr
