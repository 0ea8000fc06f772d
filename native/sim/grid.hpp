// The fibers of one launch, and how they synchronise: at warp collectives, block barriers and grid
// barriers. Threads that wait at different source lines are reported as a fault.
#pragma once

#include <algorithm>
#include <cstring>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "sim/cycle_model.hpp"
#include "sim/thread.hpp"
#include "support/buffer.hpp"

namespace sim {

using Kernel = void (*)(const void*);

constexpr u32 kLanes = 32;

// A kernel broke the rules of the machine.
struct Fault : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Counters {
  u64 steps, sectors, barriers, model_cycles;
};

struct Warp {
  u64 steps = 0, cycles = 0;  // Since the last barrier.
  u64 waited = 0;             // The part of `steps` that it spent waiting for its block.
  u64 values[kLanes] = {};
  u32 votes = 0;
  bool blocked = false;  // Waiting for its block or for the grid, or finished.
};

class Grid {
 public:
  std::vector<Thread> threads;
  std::vector<Warp> warps;
  Counters counters{};
  CycleModel model;
  std::vector<u32> released;  // Warps whose block barrier is complete, which may run again.
  u64* warp_steps = nullptr;  // The caller's totals, one per warp.

  Grid(u32 blocks, u32 block_size)
      : threads(size_t{blocks} * block_size),
        warps(threads.size() / kLanes),
        arrived_(blocks),
        blocks_(blocks),
        block_size_(block_size) {
    stacks_ = static_cast<char*>(mmap(nullptr, threads.size() * kStride, PROT_READ | PROT_WRITE,
                                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
    if (stacks_ == MAP_FAILED) throw std::bad_alloc();
    // Huge pages spare a TLB miss per switch, but make the unused part of every stack resident.
    madvise(stacks_, threads.size() * kStride,
            threads.size() <= 4096 ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
  }

  ~Grid() {
    for (Thread& thread : threads) thread.context.release();
    munmap(stacks_, threads.size() * kStride);
  }

  void start(Kernel kernel, const void* arguments) {
    kernel_ = kernel;
    arguments_ = arguments;
    shared.blocks = blocks_;
    shared.block_size = block_size_;
    counters = {};
    model = CycleModel(blocks_);
    released.clear();
    std::ranges::fill(arrived_, 0);
    for (size_t i = 0; i < threads.size(); ++i) {
      threads[i].index = i / block_size_ << 10 | i % block_size_;
      threads[i].context.release();
      threads[i].context.prepare(stacks_ + i * kStride, thread_main);
    }
    for (Warp& warp : warps) warp = {};
  }

  [[gnu::always_inline]] static void resume(Thread& thread) {
    shared.running = &thread;
    switch_context(&shared.executor, &thread.context);
  }

  // Makes warp w the one whose collective results and clock a resumed thread sees.
  void select(u32 w) const {
    shared.values = warps[w].values;
    shared.votes = warps[w].votes;
    shared.clock = counters.steps + warps[w].steps;
  }

  // Every lane of warp w has stopped to wait. Completes their collective, or blocks the warp.
  void synchronise_warp(u32 w) {
    Warp& warp = warps[w];
    const Thread* const lanes = &threads[w * kLanes];
    for (u32 lane = 1; lane < kLanes; ++lane) check_together(lanes[0], lanes[lane]);
    warp.blocked = lanes[0].stop >= Stop::kBlock;
    if (lanes[0].stop == Stop::kBlock) return synchronise_block(w * kLanes / block_size_);
    if (lanes[0].stop != Stop::kCollective) return;
    ++warp.steps;
    warp.cycles += kCollectiveCycles;
    warp.votes = 0;
    for (u32 lane = 0; lane < kLanes; ++lane) {
      warp.values[lane] = lanes[lane].offered;
      warp.votes |= u32{lanes[lane].offered != 0} << lane;
    }
  }

  // Every warp is blocked. Closes the interval, and returns whether the launch has ended.
  bool release_barrier() {
    u64 busiest = 0, slowest = 0;
    for (size_t w = 0; w < warps.size(); ++w) {
      check_together(threads[0], threads[w * kLanes]);
      busiest = std::max(busiest, warps[w].steps);
      slowest = std::max(slowest, std::exchange(warps[w].cycles, 0));
      warp_steps[w] += std::exchange(warps[w].steps, 0) - std::exchange(warps[w].waited, 0);
      warps[w].blocked = false;
    }
    const bool ended = threads[0].stop == Stop::kExit;
    counters.steps += busiest;
    counters.model_cycles += model.end_interval(slowest, ended);
    ++counters.barriers;
    return ended;
  }

  std::string describe(const Thread& thread) const {
    const std::string who = "thread " + std::to_string(&thread - threads.data());
    if (thread.stop == Stop::kExit) return who + " has returned";
    const char* const slash = std::strrchr(thread.site.file, '/');
    return who + " is at " + (slash ? slash + 1 : thread.site.file) + ":" +
           std::to_string(thread.site.line);
  }

 private:
  // The odd part staggers the stacks' tops over the cache's sets.
  static constexpr size_t kStride = kStackBytes + 448;
  static inline Kernel kernel_;
  static inline const void* arguments_;

  static void thread_main() {
    enter_context();
    kernel_(arguments_);
    shared.running->stop = Stop::kExit;
    shared.running->site = {"", 0};
    switch_context(&shared.running->context, &shared.executor);
  }

  // Completes a block barrier once all of the block's warps have arrived. All take the slowest
  // warp's clock. Each gets the value of every warp's last lane, and whether any thread's value was
  // nonzero.
  void synchronise_block(u32 block) {
    const u32 count = block_size_ / kLanes, first = block * count;
    if (++arrived_[block] < count) return;
    arrived_[block] = 0;
    const std::span<const Thread> members(&threads[first * kLanes], block_size_);
    Warp merged;
    merged.votes = std::ranges::any_of(members, &Thread::offered);
    for (u32 w = 0; w < count; ++w) {
      check_together(members[0], members[w * kLanes]);
      merged.values[w] = members[w * kLanes + kLanes - 1].offered;
      merged.steps = std::max(merged.steps, warps[first + w].steps + 1);
      merged.cycles = std::max(merged.cycles, warps[first + w].cycles + kCollectiveCycles);
    }
    for (u32 w = first; w < first + count; ++w) {
      merged.waited = warps[w].waited + merged.steps - 1 - warps[w].steps;
      warps[w] = merged;
      released.push_back(w);
    }
  }

  void check_together(const Thread& a, const Thread& b) const {
    if (a.stop == b.stop && a.site.line == b.site.line &&
        (a.site.file == b.site.file || std::strcmp(a.site.file, b.site.file) == 0)) {
      return;
    }
    fault(a, b);
  }

  [[noreturn, gnu::cold]] void fault(const Thread& a, const Thread& b) const {
    const char* const kind = std::min(a.stop, b.stop) < Stop::kBlock ? "partial-warp collective"
                             : a.stop == b.stop                      ? "divergent barrier"
                                                                     : "deadlock";
    throw Fault(kind + (": " + describe(a)) + " while " + describe(b));
  }

  std::vector<u32> arrived_;  // Each block's warps that wait for it.
  const u32 blocks_, block_size_;
  char* stacks_;
};

// Decides which thread runs next.
class Schedule {
 public:
  virtual ~Schedule() = default;
  // Runs for a short while. Returns whether every warp is now blocked.
  virtual bool advance(Grid& grid) = 0;
};

}  // namespace sim
