// Linked rows: the layout of `adaptive` for flows. The terminals' arcs are not stored, since they
// have become excesses and deficits.
//
// All input arcs between two vertices, in either direction, form one edge. The edge has a LinkedArc
// in the rows of both its ends. Its two directions are its sides, numbered 2e and 2e + 1, and
// residual[side] is the residual capacity of that direction. With 32-bit residuals, this takes at
// most 24 bytes per input arc.
#pragma once

#include "adaptive/vertices.cuh"

// An arc, packed into 64 bits: 27 for the head, 8 for the hint and 29 for the side. The hint is the
// top 8 bits of the reverse arc's position in the head's row. native/graph/layouts.hpp reads the
// head and the side on the host.
struct LinkedArc {
  u32 head, side, hint;

  static DEVICE u32 hint_shift(Row row) { return bit_width((row.length() - 1) >> 8); }
  static DEVICE u32 hint_for(u32 a, Row row) { return (a - row.begin) >> hint_shift(row); }
  static DEVICE LinkedArc unpack(u64 bits) {
    return {u32(bits) & ((1u << 27) - 1), u32(bits >> 35), u32(bits >> 27) & 255};
  }

  DEVICE u64 packed() const { return u64(side) << 35 | u64(hint) << 27 | head; }

  // The reverse arc or, if the head's row has more than 256 arcs, an arc shortly before it.
  DEVICE u32 near_reverse(Row row) const { return row.begin + (hint << hint_shift(row)); }
};

template <class Residual>
struct Linked : Vertices {
  // With 32-bit residuals, both sides of an edge share one 64-bit word, so that one atomic moves
  // flow from one to the other. With 64-bit residuals, each side has a word of its own.
  static constexpr bool kPacked = sizeof(Residual) == 4;
  DEVICE u64* word(u32 side) const { return static_cast<u64*>(args.residual) + (side >> kPacked); }
  static DEVICE u32 shift(u32 side) { return kPacked ? side % 2 * 32 : 0; }
  static DEVICE Residual residual(u64 word, u32 side) { return word >> shift(side); }

  // Sends `amount` along a side, and returns true. Sends nothing if its residual capacity has
  // fallen below that meanwhile. `seen` is what the caller read from the side's word.
  DEVICE bool send(u32 side, u64 seen, u64 amount) const {
    const u64 loss = !kPacked   ? amount
                     : side % 2 ? (amount << 32) - amount
                                : amount - (amount << 32);
    while (true) {
      const u64 found = atomic_cas(word(side), seen, seen - loss);
      if (found == seen) break;
      if (residual(found, side) < amount) return false;
      seen = found;
    }
    if (!kPacked) accumulate(word(side ^ 1), amount);
    return true;
  }
};
