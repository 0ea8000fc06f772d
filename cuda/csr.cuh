// What the paper's two layouts share: offsets into an array of heads, and an array of heights.
//
// A layout says how many rows each vertex has (kRows), and where to find the residual capacity of
// an arc and of its reverse. kNeedsTail says whether finding the reverse needs the arc's tail.
#pragma once

#include "arguments.cuh"

template <class ResidualType>
struct Csr {
  using Residual = ResidualType;
  struct Arc {
    u32 id, head;
  };

  const Arguments& args;

  DEVICE const u32* offsets() const { return static_cast<const u32*>(args.rows); }
  DEVICE const u32* heads() const { return static_cast<const u32*>(args.arcs); }
  DEVICE Residual* residuals() const { return static_cast<Residual*>(args.residual); }
  DEVICE u32* height(u32 u) const { return &args.height[u]; }
  DEVICE Arc arc(u32 a) const { return {a, load(&heads()[a])}; }

  DEVICE Row row(u32 u, u32 side) const {
    const u32* const bounds = &offsets()[side * args.vertices + u];
    return {load(bounds), load_cached(bounds + 1)};
  }
};
