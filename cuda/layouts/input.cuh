// Reads the problem as the caller gave it, and makes private copies of callers' arrays.
#pragma once

#include "layouts/scan.cuh"

struct InputArc {
  u32 tail, head;
  i64 capacity;
};

// A matching is read as its unit network: first its edges, then the source's arcs, then the sink's.
DEVICE u32 input_arc_count(const LayoutArguments& args) {
  return args.input_count + (args.left_count == kNone ? 0 : args.vertices - 2);
}

DEVICE InputArc input_arc(const LayoutArguments& args, u32 i) {
  if (i >= args.input_count) {
    const u32 u = i - args.input_count;
    return u < args.left_count ? InputArc{args.source, u, 1} : InputArc{u, args.sink, 1};
  }
  const u32 tail = load(&args.tails[i]), head = load_cached(&args.heads[i]);
  if (args.left_count != kNone) return {tail, args.left_count + head, 1};
  return {tail, head, load_cached(&args.capacities[i])};
}

// False for loops, arcs into the source and arcs out of the sink. Some maximum flow leaves all of
// those empty, so no layout stores them.
DEVICE bool is_useful(const LayoutArguments& args, InputArc arc) {
  return arc.tail != arc.head && arc.head != args.source && arc.tail != args.sink;
}

template <class Unsigned, class Signed>
DEVICE u64 given_as(const LayoutArguments& args, const char* entry) {
  const Unsigned bits = load(reinterpret_cast<const Unsigned*>(entry));
  return args.is_signed ? u64(Signed(bits)) : bits;
}

// Copies args.given to args.output, and reports the largest entry as an unsigned number, so that a
// negative entry shows as 2^63 or more. An entry that is too large for the output is clamped.
template <class Output>
DEVICE void copy_checked(const LayoutArguments& args) {
  constexpr u64 kMost = (u64(1) << (8 * sizeof(Output) - 1)) - 1;
  u64 largest = 0;
  each_by_thread(args.input_count, [&](u32 i) {
    const char* const entry = args.given + i * args.stride;
    const u64 value = args.item_bytes == 8   ? given_as<u64, i64>(args, entry)
                      : args.item_bytes == 4 ? given_as<u32, int>(args, entry)
                      : args.item_bytes == 2 ? given_as<unsigned short, short>(args, entry)
                                             : given_as<unsigned char, signed char>(args, entry);
    largest = greater(largest, value);
    store(static_cast<Output*>(args.output) + i, Output(lesser(value, kMost)));
  });
  largest = ~Tile{kWarp}.minimum(~largest);
  if (lane() == 0 && largest > 0) atomic_max(&args.control->largest, largest);
}
