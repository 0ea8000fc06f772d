// Reads the arcs of a row for `adaptive`. Lanes that share a row read adjacent arcs, which memory
// serves together. A lane that has a row to itself gets the same effect from 16-byte loads.
#pragma once

#include "arguments.cuh"

// Word is the type of an entry of args.arcs, which is padded to a multiple of 16 bytes. Unless
// kCoherent, an arc may be as it was at the last barrier.
template <class Word, bool kCoherent = false>
class ArcReader {
 public:
  DEVICE ArcReader(const Arguments& args, bool alone) : args_(args), alone_(alone) {}

  DEVICE Word read(u32 a) {
    if (!alone_) return fetch(static_cast<const Word*>(args_.arcs) + a);
    if (a / kPerQuad != place_) {
      place_ = a / kPerQuad;
      quad_ = fetch(static_cast<const Quad*>(args_.arcs) + place_);
    }
    const u64 half = a & kPerQuad / 2 ? pack(quad_.w, quad_.z) : pack(quad_.y, quad_.x);
    return half >> (kPerQuad == 4 ? a % 2 * 32 : 0);
  }

 private:
  static constexpr u32 kPerQuad = sizeof(Quad) / sizeof(Word);

  template <class T>
  static DEVICE T fetch(const T* address) {
    return kCoherent ? load_coherent(address) : load_cached(address);
  }

  const Arguments& args_;
  const bool alone_;
  u32 place_ = kNone;  // Which 16 bytes quad_ holds.
  Quad quad_{};
};
