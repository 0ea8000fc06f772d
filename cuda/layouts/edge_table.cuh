// Finds the input arcs that have the same two ends, which must become one edge of linked rows.
//
// args.table is a hash set of input arcs, keyed by their ends. The arc that gets into it is called
// its edge's first arc, and runs along the edge's even side. For every 32 input arcs, args.firsts
// holds a bit mask of the first arcs and, once the edges are numbered, the count of all earlier
// ones.
//
// Most inputs list their arcs in the order of their ends. So an arc's first place in the table
// follows its lower end, and the table is then read almost in order. Only if that place is taken,
// as it soon is around a hub, does the arc go on to random places.
#pragma once

#include "layouts/input.cuh"

class EdgeTable {
 public:
  DEVICE explicit EdgeTable(const LayoutArguments& args)
      : args_(args),
        size_(args.input_count / 2 * 4 + 4),
        arc_bits_(bit_width(args.input_count)),
        scale_((u64(size_) << 32) / args.vertices) {}

  // The size is a multiple of 4.
  DEVICE void clear() const {
    fill(reinterpret_cast<Quad*>(args_.table), size_ / 4, Quad{kNone, kNone, kNone, kNone});
  }

  // The first arc of an edge, and whether another arc runs against it.
  struct First {
    u32 arc;
    bool opposite;
  };

  // Finds the first arc of the edge that arc i belongs to. If the edge has none yet, i becomes it.
  // An entry's spare bits hold some of the hash, which rules out most other arcs without a load.
  DEVICE First insert(u32 i, InputArc arc) const {
    const u32 low = lesser(arc.tail, arc.head), high = greater(arc.tail, arc.head);
    u64 hash = pack(high, low) * 0x9E3779B97F4A7C15;
    hash = (hash ^ hash >> 32) * 0x9E3779B97F4A7C15;
    const u32 entry = u32(hash >> 8) << arc_bits_ | i;
    u32 random = hash >> 32;
    u32 slot = lesser<u32>((low * scale_ >> 32) + random % kNearbySlots, size_ - 1);
    const auto claim = [&] {
      const u32 found = atomic_cas(&args_.table[slot], kNone, entry);
      random = random * 747796405 + 2891336453;
      slot = __umulhi(random, size_);
      return found;
    };
    while (true) {
      // The lanes of a warp leave this loop before any of them waits for the loads below.
      u32 found = claim();
      while (found != kNone && (found ^ entry) >> arc_bits_) found = claim();
      if (found == kNone) return {i, false};
      const u32 other = found ^ entry ^ i;
      const u32 tail = load(&args_.tails[other]);
      const u32 head = load_cached(&args_.heads[other]);
      if (tail == arc.tail && head == arc.head) return {other, false};
      if (tail == arc.head && head == arc.tail) return {other, true};
    }
  }

  DEVICE bool is_first(u32 i) const { return load(&args_.firsts[i / kWarp].x) >> i % kWarp & 1; }

  // Every thread calls this together. The numbers can be used after the next barrier.
  DEVICE void number_edges() const {
    scan(
        args_, (args_.input_count + kWarp - 1) / kWarp,
        [&](u32 group) { return bit_count(load(&args_.firsts[group].x)); },
        [&](u32 group, u32 begin, u32) { store(&args_.firsts[group].y, begin); });
  }

  // The edge whose first arc is i, or kNone. The edges must have been numbered.
  DEVICE u32 edge_begun_by(u32 i) const {
    const Pair group = load(&args_.firsts[i / kWarp]);
    const u32 bit = 1u << i % kWarp;
    return group.x & bit ? group.y + bit_count(group.x & (bit - 1)) : kNone;
  }

  // As insert, once the table holds every first arc.
  DEVICE First find(InputArc arc) const { return insert(0, arc); }

  // The side of its edge that an arc runs along, given what `find` returned for it.
  DEVICE u32 side(First first) const { return 2 * edge_begun_by(first.arc) + first.opposite; }

 private:
  static constexpr u32 kNearbySlots = 64;  // An arc starts at one of this many.

  const LayoutArguments& args_;
  const u32 size_, arc_bits_;
  const u64 scale_;  // Slots for each vertex, times 2^32.
};
