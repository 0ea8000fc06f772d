// BCSR, the paper's bidirectional CSR. Each vertex has one sorted row of its in- and
// out-neighbours, and the reverse of an arc is found by binary search in the head's row.
//
// Parallel and antiparallel arcs are merged, so the search has one answer. With 32-bit residuals,
// this takes at most 16 bytes per arc.
#pragma once

#include "csr.cuh"

template <class Residual>
struct Bcsr : Csr<Residual> {
  using Arc = typename Csr<Residual>::Arc;
  static constexpr u32 kRows = 1;
  static constexpr bool kNeedsTail = true;

  DEVICE Residual* residual(u32 a, bool = false) const { return &this->residuals()[a]; }

  DEVICE Residual* reverse_residual(u32 tail, Arc arc) const {
    Row range = this->row(arc.head, 0);
    while (range.end - range.begin > 1) {
      const u32 middle = range.begin + (range.end - range.begin) / 2;
      if (load(&this->heads()[middle]) <= tail) {
        range.begin = middle;
      } else {
        range.end = middle;
      }
    }
    return residual(range.begin);
  }
};
