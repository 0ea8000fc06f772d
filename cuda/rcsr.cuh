// RCSR, the paper's reversed CSR: a CSR of the arcs, and one of their reverses that points into it.
//
// With E arcs, `arcs` holds E heads and then E tails, and `rows` V forward rows and then V reversed
// ones. residual[a] is what forward arc a can still take, and residual[E + a] is its flow.
// index[a - E] is the forward arc behind reversed arc a. 20 bytes per arc with 32-bit residuals.
#pragma once

#include "csr.cuh"

template <class Residual>
struct Rcsr : Csr<Residual> {
  using Arc = typename Csr<Residual>::Arc;
  static constexpr u32 kRows = 2;
  static constexpr bool kNeedsTail = false;

  DEVICE Residual* residual(u32 a, bool = false) const {
    const u32 m = this->args.arc_count / 2;
    return &this->residuals()[a < m ? a : m + load_cached(&this->args.index[a - m])];
  }

  DEVICE Residual* reverse_residual(u32, Arc arc) const {
    const u32 m = this->args.arc_count / 2;
    return &this->residuals()[arc.id < m ? m + arc.id : load(&this->args.index[arc.id - m])];
  }
};
