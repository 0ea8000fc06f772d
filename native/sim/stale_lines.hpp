// An L1 cache that holds data, for the schedules that look for races. As on a GPU, a cached load
// may miss what other blocks have written, until its own block passes a fence or a grid barrier.
#pragma once

#include <array>
#include <random>
#include <unordered_map>

#include "sim/addresses.hpp"

namespace sim {

class StaleLines {
 public:
  StaleLines(const Addresses& addresses, u32 blocks, u64 seed)
      : addresses_(addresses), lines_(blocks), random_(seed) {}

  // The block's copy of what is at `address`.
  char* cached(u32 block, u64 address) {
    const auto [line, missing] = lines_[block].try_emplace(address / kLineBytes);
    if (missing || random_() % kLoadsPerEviction == 0) {
      const Region& region = addresses_.regions()[region_of(address)];
      const u64 start = offset_in(address, kRegionBits) / kLineBytes * kLineBytes;
      const u64 bytes = std::min(kLineBytes, region.readable - start);
      std::memcpy(line->second.data(), region.data + start, bytes);
    }
    return line->second.data() + address % kLineBytes;
  }

  // A block sees its own writes.
  void written(u32 block, u64 address, const char* data, u32 bytes) {
    const auto line = lines_[block].find(address / kLineBytes);
    if (line == lines_[block].end()) return;
    std::memcpy(line->second.data() + address % kLineBytes, data, bytes);
  }

  void empty(u32 block) { lines_[block].clear(); }

 private:
  static constexpr u64 kLineBytes = 128, kLoadsPerEviction = 256;

  const Addresses& addresses_;
  std::vector<std::unordered_map<u64, std::array<char, kLineBytes>>> lines_;
  std::minstd_rand random_;
};

}  // namespace sim
