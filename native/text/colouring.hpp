// Splits a graph into two sides, by union-find with each vertex's parity towards its parent.
#pragma once

#include <cstdint>
#include <numeric>
#include <vector>

namespace wbpr {

class Colouring {
 public:
  explicit Colouring(size_t vertices) : parent_(vertices), odd_(vertices), rank_(vertices) {
    std::iota(parent_.begin(), parent_.end(), 0);
  }

  // Puts two vertices on different sides. Returns false if that closes an odd cycle.
  bool separate(std::uint32_t u, std::uint32_t v) {
    const bool same = find_root(u) == find_root(v);
    if (u == v) return !same;
    if (rank_[u] < rank_[v]) std::swap(u, v);
    rank_[u] += rank_[u] == rank_[v];
    parent_[v] = u;
    odd_[v] = same;
    return true;
  }

  // Moves `v` to the root of its component, and returns whether it was on the other side.
  bool find_root(std::uint32_t& v) {
    bool odd = false;
    for (; parent_[v] != v; v = parent_[v]) {
      odd_[v] ^= odd_[parent_[v]];
      parent_[v] = parent_[parent_[v]];
      odd ^= odd_[v];
    }
    return odd;
  }

 private:
  std::vector<std::uint32_t> parent_;
  std::vector<std::uint8_t> odd_, rank_;
};

}  // namespace wbpr
