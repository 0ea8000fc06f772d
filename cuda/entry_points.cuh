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
