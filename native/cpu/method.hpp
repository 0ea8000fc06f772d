// What every method of `cpu` has in common, for flows and for matchings.
#pragma once

#include <functional>
#include <memory>

#include "support/team.hpp"

namespace wbpr {

// A method stands alone: it finishes from any valid start, if it is given enough steps. Between two
// steps it can be paused or dropped.
class Method {
 public:
  // What a method's progress says about its chances of finishing soon.
  enum class Outlook { kStalled, kUnknown, kFair, kGood };

  u64 work = 0;  // So far. Each method weighs its steps so that a unit takes about the same time.

  virtual ~Method() = default;

  // Does about a grain of work on each thread that it uses. Returns whether the answer is now a
  // maximum, after which it must not be called again.
  virtual bool step(Team& team) = 0;

  // Leaves the graph fit for another method to take over.
  virtual void settle(Team&) {}

  // How many threads it keeps busy for now. Push-relabel takes whatever others are idle too.
  virtual int threads_needed() const { return 1; }

  virtual Outlook outlook() const { return Outlook::kUnknown; }

  // Steps until it has finished or its work has reached the limit. Returns whether it finished.
  bool run(Team& team, u64 limit = UINT64_MAX) {
    for (; work < limit; team.poll()) {
      if (step(team)) return true;
    }
    return false;
  }
};

// A method that is set up in its first step, and so on the thread that runs it.
class Deferred final : public Method {
 public:
  explicit Deferred(std::function<std::unique_ptr<Method>()> make) : make_(std::move(make)) {}

  bool step(Team& team) override {
    if (!method_) method_ = make_();
    const bool finished = method_->step(team);
    work = method_->work;
    return finished;
  }

  Outlook outlook() const override { return method_ ? method_->outlook() : Outlook::kUnknown; }

 private:
  const std::function<std::unique_ptr<Method>()> make_;
  std::unique_ptr<Method> method_;
};

}  // namespace wbpr
