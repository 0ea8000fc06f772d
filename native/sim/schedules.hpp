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
  void add(Warp& warp) { (warp.now() < horizon_ ? due_ : later_).push_back({warp.now(), &warp}); }

  Warp* next() {
    if (due_.empty()) {
      if (later_.empty()) return nullptr;
      horizon_ = std::ranges::min(later_, {}, &Entry::now).now + kQuantum;
      std::erase_if(later_, [&](Entry entry) {
        if (entry.now < horizon_) due_.push_back(entry);
        return entry.now < horizon_;
      });
      std::ranges::sort(due_, std::greater{});
    }
    Warp* const warp = due_.back().warp;
    due_.pop_back();
    return warp;
  }

  bool ends_turn_at_access(const Warp& warp, const Op& op) const {
    return warp.now() >= horizon_ && op.space != Space::kShared;
  }
  bool ends_turn_at_loop(const Warp& warp) const { return warp.now() >= horizon_ + kQuantum; }

 private:
  // In cycles, and about one load from L2. A shorter one is closer to a GPU, and a longer one
  // switches less.
  static constexpr u64 kQuantum = 200;

  struct Entry {
    u64 now;
    Warp* warp;

    auto operator<=>(const Entry&) const = default;
  };

  std::vector<Entry> due_,
      later_;  // The warps whose clocks are before the horizon, earliest last, and the rest.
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
