// The three stages that the host loop launches for the paper's kernels, for 32-bit and for 64-bit
// residuals.
#pragma once

#include "global_relabel.cuh"

#define STAGES(name, Layout, start, discharge, bits)                        \
  KERNEL(name##_start_##bits, Arguments, start<Layout<u##bits>>)            \
  KERNEL(name##_relabel_##bits, Arguments, global_relabel<Layout<u##bits>>) \
  KERNEL(name##_discharge_##bits, Arguments, discharge<Layout<u##bits>>)

// Defines a solver's entry points, which wbpr_bench/solvers/kernels/host_loop.py launches. `start`
// sets up the preflow. `discharge` runs a loop of Rounds. It must leave nothing pending after its
// first round exactly when no vertex is active, because that is how the host knows to stop.
// The variable tells the host which layout to build for a user's file.
#define SOLVER(name, Layout, start, discharge)             \
  extern "C" {                                             \
  __device__ u32 wbpr_rows_of_##name = Layout<u32>::kRows; \
  }                                                        \
  STAGES(name, Layout, start, discharge, 32)               \
  STAGES(name, Layout, start, discharge, 64)

// Asks for an array of the kernel's own, which is filled with zeros before each solve:
//   SCRATCH(u32, counts, args.vertices + 1)
// The function counts(args) then gives its address. The host launches the entry point once to learn
// the array's size in bytes, and again to clear it.
#define SCRATCH(Type, name, length)                                                           \
  constexpr u32 name##_slot = decltype(scratch_taken(ScratchCount<kScratchArrays>{}))::value; \
  static_assert(name##_slot < kScratchArrays, "a file can have at most 8 scratch arrays");    \
  __device__ ScratchCount<name##_slot + 1> scratch_taken(ScratchCount<name##_slot + 1>);      \
  extern "C" {                                                                                \
  __device__ u32 wbpr_slot_of_##name = name##_slot + 1;                                       \
  }                                                                                           \
  DEVICE Type* name(const Arguments& args) {                                                  \
    return static_cast<Type*>(args.scratch[name##_slot]);                                     \
  }                                                                                           \
  DEVICE void name##_prepare(const Arguments& args) {                                         \
    prepare_scratch(args, name##_slot, u64(length) * sizeof(Type));                           \
  }                                                                                           \
  KERNEL(wbpr_scratch_##name, Arguments, name##_prepare)

// NVRTC has no __COUNTER__. So each SCRATCH declares an overload for the next count, and a call
// with the highest count chooses the last overload that has been declared.
template <u32 kValue>
struct ScratchCount : ScratchCount<kValue - 1> {
  static constexpr u32 value = kValue;
};
template <>
struct ScratchCount<0> {
  static constexpr u32 value = 0;
};
__device__ ScratchCount<0> scratch_taken(ScratchCount<0>);

DEVICE void prepare_scratch(const Arguments& args, u32 slot, u64 bytes) {
  if (thread_index() == 0) args.control->total = bytes;
  if (!args.scratch[slot]) return;
  const u64 words = bytes / 4;
  u32* const array = static_cast<u32*>(args.scratch[slot]);
  for (u64 i = thread_index(); i < words; i += thread_count()) array[i] = 0;
  if (thread_index() < bytes % 4) reinterpret_cast<char*>(array + words)[thread_index()] = 0;
}
