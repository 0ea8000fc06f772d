// The three stages that the host loop launches for the paper's kernels, for 32-bit and for 64-bit
// residuals.
#pragma once

#include "global_relabel.cuh"

#define STAGES(name, Layout, start, discharge, bits)                        \
  KERNEL(name##_start_##bits, Arguments, start<Layout<u##bits>>)            \
  KERNEL(name##_relabel_##bits, Arguments, global_relabel<Layout<u##bits>>) \
  KERNEL(name##_discharge_##bits, Arguments, discharge<Layout<u##bits>>)

// `start` sets up the preflow. `discharge` runs Rounds, and leaves nothing pending after its first
// round exactly when no vertex is active. solvers/host_loop.py launches them.
#define SOLVER(name, Layout, start, discharge) \
  STAGES(name, Layout, start, discharge, 32)   \
  STAGES(name, Layout, start, discharge, 64)
