// Linked rows: the layout of `adaptive` for flows, in which the terminals are folded away.
//
// All arcs between two vertices, either way, form one edge, which is in both of their rows. `arcs`
// holds a LinkedArc for each. residual[side] is what that direction can still take, and
// residual[side ^ 1] what the other can. At most 24 bytes per input arc with 32-bit residuals.
#pragma once

#include "adaptive/vertices.cuh"

// An arc in 64 bits: 27 of head, 29 of side, and the top 8 of where its reverse is in the head's
// row.
struct LinkedArc {
  u32 head, side, hint;

  static DEVICE u32 hint_shift(Row row) { return bit_width((row.length() - 1) >> 8); }
  static DEVICE u32 hint_for(u32 a, Row row) { return (a - row.begin) >> hint_shift(row); }
  static DEVICE LinkedArc unpack(u64 bits) {
    return {u32(bits) & ((1u << 27) - 1), u32(bits >> 35), u32(bits >> 27) & 255};
  }

  DEVICE u64 packed() const { return u64(side) << 35 | u64(hint) << 27 | head; }

  // The reverse arc or, in a row of more than 256, one shortly before it.
  DEVICE u32 near_reverse(Row row) const { return row.begin + (hint << hint_shift(row)); }
};

template <class Residual>
struct Linked : Records {
  DEVICE LinkedArc arc(u32 a) const {
    return LinkedArc::unpack(load(static_cast<const u64*>(args.arcs) + a));
  }

  // A word holds both of an edge's 32-bit residuals, so that one atomic moves flow between them.
  static constexpr bool kPacked = sizeof(Residual) == 4;
  DEVICE u64* word(u32 side) const { return static_cast<u64*>(args.residual) + (side >> kPacked); }
  static DEVICE Residual room(u64 word, u32 side) { return word >> (kPacked ? side % 2 * 32 : 0); }

  // Sends at most room(seen, side), unless less is left by now. `seen` is what the word held.
  DEVICE bool send(u32 side, u64 seen, u64 amount) const {
    const u64 loss = !kPacked   ? amount
                     : side % 2 ? (amount << 32) - amount
                                : amount - (amount << 32);
    while (true) {
      const u64 found = atomic_cas(word(side), seen, seen - loss);
      if (found == seen) break;
      if (room(found, side) < amount) return false;
      seen = found;
    }
    if (!kPacked) atomic_add(word(side ^ 1), amount);
    return true;
  }
};
