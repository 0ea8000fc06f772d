// The schedule that looks for races: any thread may be preempted before any access. The seed fixes
// every choice, so a failure replays exactly. It counts no sectors, and its steps are only a clock.
#pragma once

#include <random>
#include <unordered_map>

#include "sim/grid.hpp"

namespace sim {

class RandomSchedule final : public Schedule {
 public:
  // With `stale`, a cacheable load may return what its address held at the last barrier.
  RandomSchedule(u64 seed, bool stale) : random_(seed), stale_(stale) {}

  bool advance(Grid& grid) override {
    shared.preempting = true;
    shared.trace = shared.lane_trace = nullptr;
    active_ = this;
    if (runnable_.empty()) begin_interval(grid);
    for (int turn = 0; turn < 4096 && !runnable_.empty(); ++turn) run_one(grid);
    return runnable_.empty();
  }

  static void remember(const void* address, size_t bytes) {
    if (!active_->stale_ || bytes < 4) return;  // Only words go stale.
    for (size_t offset = 0; offset < bytes; offset += 4) {
      const char* const word = static_cast<const char*>(address) + offset;
      const auto [entry, fresh] = active_->history_.try_emplace(word);
      if (fresh) std::memcpy(&entry->second.value, word, 4);
      entry->second.writers.push_back(shared.running);
    }
  }

  static void maybe_stale(const void* address, void* value, size_t bytes) {
    if (!active_->stale_ || bytes < 4 || active_->random_() % 2) return;
    for (size_t offset = 0; offset < bytes; offset += 4) {
      const auto entry = active_->history_.find(static_cast<const char*>(address) + offset);
      // A thread always sees its own writes.
      if (entry == active_->history_.end() ||
          std::ranges::count(entry->second.writers, shared.running))
        continue;
      std::memcpy(static_cast<char*>(value) + offset, &entry->second.value, 4);
    }
  }

 private:
  static constexpr u64 kHang = 1 << 24;  // Accesses by one thread with no barrier between them.
  static inline RandomSchedule* active_;

  struct Old {
    u32 value;
    std::vector<const Thread*> writers;
  };

  // Each interval draws its own style, from fine interleaving to long delays of some threads.
  void begin_interval(const Grid& grid) {
    for (u32 t = 0; t < grid.threads.size(); ++t) runnable_.push_back(t);
    waiting_.assign(grid.warps.size(), 0);
    accesses_.assign(grid.threads.size(), 0);
    history_.clear();
    burst_ = 1u << random_() % 5;
    favour_ = random_() % 3;
  }

  void run_one(Grid& grid) {
    // Favouring the newest entries lets one warp run far ahead of the others.
    size_t pick = random_() % runnable_.size();
    if (favour_ > 0 && random_() % (favour_ * 16) != 0) {
      pick = runnable_.size() - 1 - pick % std::min<size_t>(runnable_.size(), kLanes);
    }
    const u32 t = runnable_[pick], w = t / kLanes;
    Thread& thread = grid.threads[t];
    grid.select(w);
    for (u32 burst = 1 + random_() % burst_; burst > 0; --burst) {
      Grid::resume(thread);
      if (thread.stop != Stop::kAccess) break;
      if (++accesses_[t] > kHang) throw Fault("deadlock: " + grid.describe(thread) + " for ever");
    }
    grid.warps[w].steps = std::max(grid.warps[w].steps, accesses_[t]);
    if (thread.stop == Stop::kAccess) return;
    runnable_[pick] = runnable_.back();
    runnable_.pop_back();
    if (++waiting_[w] < kLanes) return;
    waiting_[w] = 0;
    grid.synchronise_warp(w);
    if (thread.stop < Stop::kBlock) grid.released.push_back(w);
    for (const u32 warp : grid.released) {
      for (u32 lane = 0; lane < kLanes; ++lane) runnable_.push_back(warp * kLanes + lane);
    }
    grid.released.clear();
  }

  std::mt19937_64 random_;
  const bool stale_;
  std::vector<u32> runnable_, waiting_;
  std::vector<u64> accesses_;
  std::unordered_map<const void*, Old> history_;
  u32 burst_ = 1, favour_ = 0;
};

}  // namespace sim
