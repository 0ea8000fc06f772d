// A stable radix sort of pairs by a vertex id, over the whole grid. It gives RCSR and BCSR rows
// whose order does not depend on how the threads were scheduled.
#pragma once

#include "layouts/scan.cuh"

DEVICE void store_pair(Pair* address, u32 x, u32 y) {
  store(reinterpret_cast<u64*>(address), pack(y, x));
}

enum SortKey { kByX, kByY };

// Each pass moves the pairs between args.pairs and args.spare_pairs. A digit has five bits, so that
// each lane of a warp can keep the count of one digit.
class PairSorter {
 public:
  // Where the pairs are now, and the other array.
  Pair *pairs, *spare;

  // The pairs must first be put in `pairs`. It is chosen so that they are in args.pairs after
  // `moves` passes or other moves.
  DEVICE PairSorter(const LayoutArguments& args, u32 moves)
      : pairs(moves % 2 ? args.spare_pairs : args.pairs),
        spare(moves % 2 ? args.pairs : args.spare_pairs),
        args_(args) {}

  // The passes of one sort. A key may be args.vertices, which puts its pair last.
  static DEVICE u32 passes(const LayoutArguments& args) {
    return (bit_width(args.vertices) + kDigitBits - 1) / kDigitBits;
  }

  // Sorts the first `count` pairs. It begins and ends with a grid barrier.
  DEVICE void sort(u32 count, SortKey key) {
    grid_barrier();
    for (u32 pass = 0; pass < passes(args_); ++pass) {
      sort_by_digit(count, key, pass * kDigitBits);
      swap();
    }
  }

  DEVICE void swap() {
    Pair* const old = pairs;
    pairs = spare;
    spare = old;
  }

 private:
  static constexpr u32 kDigitBits = 5;

  // Calls visit(pair, digit, holders) for this warp's pairs, a lane for each. In lane d, `holders`
  // is a ballot of the lanes whose digit is d. A lane with no pair gets kNone as its digit.
  template <class Visit>
  DEVICE void each_pair(WarpRange range, SortKey key, u32 shift, Visit visit) const {
    for (u32 first = range.begin; first < range.end; first += kWarp) {
      const bool present = first + lane() < range.end;
      const Pair pair = present ? load(&pairs[first + lane()]) : Pair{};
      const u32 digit = ((key == kByX ? pair.x : pair.y) >> shift) % kWarp;
      u32 holders = ~0u >> (kWarp - lesser(range.end - first, kWarp));
      for (u32 bit = 1; bit < kWarp; bit *= 2) {
        holders &= warp_ballot(digit & bit) ^ (lane() & bit ? 0 : ~0u);
      }
      visit(pair, present ? digit : kNone, holders);
    }
  }

  // args.digit_counts has each warp's count of each digit, ordered by digit and then by warp. So
  // its prefix sums are where those pairs go.
  DEVICE void sort_by_digit(u32 count, SortKey key, u32 shift) const {
    const WarpRange range(count);
    const bool busy = range.begin < range.end;
    u32* const counts = args_.digit_counts;
    const u32 own = lane() * range.warps + thread_index() / kWarp;
    u32 found = 0;
    each_pair(range, key, shift, [&](Pair, u32, u32 holders) { found += bit_count(holders); });
    if (busy) store(&counts[own], found);
    grid_barrier();
    scan(
        args_, kWarp * range.warps, [&](u32 i) { return load(&counts[i]); },
        [&](u32 i, u32 begin, u32) { store(&counts[i], begin); });
    grid_barrier();
    u32 next = busy ? load(&counts[own]) : 0;
    each_pair(range, key, shift, [&](Pair pair, u32 digit, u32 holders) {
      const u64 of_digit = shuffle(pack(holders, next), digit % kWarp);
      const u32 place = u32(of_digit) + votes_before(of_digit >> 32);
      if (digit != kNone) store_pair(&spare[place], pair.x, pair.y);
      next += bit_count(holders);
    });
    grid_barrier();
  }

  const LayoutArguments& args_;
};
