// Linked rows: the layout of `adaptive` for flows. The terminals' arcs are not stored, since they
// have become excesses and deficits.
//
// All input arcs between two vertices, in either direction, form one edge. The edge has an arc of
// 64 bits in the rows of both its ends. There are two formats:
//   Linked<u32>  Narrow. An arc holds its own residual capacity, so an edge takes 16 bytes.
//   Linked<u64>  Wide, for capacities that do not fit there. An edge takes 32 bytes.
// native/graph/layouts.hpp reads both on the host.
#pragma once

#include "adaptive/tasks.cuh"

// Both formats have these members:
//   arc(a), head(arc)             The address of an arc, and an arc's head.
//   reverse_position(arc)         Where in the head's row its reverse is, or a little before.
//   is_open(arc, reverse)         Whether the arc, or its reverse, has residual capacity.
//   read(a), residual(read)       A ResidualArc, which is what a push needs, and its capacity.
// A push makes four calls. The first and the third start an atomic, and the others take its result,
// so that the caller can do other work while it waits.
//   try_to_take(read, amount)     Tries once to lower the residual capacity.
//   took(read, found, amount)     Tries on until that succeeds, or the capacity is below `amount`.
//   give_to_reverse(read, head's row, amount)
//   correct(read, found)
template <class Residual>
struct Linked;

// From low to high, an arc holds its residual capacity, the position of its reverse in the head's
// row, the head, and one bit that is set if the reverse has residual capacity. The fields are as
// wide as the graph needs: the second starts at args.position_shift, the third at args.head_shift.
// args.residual_mask and args.position_mask have as many bits as the first two.
template <>
struct Linked<u32> {
  static constexpr bool kNarrow = true;

  const Arguments& args;

  struct ResidualArc {
    u32 place;  // In args.arcs.
    u64 word;
  };

  DEVICE u64 packed(u32 head, u32 position, u32 residual, u32 reverse_residual) const {
    return (reverse_residual > 0 ? kReverseOpen : 0) | u64(head) << args.head_shift |
           u64(position) << args.position_shift | residual;
  }

  DEVICE u64* arc(u32 a) const { return static_cast<u64*>(args.arcs) + a; }
  DEVICE u32 head(u64 arc) const { return u32(arc >> 32) % (1u << 31) >> (args.head_shift - 32); }
  DEVICE u32 residual(u64 arc) const { return u32(arc) & args.residual_mask; }

  DEVICE u32 reverse_position(u64 arc) const {
    return u32(arc >> args.position_shift) & args.position_mask;
  }

  DEVICE bool is_open(u64 arc, bool reverse) const {
    return reverse ? i64(arc) < 0 : residual(arc);
  }

  DEVICE ResidualArc read(u32 a) const { return {a, load_coherent(arc(a))}; }
  DEVICE u32 residual(ResidualArc arc) const { return residual(arc.word); }

  // Whoever takes a residual capacity to or from zero toggles the bit in the other arc. Toggles can
  // come in any order, so the bit is right at every barrier. The compare-and-swap sets this arc's
  // bit in advance, which needs correcting only if another push along the edge gets in between.
  DEVICE u64 try_to_take(ResidualArc from, u64 amount) const {
    return atomic_cas(arc(from.place), from.word, (from.word - amount) | kReverseOpen);
  }

  DEVICE bool took(ResidualArc& from, u64 found, u64 amount) const {
    for (; found != from.word; found = try_to_take(from, amount)) {
      if (residual(found) < amount) return false;
      from.word = found;
    }
    return true;
  }

  DEVICE u64 give_to_reverse(ResidualArc from, Row head_row, u64 amount) const {
    const u64 toggle = residual(from) == amount ? kReverseOpen : 0;
    return atomic_add(arc(head_row.begin + reverse_position(from.word)), amount + toggle);
  }

  DEVICE void correct(ResidualArc from, u64 reverse) const {
    if (is_open(reverse, false) != is_open(from.word, true))
      atomic_add(arc(from.place), kReverseOpen);
  }

  // The arc, with its bit set from its reverse.
  DEVICE u64 knowing_reverse(u64 arc, u64 reverse) const {
    return (arc & ~kReverseOpen) | (residual(reverse) > 0 ? kReverseOpen : 0);
  }

 private:
  static constexpr u64 kReverseOpen = u64(1) << 63;  // Adding this toggles it.
};

// The two directions of edge e are its sides, numbered 2e and 2e + 1, and args.residual has the
// residual capacity of each. From low to high, an arc holds 27 bits for the head, 8 for its
// reverse's position in 256ths of the longest row, and 29 for its side.
template <>
struct Linked<u64> {
  static constexpr bool kNarrow = false;

  const Arguments& args;

  struct ResidualArc {
    u64 word, residual;
  };

  DEVICE u64 packed(u32 head, u32 position, u32 side) const {
    return u64(side) << kSideShift | u64(position >> dropped_bits()) << kHeadBits | head;
  }

  DEVICE u64* arc(u32 a) const { return static_cast<u64*>(args.arcs) + a; }
  DEVICE u32 head(u64 arc) const { return u32(arc) % (1u << kHeadBits); }
  static DEVICE u32 side(u64 arc) { return arc >> kSideShift; }
  DEVICE u64* word(u32 side) const { return static_cast<u64*>(args.residual) + side; }

  DEVICE u32 reverse_position(u64 arc) const {
    return u32(arc >> kHeadBits) % 256 << dropped_bits();
  }
  DEVICE bool is_open(u64 arc, bool reverse) const {
    return load_cached(word(side(arc) ^ reverse));
  }

  DEVICE ResidualArc read(u32 a) const {
    const u64 found = load(arc(a));
    return {found, load_coherent(word(side(found)))};
  }
  DEVICE u64 residual(ResidualArc arc) const { return arc.residual; }

  DEVICE u64 try_to_take(ResidualArc from, u64 amount) const {
    return atomic_cas(word(side(from.word)), from.residual, from.residual - amount);
  }

  DEVICE bool took(ResidualArc& from, u64 found, u64 amount) const {
    for (; found != from.residual; found = try_to_take(from, amount)) {
      if (found < amount) return false;
      from.residual = found;
    }
    return true;
  }

  DEVICE u64 give_to_reverse(ResidualArc from, Row, u64 amount) const {
    return atomic_add(word(side(from.word) ^ 1), amount);
  }

  DEVICE void correct(ResidualArc, u64) const {}

 private:
  static constexpr u32 kHeadBits = 27, kSideShift = 35;

  DEVICE u32 dropped_bits() const { return bit_width((args.max_degree - 1) >> 8); }
};
