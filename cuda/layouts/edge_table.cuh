// Finds the input arcs that have the same two ends, which must become one edge of linked rows.
//
// args.table is a hash set of input arcs, keyed by their ends. The arc that gets into it is called
// its edge's first arc, and runs along the edge's even side. For every 32 input arcs, args.firsts
// holds a bit mask of the first arcs and the count of all earlier ones. That numbers the edges in
// input order.
//
// Most inputs list their arcs in the order of their ends. So an arc's first few places in the table
// follow its lower end, and the table is then read almost in order. Only when those are taken, as
// they soon are around a hub, does the arc go to a random place.
#pragma once

#include "layouts/input.cuh"

class EdgeTable {
 public:
  DEVICE explicit EdgeTable(const LayoutArguments& args)
      : args_(args),
        size_(args.input_count + args.input_count / 2 + 1),
        arc_bits_(bit_width(args.input_count)),
        scale_((u64(size_) << 32) / args.vertices) {}

  DEVICE void clear() const { fill(args_.table, size_, kNone); }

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
    u32 slot = (low * scale_ >> 32) + (hash >> 32) % kNearbySlots;
    for (u32 tries = 1;; ++tries, ++slot) {
      if (tries % kTriesInARow == 0) {
        hash = hash * 0x9E3779B97F4A7C15 + 1;
        slot = (hash >> 32) * size_ >> 32;
      }
      if (slot >= size_) slot = 0;
      const u32 found = atomic_cas(&args_.table[slot], kNone, entry);
      if (found == kNone) return {i, false};
      if ((found ^ entry) >> arc_bits_) continue;
      const u32 other = found ^ entry ^ i;
      const u32 tail = load(&args_.tails[other]);
      const u32 head = load_cached(&args_.heads[other]);
      if (tail == arc.tail && head == arc.head) return {other, false};
      if (tail == arc.head && head == arc.tail) return {other, true};
    }
  }

  // The edge whose first arc is i, or kNone.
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
  // An arc starts at one of this many slots, and jumps elsewhere after each run of tries.
  static constexpr u32 kNearbySlots = 64, kTriesInARow = 5;

  const LayoutArguments& args_;
  const u32 size_, arc_bits_;
  const u64 scale_;  // Slots for each vertex, times 2^32.
};
