// The C interface of the SIMT executor, which runs the kernels of cuda/ with a fiber per thread.
// wbpr_bench/devices/sim.py loads it.
#include <chrono>
#include <memory>

#include "sim/lockstep.hpp"
#include "sim/random_schedule.hpp"

namespace sim {

Shared shared;

void grow_trace() { Lockstep::grow(); }
void remember(const void* address, size_t bytes) { RandomSchedule::remember(address, bytes); }
void maybe_stale(const void* address, void* value, size_t bytes) {
  RandomSchedule::maybe_stale(address, value, bytes);
}

namespace {

// Kept between launches of one shape, because touching fresh stacks costs more than a short launch.
std::unique_ptr<Grid> grid;
std::unique_ptr<Schedule> schedule;
std::string fault;

}  // namespace
}  // namespace sim

#pragma GCC visibility push(default)
extern "C" {

enum Mode { kLockstep, kRandom, kRandomStale };
enum Status { kRunning, kFinished, kFaulted, kOutOfMemory };

// Sets up a launch, abandoning any that is unfinished. Each warp's steps are added to warp_steps.
int sim_start(sim::Kernel kernel, const void* arguments, sim::u32 blocks, sim::u32 block_size,
              int mode, sim::u64 seed, sim::u64* warp_steps) {
  using namespace sim;
  try {
    if (!grid || blocks != shared.blocks || block_size != shared.block_size) {
      grid.reset();
      grid = std::make_unique<Grid>(blocks, block_size);
    }
    if (mode == kLockstep) {
      schedule = std::make_unique<Lockstep>();
    } else {
      schedule = std::make_unique<RandomSchedule>(seed, mode == kRandomStale);
    }
  } catch (const std::bad_alloc&) {
    return kOutOfMemory;
  }
  grid->warp_steps = warp_steps;
  grid->start(kernel, arguments);
  return kRunning;
}

// Runs the launch for about 50 ms, so that the caller can take Ctrl-C in between.
int sim_resume(sim::Counters* counters) {
  using namespace sim;
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::milliseconds(50);
  try {
    while (!schedule->advance(*grid) || !grid->release_barrier()) {
      if (std::chrono::steady_clock::now() > deadline) return kRunning;
    }
  } catch (const Fault& error) {
    fault = error.what();
    return kFaulted;
  }
  *counters = grid->counters;
  return kFinished;
}

const char* sim_fault() { return sim::fault.c_str(); }
}
#pragma GCC visibility pop
