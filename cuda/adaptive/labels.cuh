// The labels of `adaptive`. A label is a distance to a deficit, plus the base of the search that
// measured it. Each search has a lower base than the last, by more than any distance. So a newer
// label is lower than every older one, and a new search has nothing to clear.
//
// There are two arrays of labels:
//   args.marks   The lowest label that a search has given each vertex, and kParkedBit.
//   args.height  What guides the pushes. A search lowers it to the same label, and a relabel
//                raises it. If they shared one label, a search would go on undoing the relabels.
#pragma once

#include "adaptive/tuning.cuh"
#include "arguments.cuh"

constexpr u32 kUnreachable = 0x7fffffff;  // The label of a vertex that seems to reach no deficit.
constexpr u32 kLowestBase = 256;          // A matching uses the heights below this for degrees.

constexpr u32 kParkedBit = 1;
DEVICE u32 mark_of(u32 label) { return label << 1; }
DEVICE u32 label_of(u32 mark) { return mark >> 1; }

// What the labels mean in one round.
struct Labels {
  u32 base;   // Of the current search.
  u32 limit;  // A vertex whose height is this or more counts as unreachable.

  // The difference between the bases of two searches in a row.
  static DEVICE u32 span(const Arguments& args) { return args.vertices + 1; }

  // The base after a reset. It leaves room for a `limit` two spans higher.
  static DEVICE u32 first_base(const Arguments& args) {
    return kLowestBase + span(args) * lesser(kSearchesPerReset, kUnreachable / span(args) - 3);
  }

  // The labels of the current search are those below this.
  DEVICE u32 end(const Arguments& args) const { return base + span(args); }
};
