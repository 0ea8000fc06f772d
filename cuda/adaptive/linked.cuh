// Linked rows: the layout of `adaptive` for flows. The terminals' arcs are not stored, since they
// have become excesses and deficits.
//
// All input arcs between two vertices, in either direction, form one edge. The edge has an arc of
// 64 bits in the rows of both its ends. There are two formats:
//   Linked<u32>  Narrow. An arc holds its own residual capacity, so an edge takes 16 bytes.
//   Linked<u64>  Wide, for capacities that do not fit there. An edge takes 32 bytes.
// native/graph/layouts.hpp reads both on the host.
#pragma once

#include "adaptive/vertices.cuh"

// Both formats have these members:
//   ResidualArc                 What a push needs of an arc. Its `word` has the residual capacity.
//   head(arc), residual(word)   An arc's head, and the residual capacity in a word.
//   near_reverse(arc, row)      The reverse arc or one shortly before it, given the head's row.
//   is_open(arc, reverse)       Whether the arc, or its reverse, has residual capacity.
//   follow(a, arc, state)       The ResidualArc for args.arcs[a], which held `arc`. If it is open,
//                               `state` becomes its head's.
//   send(arc, amount)           Sends the amount, and returns the head. Sends nothing and returns
//                               kNone if the residual capacity has fallen below it meanwhile.
template <class Residual>
struct Linked;

// From low to high, an arc holds its residual capacity, the position of its reverse in the head's
// row, the head, and one bit that is set if the reverse has residual capacity. The fields are as
// wide as the graph needs: the second starts at args.position_shift, the third at args.head_shift.
template <>
struct Linked<u32> : Vertices {
  static constexpr bool kNarrow = true;

  struct ResidualArc {
    u32 place, reverse;  // In args.arcs.
    u64 word;
  };

  DEVICE u64 packed(u32 head, u32 position, u32 residual, u32 reverse_residual) const {
    return (reverse_residual > 0 ? kReverseOpen : 0) | u64(head) << args.head_shift |
           u64(position) << args.position_shift | residual;
  }

  DEVICE u32 head(u64 arc) const { return (arc & ~kReverseOpen) >> args.head_shift; }
  DEVICE u32 residual(u64 arc) const { return low_bits(arc, args.position_shift); }

  DEVICE u32 near_reverse(u64 arc, Row row) const {
    return row.begin + u32(low_bits(arc, args.head_shift) >> args.position_shift);
  }

  DEVICE bool is_open(u64 arc, bool reverse) const {
    return reverse ? arc & kReverseOpen : residual(arc);
  }

  DEVICE ResidualArc follow(u32 a, u64 arc, State& state) const {
    if (residual(arc) == 0) return {};
    const Vertex v = vertex(head(arc));
    state = v;
    return {a, near_reverse(arc, v.row), arc};
  }

  // Whoever takes a residual capacity to or from zero toggles the bit in the other arc. Toggles can
  // come in any order, so the bit is right at every barrier. The compare-and-swap sets this arc's
  // bit in advance, which needs correcting only if another push along the edge gets in between.
  DEVICE u32 send(ResidualArc arc, u64 amount) const {
    u64* const arcs = static_cast<u64*>(args.arcs);
    while (true) {
      const u64 found = atomic_cas(&arcs[arc.place], arc.word, (arc.word - amount) | kReverseOpen);
      if (found == arc.word) break;
      if (residual(found) < amount) return kNone;
      arc.word = found;
    }
    const u64 toggle = residual(arc.word) == amount ? kReverseOpen : 0;
    const bool was_open = is_open(atomic_add(&arcs[arc.reverse], amount + toggle), false);
    if (was_open != is_open(arc.word, true)) atomic_add(&arcs[arc.place], kReverseOpen);
    return head(arc.word);
  }

 private:
  static constexpr u64 kReverseOpen = u64(1) << 63;  // Adding this toggles it.

  static DEVICE u64 low_bits(u64 word, u32 count) { return word & ((u64(1) << count) - 1); }
};

// The two directions of edge e are its sides, numbered 2e and 2e + 1, and args.residual has the
// residual capacity of each. From low to high, an arc holds 27 bits for the head, the top 8 bits of
// its reverse's position in the head's row, and 29 bits for its side.
template <>
struct Linked<u64> : Vertices {
  static constexpr bool kNarrow = false;

  struct ResidualArc {
    u32 head, side;
    u64 word;
  };

  static DEVICE u64 packed(u32 head, u32 position, Row head_row, u32 side) {
    return u64(side) << kSideShift | u64(position >> dropped_bits(head_row)) << kHeadBits | head;
  }

  DEVICE u32 head(u64 arc) const { return u32(arc) % (1u << kHeadBits); }
  DEVICE u64 residual(u64 word) const { return word; }
  DEVICE u64* word(u32 side) const { return static_cast<u64*>(args.residual) + side; }

  DEVICE u32 near_reverse(u64 arc, Row row) const {
    return row.begin + (u32(arc >> kHeadBits) % 256 << dropped_bits(row));
  }

  DEVICE bool is_open(u64 arc, bool reverse) const {
    return load_coherent(word(u32(arc >> kSideShift) ^ reverse));
  }

  DEVICE ResidualArc follow(u32, u64 arc, State& state) const {
    const u32 side = arc >> kSideShift;
    const u64 residual = load_coherent(word(side));
    state = this->state(head(arc));
    return {head(arc), side, residual};
  }

  DEVICE u32 send(ResidualArc arc, u64 amount) const {
    while (true) {
      const u64 found = atomic_cas(word(arc.side), arc.word, arc.word - amount);
      if (found == arc.word) break;
      if (found < amount) return kNone;
      arc.word = found;
    }
    atomic_add(word(arc.side ^ 1), amount);
    return arc.head;
  }

 private:
  static constexpr u32 kHeadBits = 27, kSideShift = 35;

  static DEVICE u32 dropped_bits(Row row) { return bit_width((row.length() - 1) >> 8); }
};
