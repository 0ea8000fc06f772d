// Linked rows: BCSR's rows, laid out so that one load gives all of a vertex or all of an arc.
//
// `rows` holds (begin, end, current arc, height) per vertex and `arcs` holds (head, link): twice
// the reverse arc, plus 1 if the input gave this arc a capacity.
// At most 24 bytes per arc with 32-bit residuals.
#pragma once

#include "csr.cuh"

template <class ResidualType>
struct Linked {
  using Residual = ResidualType;
  static constexpr u32 kRows = 1;
  static constexpr bool kNeedsTail = false;

  struct Vertex {
    u32 id, begin, end;
    u32 current;  // Where to look first. A hint, but always inside a row that has arcs.
    u32 height;

    DEVICE u32 degree() const { return end - begin; }
  };
  struct Arc {
    u32 head, reverse;
    bool forward;
  };

  const Arguments& args;

  DEVICE Quad* record(u32 u) const { return static_cast<Quad*>(args.rows) + u; }
  DEVICE u32* height(u32 u) const { return &record(u)->w; }
  DEVICE u64* height_and_current(u32 u) const { return reinterpret_cast<u64*>(record(u)) + 1; }

  DEVICE Vertex vertex(u32 u) const {
    const Quad q = load_shared(record(u));
    return {u, q.x, q.y, q.z, q.w};
  }

  DEVICE Arc arc(u32 a) const {
    const Pair link = load(static_cast<const Pair*>(args.arcs) + a);
    return {link.x, link.y >> 1, bool(link.y & 1)};
  }

  DEVICE Row row(Vertex vertex, u32) const { return {vertex.begin, vertex.end}; }
  DEVICE Row row(u32 u, u32) const { return row(vertex(u), 0); }
  DEVICE Residual* residual(u32 a) const { return static_cast<Residual*>(args.residual) + a; }
  DEVICE Residual* reverse_residual(u32, Arc arc) const { return residual(arc.reverse); }

  // The arc by which a search finds a vertex is admissible, so a hub need not look for one.
  DEVICE bool claim(Vertex vertex, Arc arc, u32 level) const {
    const u64 seen = pack(vertex.height, vertex.current);
    return atomic_cas(height_and_current(vertex.id), seen, pack(level, arc.reverse)) == seen;
  }
};
