// What the host passes to every kernel. wbpr_bench/devices/arguments.py mirrors both structs.
#pragma once

#include "primitives.cuh"

constexpr i64 kMostFlow = 0x7fffffffffffffff;  // The host sees to it that no supply is larger.

// Zeroed by the host before a stage, and read back after each of its launches.
struct Control {
  // Rotating: this round's work, the next round's, and one being cleared. Each holds a count in
  // its low half, and how much of that is a detour in its high half.
  u64 tally[3];
  u64 elapsed;   // Clocks that the last launch took.
  u64 waste;     // Clocks of the stage that fresh heights might have saved.
  u64 progress;  // The stage's finished rounds in the low half, and the work pending in the high.
  u32 doubt;     // Set if a vertex was given up on with no search to prove it stuck.
  u32 filled;    // Set once a deficit has been filled.
  u32 tallied;   // The time in the launch up to which waste has been added.
  u32 padding;
};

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
  u64* queue;
  Control* control;
  u64* warp_clocks;  // If not null, each warp adds its clocks outside barriers here.
  u64 slice;         // The launch pauses soon after this many clocks,
  u64 patience;      // or once the stage has wasted this many.
  u32 vertices;
  u32 arc_count;
  u32 source;
  u32 sink;
  u32 queue_size;
  u32 chunk;  // A power of two. The queue has room for every row cut into pieces of this length.
  u32 max_degree;
  u32 early_exit;  // Whether thread-centric cycles stop once nothing is active.
  u32 round;       // With `pending`, where the stage's last launch paused. 0 starts a stage.
  u32 pending;
  u32 last_round;
  u32 padding;
};
