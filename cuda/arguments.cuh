// What the host passes to every kernel. wbpr_bench/devices/arguments.py mirrors these structs.
#pragma once

#include "primitives.cuh"

// The host checks that the capacity out of the source is no larger than this.
[[maybe_unused]] constexpr i64 kMaxFlow = 0x7fffffffffffffff;

// What a kernel tells the host, and what it keeps between launches. The host zeroes it before each
// stage, and reads it back after each launch. A stage is one task, such as a global relabel, and
// may take several launches (rounds.cuh).
struct Control {
  Quad tally[3];  // Counters, in rotation: this round's, the next round's, and one being cleared.
  Quad plan[2];   // The saved Plan of `adaptive`, while it is paused.
  u64 pace[2];    // The counters of adaptive/pace.cuh, for even and for odd rounds.
  u64 progress;   // The stage's finished rounds in the low half, and the work pending in the high.

  // What the kernels of layouts/ report. `adaptive` reports a total too.
  u64 total;       // The sum of whatever the kernel counts.
  u64 total_high;  // For a sum of capacities, `total` has their low halves and this their high.
  u64 demand;      // These two are the same for the capacity into the sink.
  u64 demand_high;
  u64 slots;          // The total length of all rows.
  u64 largest;        // The longest row, or the largest entry of a checked array.
  u32 capacity_bits;  // If not 0, a residual capacity needs this many bits.
  u32 overflow;       // Set if a sum did not fit.
};

constexpr u32 kScratchArrays = 8;

// What a solving kernel gets. docs/kernels.md is the reference for it.
struct Arguments {
  // The residual graph. Each layout's header says what these hold.
  void* rows;
  void* arcs;
  u32* index;
  void* residual;
  // A lower bound on the distance to a deficit, and `vertices` once none can be reached.
  u32* height;
  // Negative for a deficit. The sink is a deficit that cannot be filled.
  i64* excess;
  u64* queue;                     // It has `queue_size` entries, which is at least `vertices`.
  void* scratch[kScratchArrays];  // The kernel's own arrays. See SCRATCH in entry_points.cuh.
  void* output;                   // For a kernel that writes an answer, such as a cut.
  u32 vertices;
  u32 arc_count;
  u32 source;
  u32 sink;
  u32 queue_size;
  u32 max_degree;
  u32 early_exit;  // Whether thread-centric rounds stop once nothing is active.
  u32 chunk;       // The length of a piece (pieces.cuh). A power of two, at least the mean degree.

  // These are for Rounds.
  Control* control;
  struct Trace* trace;  // These two are null, except in a traced solve (trace.cuh).
  u64* warp_clocks;
  u64 slice;  // The launch pauses soon after this many clocks.
  u32 round;  // With `pending`, where the stage's last launch paused. 0 starts a stage.
  u32 pending;
  u32 last_round;       // The stage ends after this many rounds.
  u32 global_relabels;  // How many the host loop has run.

  // These are for the layouts of `adaptive`.
  u32* marks;          // See adaptive/labels.cuh.
  u32 left_count;      // In a matching, the vertices of the side that is numbered first.
  u32 position_shift;  // Where the fields of a narrow arc start (adaptive/linked.cuh).
  u32 head_shift;
  u32 residual_mask;
  u32 position_mask;
  u32 reversed;  // Whether every arc has been turned round, and the terminals swapped.
};

// Arcs begin .. end - 1 of a layout.
struct Row {
  u32 begin, end;

  DEVICE u32 length() const { return end - begin; }
};
