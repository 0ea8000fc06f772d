// How long an access to global memory takes in the cycle model, and the traffic that it makes.
// The caches hold no data. They are direct-mapped, and have the sizes of an RTX 3070's.
#pragma once

#include <algorithm>

#include "sim/addresses.hpp"

namespace sim {

// The latencies are those of GPGPU-Sim.
constexpr u64 kSharedCycles = 49, kL1Cycles = 58, kL2Cycles = 214, kAtomicCycles = 224;
constexpr u64 kMemoryCycles = 250;  // What a miss in L2 adds.
constexpr u32 kSectorBytes = 32;

// What has passed through the caches since the last grid barrier.
struct Traffic {
  std::vector<u64> requests;  // From each multiprocessor to L2.
  u64 sectors = 0;
  u64 misses = 0;         // In L2.
  u64 longest_queue = 0;  // The most requests to L2 for one word.
};

class Caches {
 public:
  Caches(std::span<const Region> regions, u32 multiprocessors)
      : regions_(regions),
        first_sectors_(regions.size()),
        l1_(size_t{multiprocessors} * kL1Sectors),
        emptied_(multiprocessors),
        traffic_{std::vector<u64>(multiprocessors)} {}

  u64 sectors() const { return traffic_.sectors; }  // So far in this interval.

  // The size of the arrays that the launch has touched.
  u64 bytes_in_use() const { return l2_sectors_used_ * kSectorBytes; }

  // Returns the cycles that a warp's access takes, if it starts at `now`.
  u64 access(u32 multiprocessor, const Op& op, std::span<const u64> addresses, u64 now) {
    const bool cached = op.kind == Kind::kLoad && LoadMode{op.mode} == LoadMode::kCached;
    Line* const lines = &l1_[multiprocessor * kL1Sectors];
    u32 sectors[kLanes], count = 0;
    u64 latency = 0, previous = 0;
    ++access_;
    for (const u64 address : addresses) {
      if (std::exchange(previous, address / kSectorBytes) == address / kSectorBytes) continue;
      const u32 sector = sectors[count] = sector_of(address);
      count += is_first_in_access(sector);
      if (cached) __builtin_prefetch(&lines[sector % kL1Sectors]);
      __builtin_prefetch(&l2_[sector % kL2Sectors]);
    }
    for (const u32 sector : std::span(sectors, count)) {
      Line& line = lines[sector % kL1Sectors];
      if (cached && line.sector == sector && i32(line.arrival - emptied_[multiprocessor]) > 0) {
        latency = std::max<i64>({i64(latency), kL1Cycles, i32(line.arrival - now)});
        continue;
      }
      ++traffic_.requests[multiprocessor];
      const u64 cycles = (op.kind == Kind::kAtomic ? kAtomicCycles : kL2Cycles) + fetch(sector);
      latency = std::max(latency, cycles);
      if (cached) line = {sector, u32(now + cycles)};
    }
    if (op.kind == Kind::kAtomic) {
      for (const u64 address : addresses) join_queue(address);
    } else if (!cached && addresses.front() == addresses.back()) {
      join_queue(addresses.front());
    }
    traffic_.sectors += count;
    return latency + count - 1;  // L1 takes one sector in each cycle.
  }

  // A fence and a grid barrier do this.
  void empty_l1(u32 multiprocessor, u64 now) { emptied_[multiprocessor] = now; }

  Traffic end_interval(u64 now) {
    std::ranges::fill(emptied_, now + kL2Cycles - 1);
    ++interval_;
    return std::exchange(traffic_, {std::vector<u64>(emptied_.size())});
  }

 private:
  static constexpr u32 kL1Sectors = (128 << 10) / kSectorBytes;
  static constexpr u32 kL2Sectors = (4 << 20) / kSectorBytes;

  struct Line {
    u32 sector, arrival;  // The clock's low half.
  };
  struct Queue {
    u64 word;
    u32 interval, length;
  };
  struct Seen {
    u32 access, sector;
  };

  // Arrays are placed one after another, in the order of their first use. So the counts do not
  // depend on the regions' numbers. Sector 0 is not used.
  u32 sector_of(u64 address) {
    u32& first = first_sectors_[region_of(address)];
    if (first == 0) {
      first = l2_sectors_used_ + 1;
      l2_sectors_used_ += regions_[region_of(address)].readable / kSectorBytes + 1;
      l2_.resize(std::min<u64>(l2_sectors_used_ + 1, kL2Sectors));
    }
    return first + offset_in(address, kRegionBits) / kSectorBytes;
  }

  bool is_first_in_access(u32 sector) {
    for (u8 slot = sector * 0x9E3779B1u >> 24;; ++slot) {
      if (seen_[slot].access != access_) return seen_[slot] = {access_, sector}, true;
      if (seen_[slot].sector == sector) return false;
    }
  }

  // What earlier launches left in L2 is not known, so only a sector that evicts another is a miss.
  u64 fetch(u32 sector) {
    const u32 evicted = std::exchange(l2_[sector % kL2Sectors], sector);
    const bool missed = evicted != sector && evicted != 0;
    traffic_.misses += missed;
    return missed ? kMemoryCycles : 0;
  }

  // Words that share an entry of the table wear each other down, so that a busy one keeps it.
  void join_queue(u64 address) {
    const u64 word = u64{sector_of(address)} * kSectorBytes + address % kSectorBytes;
    Queue& queue = queues_[word * 0x9E3779B97F4A7C15 >> 54];
    if (queue.interval != interval_ || queue.length == 0) queue = {word, interval_, 0};
    queue.length += queue.word == word ? 1 : -1;
    traffic_.longest_queue = std::max<u64>(traffic_.longest_queue, queue.length);
  }

  const std::span<const Region> regions_;
  std::vector<u32> first_sectors_, l2_;
  std::vector<Line> l1_;
  std::vector<u64> emptied_;  // For each L1, a time. What arrived by then is gone.
  Traffic traffic_;
  u64 l2_sectors_used_ = 0;
  u32 interval_ = 0, access_ = 0;
  Queue queues_[1 << 10] = {};
  Seen seen_[256] = {};
};

}  // namespace sim
