// What the host passes to every kernel. wbpr_bench/devices/arguments.py mirrors both structs.
#pragma once

#include "primitives.cuh"

// Zeroed by the host before a stage, and read back after each of its launches.
struct Control {
  u64 elapsed;  // Clocks that the last launch took.
  u32 size[3];  // Rotating: this round's work, the next round's, and one being cleared.
  u32 round;    // Rounds that the stage has finished.
  u32 pending;  // Work waiting for the next round.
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
  u64 slice;         // The launch pauses at the first barrier after this many clocks.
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
