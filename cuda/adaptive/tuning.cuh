// The tuning constants of `adaptive`. They change the cost of a solve, and never its answer. Each
// macro is a parameter for --param.
#pragma once

#include "primitives.cuh"

// Hops in a round. Each saves a grid barrier, but keeps its vertices on one warp.
#ifndef HOPS
#define HOPS 3
#endif
constexpr u32 kHops = HOPS;

// With more active vertices than this for each warp, balance matters more than barriers do.
#ifndef BUSY_VERTICES_PER_WARP
#define BUSY_VERTICES_PER_WARP 2
#endif
constexpr u32 kBusyVerticesPerWarp = BUSY_VERTICES_PER_WARP;

// A level of the search takes about half as long as a push, so both end their rounds together.
#ifndef LEVELS_PER_PUSH
#define LEVELS_PER_PUSH 2
#endif
constexpr u32 kLevelsPerPush = LEVELS_PER_PUSH;

// Levels in a round with no pushes. With more, the few warps that have work keep it too long.
#ifndef LEVELS_ALONE
#define LEVELS_ALONE 12
#endif
constexpr u32 kLevelsAlone = LEVELS_ALONE;

// Starting a search reads every vertex, but in order. This many cost as much as searching one.
#ifndef READS_PER_VERTEX_SEARCHED
#define READS_PER_VERTEX_SEARCHED 4
#endif
constexpr u32 kReadsPerVertexSearched = READS_PER_VERTEX_SEARCHED;

// A search is nearly over once there are this many active vertices for each frontier entry.
#ifndef ACTIVE_PER_LAST_ENTRY
#define ACTIVE_PER_LAST_ENTRY 8
#endif
constexpr u32 kActivePerLastEntry = ACTIVE_PER_LAST_ENTRY;

// A bottom-up level reads every vertex, which pays only with a frontier entry for this many.
#ifndef VERTICES_PER_BOTTOM_UP_ENTRY
#define VERTICES_PER_BOTTOM_UP_ENTRY 16
#endif
constexpr u32 kVerticesPerBottomUpEntry = VERTICES_PER_BOTTOM_UP_ENTRY;

// After this many searches, each grants one more round of pushes. A smaller number would end a
// fruitless alternation sooner, but would leave the heights stale for longer on deep graphs.
#ifndef SEARCHES_PER_EXTRA_ROUND
#define SEARCHES_PER_EXTRA_ROUND 64
#endif
constexpr u32 kSearchesPerExtraRound = SEARCHES_PER_EXTRA_ROUND;

// A frontier with an entry for this many threads is large. Its cost is then in memory traffic more
// than in latency, so a load is made only once it is known to be needed.
#ifndef THREADS_PER_ENTRY_IF_LARGE
#define THREADS_PER_ENTRY_IF_LARGE 64
#endif
constexpr u32 kThreadsPerEntryIfLarge = THREADS_PER_ENTRY_IF_LARGE;

// In a bottom-up level, a lane reads this many arcs by itself. For more, its warp helps.
#ifndef OWN_ARCS
#define OWN_ARCS 16
#endif
constexpr u32 kOwnArcs = OWN_ARCS;

// The arcs that a matching's greedy start tries for each vertex. More would make a long row hold up
// its warp, and would match hardly any more vertices.
#ifndef GREEDY_ARCS
#define GREEDY_ARCS 8
#endif
constexpr u32 kGreedyArcs = GREEDY_ARCS;
