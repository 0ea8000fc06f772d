// `model_cycles`: a model of what a launch would cost on an RTX 3070, and never a time.
//
// An interval between barriers costs its slowest warp's latencies plus the longest queue on one
// address, or its misses in L2 at the memory's bandwidth if that is more. The latencies are those
// of GPGPU-Sim. A store, or an atomic whose result is not used, costs no wait. docs/method.md gives
// the model's error.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "sim/cache.hpp"
#include "sim/queues.hpp"
#include "sim/thread.hpp"

namespace sim {

constexpr u64 kL1LoadCycles = 58;
constexpr u64 kL2LoadCycles = 214;
constexpr u64 kAtomicCycles = 224;
constexpr u64 kShuffleCycles = 44;
constexpr u64 kBarrierCycles = 489;
constexpr u64 kLaunchCycles = 5000;
constexpr u64 kBytesPerCycle = 299;  // 448 GB/s at 1.5 GHz.
constexpr u32 kL1Bytes = 128 << 10, kL2Bytes = 4 << 20;

// Arithmetic is not traced, so these two are fitted, as dependent instructions of 9 cycles each. A
// wide access costs more because its words are packed, unpacked or used in 64-bit arithmetic.
constexpr u64 kArithmeticPerStep = 4 * 9;
constexpr u64 kArithmeticPerExtraWord = 8 * 9;

constexpr u64 kCollectiveCycles = kArithmeticPerStep + kShuffleCycles;

class CycleModel {
 public:
  explicit CycleModel(u32 blocks = 0) : l1_(blocks, Cache(kL1Bytes)) {}

  // What a warp of this block pays for one step, in which its lanes make accesses[lanes[i]].
  // `in_flight` is the latency of the warp's previous step, and becomes that of this one.
  u64 step(u32 block, const Access* accesses, std::span<const u32> lanes, u64& in_flight) {
    u64 longest = 0, wait = 0, extra_words = 0;
    const Access* previous = nullptr;
    for (const u32 lane : lanes) {
      const Access& access = accesses[lane];
      if (previous && previous->is_served_with(access)) continue;
      previous = &access;
      const u64 own = latency(block, access), hidden = access.overlapped ? in_flight : 0;
      longest = std::max({longest, own, hidden});
      wait = std::max(wait, own - std::min(own, hidden));
      extra_words = std::max<u64>(extra_words, access.extra_words);
    }
    join_queues(accesses, lanes);
    in_flight = longest;
    return wait + kArithmeticPerStep + extra_words * kArithmeticPerExtraWord;
  }

  // Returns the cost of the interval that a barrier, or the end of the launch, has just closed.
  //
  // What earlier launches left in L2 is not known, so a miss counts only once it evicts a sector.
  // That takes the first 4 MB that a launch touches to be in L2 already.
  u64 end_interval(u64 slowest_warp, bool last) {
    for (Cache& cache : l1_) cache.clear();
    const u64 misses = l2_.evictions() - std::exchange(earlier_misses_, l2_.evictions());
    return std::max(slowest_warp + queues_.clear(), 32 * misses / kBytesPerCycle) +
           (last ? kLaunchCycles : kBarrierCycles);
  }

 private:
  // How long a lane waits for the access. This also takes the access through the caches.
  u64 latency(u32 block, const Access& access) {
    if (access.step == Step::kCachedLoad && l1_[block].touch(access.sector())) return kL1LoadCycles;
    if (access.address != 0) l2_.touch(access.sector());
    switch (access.step) {
      case Step::kCachedLoad:
      case Step::kCoherentLoad:
        return kL2LoadCycles;
      case Step::kAtomic:
      case Step::kWarpAtomic:
        return kAtomicCycles;
      case Step::kCollective:
        return kShuffleCycles;
      default:
        return 0;
    }
  }

  // Each lane's atomic joins the queue of its address. So does, once for the warp, an atomic that
  // its lanes share, or a coherent load of one word by all of them.
  void join_queues(const Access* accesses, std::span<const u32> lanes) {
    const Access first = accesses[lanes[0]];
    bool one_word = first.address != 0 && first.step == Step::kCoherentLoad;
    u64 shared_atomic = 0;
    for (const u32 lane : lanes) {
      const Access access = accesses[lane];
      if (access.step == Step::kWarpAtomic) shared_atomic = access.address;
      if (access.step == Step::kAtomic || access.step == Step::kAccumulate) {
        queues_.join(access.address);
      }
      one_word &= access.address == first.address || access.address == 0;
    }
    if (one_word) queues_.join(first.address);
    if (shared_atomic) queues_.join(shared_atomic);
  }

  std::vector<Cache> l1_;  // One for each block. A grid barrier empties them.
  Cache l2_{kL2Bytes};
  u64 earlier_misses_ = 0;
  Queues queues_;
};

}  // namespace sim
