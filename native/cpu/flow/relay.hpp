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
class Relay final : public Method {
 public:
  struct Leg {
    FlowMethod method;
    u64 turn;  // Its work, the first time round.
  };

  // `first` is the first leg's method, which has been started. start(method) drops the method that
  // is at work, and returns the new one.
  Relay(std::vector<Leg> legs, Method& first, std::function<Method&(FlowMethod)> start)
      : legs_(std::move(legs)), start_(std::move(start)), current_(&first) {
    work = first.work;
  }

  bool step(Team& team) override {
    if (current_->work >= legs_[leg_].turn || current_->outlook() == Outlook::kStalled) {
      current_->settle(team);
      legs_[leg_].turn = std::min(legs_[leg_].turn, UINT64_MAX / 4) * 2 + 1;
      leg_ = (leg_ + 1) % legs_.size();
      current_ = &start_(legs_[leg_].method);
    }
    const u64 before = current_->work;
    const bool finished = current_->step(team);
    work += current_->work - before;
    return finished;
  }

  int threads_needed() const override { return current_->threads_needed(); }
  Outlook outlook() const override { return current_->outlook(); }

 private:
  std::vector<Leg> legs_;
  const std::function<Method&(FlowMethod)> start_;
  Method* current_;
  size_t leg_ = 0;
};

}  // namespace wbpr
