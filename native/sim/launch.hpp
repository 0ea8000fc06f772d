// One launch of a kernel on the executor. Start with program.hpp, and then launch.cpp.
#pragma once

#include <array>
#include <functional>
#include <optional>

#include "sim/addresses.hpp"
#include "sim/profile.hpp"

namespace sim {

// What happened between two grid barriers. wbpr_bench/devices/sim/cycle_model.py turns it into
// cycles.
struct Interval {
  u64 steps, instructions;  // Of the busiest warp.
  u64 sectors;
  u64 latency;  // The slowest warp's cycles, if it had the GPU to itself.
  u64 l2_misses;
  u64 issued;         // The instructions of the busiest warp scheduler.
  u64 l1_requests;    // What the busiest multiprocessor asked of L2.
  u64 l2_requests;    // From all multiprocessors.
  u64 longest_queue;  // The most requests for one word.
};

// Returns a byte of the calling thread's memory, or nothing if the address is bad.
using ReadByte = std::function<std::optional<u8>(u64 address)>;

struct Launch {
  std::array<u32, 3> grid, block;
  u32 multiprocessors;
  std::vector<Region> regions;  // The constant bank is among them.
  std::vector<SharedPart> shared;
  std::optional<u64> seed;  // For a random schedule.
  bool stale, is_profiled;
  double patience;  // Multiplies the number of instructions after which a kernel is endless.
  // Called when a thread reaches a kHostCall, with the address of its arguments.
  std::function<void(Fault::Place, u64, const ReadByte&)> call_host;
  std::function<void()> check_interrupt;  // Called many times a second. It may throw.
};

struct Outcome {
  std::vector<Interval> intervals;
  std::vector<u64> warp_steps;
  std::vector<OpCounts> profile;  // Empty, unless it was asked for.
};

// Throws a Fault if the kernel breaks a rule.
Outcome run(const Program& program, const Launch& launch);

}  // namespace sim
