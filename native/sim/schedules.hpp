// The two orders in which warps can take turns.
//
// A schedule gives a warp a turn with `next`. The turn lasts until no lane can run, or until the
// schedule ends it at an access or at a backward jump. A warp that can still run is then added
// again.
#pragma once

#include <random>

#include "sim/warp.hpp"

namespace sim {

// The schedule that counts. It is deterministic. It keeps the warps' clocks close together, so that
// they see each other's writes at about the time when they would if they all ran at once.
class InStep {
 public:
  void add(Warp& warp) { (warp.now() < horizon_ ? woken_ : later_).push_back(&warp); }

  Warp* next() {
    if (!woken_.empty()) return take_last(woken_);
    if (current_.empty()) {
      if (later_.empty()) return nullptr;
      // Going back and forth starts each pass with the warps that the host's caches still hold.
      current_.swap(later_);
      u64 earliest = current_[0]->now();
      for (const Warp* warp : current_) earliest = std::min(earliest, warp->now());
      horizon_ = earliest + kQuantum;
    }
    Warp* warp = take_last(current_);
    for (; warp->now() >= horizon_ && !current_.empty(); warp = take_last(current_)) {
      later_.push_back(warp);
    }
    return warp;
  }

  bool ends_turn_at_access(const Warp& warp, const Op& op) const {
    return warp.now() >= horizon_ && op.space != Space::kShared;
  }
  bool ends_turn_at_loop(const Warp& warp) const { return warp.now() >= horizon_ + kQuantum; }

 private:
  // A shorter one is closer to a GPU. A longer one switches less, and so is quicker to run.
  static constexpr u64 kQuantum = 400;

  static Warp* take_last(std::vector<Warp*>& warps) {
    Warp* const warp = warps.back();
    warps.pop_back();
    return warp;
  }

  std::vector<Warp*> current_, later_, woken_;
  u64 horizon_ = 0;
};

// The schedule that looks for races. A warp may lose its turn before any access, and any of its
// lanes may fall behind the others. The seed fixes every choice, so a failure replays exactly.
class AtRandom {
 public:
  explicit AtRandom(u64 seed) : random_(seed) {}

  void add(Warp& warp) { warps_.push_back(&warp); }

  Warp* next() {
    if (warps_.empty()) return nullptr;
    if (turns_++ % kTurnsPerStyle == 0) draw_style();
    // Favouring the warp that ran last lets it get far ahead of the others.
    const size_t pick = one_in(1 + favour_) ? random_() % warps_.size() : warps_.size() - 1;
    Warp& warp = *std::exchange(warps_[pick], warps_.back());
    warps_.pop_back();
    if (one_in(scatter_)) warp.end_deferral();
    if (one_in(scatter_)) defer_some_lanes(warp);
    accesses_left_ = 1 + random_() % burst_;
    jumps_left_ = kLongestBurst;
    return &warp;
  }

  bool ends_turn_at_access(const Warp&, const Op&) { return accesses_left_-- == 0; }
  bool ends_turn_at_loop(const Warp&) { return jumps_left_-- == 0; }

 private:
  static constexpr u32 kTurnsPerStyle = 256, kLongestBurst = 16;

  bool one_in(u32 count) { return random_() % count == 0; }

  // Styles range from fine interleaving to long delays of some warps or lanes.
  void draw_style() {
    burst_ = kLongestBurst >> random_() % 5;
    favour_ = random_() % 3 * 16;
    scatter_ = 2u << random_() % 4;
  }

  void defer_some_lanes(Warp& warp) {
    u32 unused;
    Group group = warp.take_first(unused);
    const u32 deferred = group.lanes & random_();
    if (deferred != 0 && deferred != group.lanes) {
      group.lanes &= ~deferred;
      warp.add_apart({group.position, deferred, State::kDeferred});
    }
    warp.add_apart(group);
  }

  std::mt19937_64 random_;
  std::vector<Warp*> warps_;
  u32 turns_ = 0, burst_ = 1, favour_ = 0, scatter_ = 1, accesses_left_ = 0, jumps_left_ = 0;
};

}  // namespace sim
