// The state of a matching in `adaptive`.
//
// The left vertices are numbered first, and then the right ones. args.arcs lists each vertex's
// neighbours, in 32 bits. Only left vertices have marks, and only right ones have heights. An
// unmatched right vertex has its degree as its height, which puts it below every label.
//
// args.residual has each vertex's mate as an Entry, or 0. So whoever learns of a mate has its row
// too. The right vertices' entries are the matching. A left vertex's entry is a copy for the
// search, which a race can leave out of date until the next search starts.
#pragma once

#include "adaptive/labels.cuh"
#include "adaptive/tasks.cuh"

struct Mates {
  const Arguments& args;

  DEVICE u64* of(u32 id) const { return static_cast<u64*>(args.residual) + id; }

  // Whether the layout has matched a left vertex. This takes the place of the height that it lacks.
  DEVICE u32* starts_matched(u32 left) const { return &args.height[left]; }

  // An entry numbers a vertex within its side, so that the number fits.
  DEVICE u64 as_mate(u32 id, Row row) const {
    return Entry::of(row, id < args.left_count ? id : id - args.left_count).word;
  }

  static DEVICE u32 unmatched_height(Row row) { return lesser(row.length(), kLowestBase - 1); }
};
