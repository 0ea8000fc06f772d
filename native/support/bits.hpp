// A set of vertices at a bit each, which stays in cache when an array of bytes or labels would not.
#pragma once

#include <algorithm>

#include "support/buffer.hpp"

namespace wbpr {

class Bits {
 public:
  explicit Bits(u32 size) : words_(size / 64 + 1) {}

  bool operator[](u32 i) const { return words_[i / 64] >> i % 64 & 1; }
  void add(u32 i, bool condition = true) { words_[i / 64] |= u64{condition} << i % 64; }
  void clear() { std::fill(words_.begin(), words_.end(), 0); }

 private:
  Buffer<u64> words_;
};

}  // namespace wbpr
