// The tuning constants of `adaptive`. They change the cost of a solve, and never its answer. Each
// macro is a parameter for --param.
#pragma once

#include "primitives.cuh"

// The most steps in a round. More save grid barriers, but keep a woken vertex waiting for longer.
#ifndef STEPS
#define STEPS 256
#endif
constexpr u32 kSteps = STEPS;

// The tasks that a block can keep for its next step. More take more shared memory, and
// more than 960 would not fit.
#ifndef QUEUE_TASKS
#define QUEUE_TASKS 512
#endif
constexpr u32 kQueueTasks = QUEUE_TASKS < 960 ? QUEUE_TASKS : 960;

// A step with work for up to this many lanes takes hardly longer than a step with one task.
#ifndef FREE_LANES
#define FREE_LANES 256
#endif
constexpr u32 kFreeLanes = FREE_LANES;

// Ending a round costs about as much as this many lanes of work, in pushes and in the search. A
// block ends the round once it has done that much more than its fair share.
#ifndef PUSH_LANES_PER_ROUND
#define PUSH_LANES_PER_ROUND 512
#endif
#ifndef SEARCH_LANES_PER_ROUND
#define SEARCH_LANES_PER_ROUND 2048
#endif
constexpr u32 kPushLanesPerRound = PUSH_LANES_PER_ROUND;
constexpr u32 kSearchLanesPerRound = SEARCH_LANES_PER_ROUND;

// With work for more lanes than this, a block's search is held up by memory traffic more than by
// latency. It then loads a vertex's mark before it tries an atomic on it.
#ifndef BUSY_LANES
#define BUSY_LANES 2048
#endif
constexpr u32 kBusyLanes = BUSY_LANES;

// Discharging a vertex costs about as much as this many entries of the search's frontier.
#ifndef ENTRIES_PER_DISCHARGE
#define ENTRIES_PER_DISCHARGE 3
#endif
constexpr u32 kEntriesPerDischarge = ENTRIES_PER_DISCHARGE;

// A block works through a long share in batches of this many tasks for each tile. Larger batches
// need fewer block barriers, but what they make overflows the block's queue more often.
#ifndef PASSES_PER_BATCH
#define PASSES_PER_BATCH 4
#endif
constexpr u32 kPassesPerBatch = PASSES_PER_BATCH;

// A row with more arcs than this, and far more than the mean, is discharged by a whole block. That
// is quicker than by a warp, but the block's other warps can do nothing else meanwhile.
#ifndef HUB_DEGREE
#define HUB_DEGREE 512
#endif
constexpr u32 kHubDegree = HUB_DEGREE;

// The pushes and the search each get at least one in this many blocks, so that a short list can
// grow.
#ifndef BLOCKS_PER_LEAST_SHARE
#define BLOCKS_PER_LEAST_SHARE 4
#endif
constexpr u32 kBlocksPerLeastShare = BLOCKS_PER_LEAST_SHARE;

// In the time of its shortest step, the grid could handle a vertex for every this many threads. A
// smaller number makes searches seem cheaper, and so more frequent.
#ifndef THREADS_PER_VERTEX
#define THREADS_PER_VERTEX 8
#endif
constexpr u32 kThreadsPerVertex = THREADS_PER_VERTEX;

// Starting a search reads every vertex, but in order. This many cost as much as searching one.
#ifndef READS_PER_VERTEX_SEARCHED
#define READS_PER_VERTEX_SEARCHED 4
#endif
constexpr u32 kReadsPerVertexSearched = READS_PER_VERTEX_SEARCHED;

// While there are this many threads for each active vertex, excess is spread over arcs that could
// each take it all. That finds more paths at once, but on a busy grid it only makes more work.
#ifndef THREADS_PER_SPREADER
#define THREADS_PER_SPREADER 128
#endif
constexpr u32 kThreadsPerSpreader = THREADS_PER_SPREADER;

// A bottom-up level reads every vertex, which pays only with a frontier entry for this many.
#ifndef VERTICES_PER_BOTTOM_UP_ENTRY
#define VERTICES_PER_BOTTOM_UP_ENTRY 16
#endif
constexpr u32 kVerticesPerBottomUpEntry = VERTICES_PER_BOTTOM_UP_ENTRY;

// In a bottom-up level, a lane reads this many arcs by itself. For more, its warp helps.
#ifndef OWN_ARCS
#define OWN_ARCS 16
#endif
constexpr u32 kOwnArcs = OWN_ARCS;

// After this many searches, each grants one more step of pushes. A smaller number would end a
// fruitless alternation sooner, but would leave the heights stale for longer on deep graphs.
#ifndef SEARCHES_PER_EXTRA_STEP
#define SEARCHES_PER_EXTRA_STEP 64
#endif
constexpr u32 kSearchesPerExtraStep = SEARCHES_PER_EXTRA_STEP;

// The labels are reset after at most this many searches, which stops the pushes for one of them.
#ifndef SEARCHES_PER_RESET
#define SEARCHES_PER_RESET 256
#endif
constexpr u32 kSearchesPerReset = SEARCHES_PER_RESET;

// After a matching's greedy start, the pushes get at least this many steps before the first search.
// They often match every vertex, and then no search is needed.
#ifndef FIRST_STEPS
#define FIRST_STEPS 4
#endif
constexpr u32 kFirstSteps = FIRST_STEPS;
