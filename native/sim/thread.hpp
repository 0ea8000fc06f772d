// What a kernel's thread shares with the executor. One launch runs at a time in a process.
#pragma once

#include <bit>
#include <cstdint>

#include "sim/context.hpp"

namespace sim {

struct Site {
  const char* file;
  int line;

  Site(const char* file = __builtin_FILE(), int line = __builtin_LINE()) : file(file), line(line) {}
};

// Why a thread last handed control back.
enum class Stop : std::uint8_t { kAccess, kConverge, kCollective, kBlock, kBarrier, kExit };

enum class Step : std::uint8_t {
  kCachedLoad,
  kCoherentLoad,
  kStore,
  kAtomic,
  kAccumulate,  // An atomic whose result nobody waits for.
  kWarpAtomic,  // The lanes share one.
  kCollective,
};

struct Access {
  std::uint64_t address : 56;  // 0 if the lane only waits.
  Step step : 4;
  std::uint64_t extra_words : 3;  // Its width in 32-bit words, less one.
  std::uint64_t overlapped : 1;   // Whether it is in flight together with the access before it.

  std::uint64_t sector() const { return address / 32; }

  // Whether another lane's access is of the same kind, and to the same sector.
  bool is_served_with(Access other) const {
    other.address = other.sector() * 32 + address % 32;
    return std::bit_cast<std::uint64_t>(other) == std::bit_cast<std::uint64_t>(*this);
  }
};

struct alignas(64) Thread {
  Context context;
  Site site;
  std::uint64_t offered;  // Its value in a collective.
  std::uint32_t index;
  Stop stop;
};

struct Shared {
  Context executor;
  Thread* running;
  std::uint32_t blocks, block_size;
  // The running warp's accesses since its lanes last synchronised, lane after lane.
  Access *trace, *trace_end, *lane_trace;
  bool preempting;  // Whether threads stop before each access.
  // What the running warp's last collective gathered.
  const std::uint64_t* values;
  std::uint32_t votes;
  std::uint64_t clock;  // When the running lane was resumed.
};

extern Shared shared;

void grow_trace();
// Under random schedules: called before each write, and after each cacheable load.
void remember(const void* address, size_t bytes);
void maybe_stale(const void* address, void* value, size_t bytes);

}  // namespace sim
