// What the host passes to the kernels that build a layout or read an answer.
#pragma once

#include "arguments.cuh"

struct LayoutArguments : Arguments {
  // The problem as it was given. A matching has its edges' ends here, and no capacities.
  const u32* tails;
  const u32* heads;
  i64* capacities;  // Only build_linked.cuh writes here.
  // Working space. The files that use these say what they hold.
  u32* degrees;
  u32* table;
  Pair* firsts;
  u32* block_sums;
  Pair* pairs;
  Pair* spare_pairs;
  u32* digit_counts;
  // An array of the caller's, which is to be copied to `output`.
  const char* given;
  i64 stride;       // Of `given`, in bytes.
  u32 item_bytes;   // Of `given`, whose entries are integers,
  u32 is_signed;    // with or without a sign.
  u32 input_count;  // The entries of `tails`, or of `given`.
  u32 is_editable;  // Whether linked rows keep the arcs that have no capacity.
};
