// A search cuts each row into pieces of args.chunk arcs, and its frontier lists pieces instead of
// vertices. That lets many warps share the row of a hub.
#pragma once

#include "arguments.cuh"
#include "grid.cuh"

// A thread queues up to this many pieces by itself. For more, its warp helps.
constexpr u32 kOwnPieces = 4;

DEVICE bool has_hubs(const Arguments& args) { return args.max_degree > kOwnPieces * args.chunk; }

// Calls write(row, i, first + i) for each i below `pieces`, from this lane or, for a hub, from all.
// If the graph has hubs, the whole warp must call this together.
template <class Name, class Write>
DEVICE void write_pieces(const Arguments& args, Name row, u32 first, u32 pieces, Write write) {
  for (u32 i = 0; pieces <= kOwnPieces && i < pieces; ++i) write(row, i, first + i);
  if (!has_hubs(args)) return;
  for (u32 hubs = warp_ballot(pieces > kOwnPieces); hubs; hubs &= hubs - 1) {
    const Name hub = shuffle(row, lowest_bit(hubs));
    const u64 places = shuffle(pack(pieces, first), lowest_bit(hubs));
    for (u32 i = lane(); i < places >> 32; i += kWarp) write(hub, i, u32(places) + i);
  }
}
