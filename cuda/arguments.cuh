// What the host passes to every kernel. wbpr_bench/devices/arguments.py mirrors both structs.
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
  u64 progress;   // The stage's finished rounds in the low half, and the work pending in the high.

  // What the kernels of layouts/ report.
  u64 total;          // The sum of whatever the kernel counts.
  u64 total_high;     // For a sum of capacities, `total` has their low halves and this their high.
  u64 slots;          // The total length of all rows.
  u64 largest;        // The longest row, or the largest entry of a checked array.
  u32 capacity_bits;  // If not 0, a residual capacity needs this many bits.
  u32 overflow;       // Set if a sum did not fit.
};

struct Arguments {
  // The problem as it was given. A matching has its edges' ends here, and no capacities.
  const u32* tails;
  const u32* heads;
  i64* capacities;  // Only layouts/build_linked.cuh writes here.
  // Scratch space for building a layout. The files of layouts/ say what these hold.
  u32* degrees;
  u32* table;
  Pair* firsts;
  u32* block_sums;
  Pair* pairs;
  Pair* spare_pairs;
  u32* digit_counts;
  // An array of the caller's and the copy to be made of it, or an answer to be written.
  const char* given;
  void* output;
  // The residual graph. Each layout's header says what these hold.
  void* rows;
  void* arcs;
  u32* index;
  void* residual;
  // A lower bound on the distance to a deficit, and `vertices` once none can be reached.
  u32* height;
  // Negative for a deficit. The sink is a deficit that cannot be filled.
  i64* excess;
  u64* queue;
  Control* control;
  u64* warp_clocks;  // If not null, each warp adds its clocks outside barriers here.
  u64 slice;         // The launch pauses soon after this many clocks.
  i64 stride;        // Of `given`, in bytes.
  u32 item_bytes;    // Of `given`, whose entries are integers,
  u32 is_signed;     // with or without a sign.
  u32 input_count;   // The entries of `tails`, or of `given`.
  u32 left_count;    // In a matching, the vertices of the side that `tails` numbers.
  u32 vertices;
  u32 arc_count;
  u32 source;
  u32 sink;
  u32 queue_size;
  u32 chunk;  // The length of a piece (pieces.cuh). A power of two, at least the mean degree.
  u32 max_degree;
  u32 position_shift;  // Where the fields of a narrow arc start (adaptive/linked.cuh).
  u32 head_shift;
  u32 early_exit;  // Whether thread-centric rounds stop once nothing is active.
  u32 round;       // With `pending`, where the stage's last launch paused. 0 starts a stage.
  u32 pending;
  u32 last_round;  // The stage ends after this many rounds.
  u32 padding;
};

// Arcs begin .. end - 1 of a layout.
struct Row {
  u32 begin, end;

  DEVICE u32 length() const { return end - begin; }
};
