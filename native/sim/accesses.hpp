// Carries out a warp's loads, stores and atomics, after checking each lane's address.
#pragma once

#include <optional>

#include "sim/caches.hpp"
#include "sim/stale_lines.hpp"
#include "sim/warp.hpp"

namespace sim {

class Accesses {
 public:
  Addresses addresses;
  Caches caches;
  std::optional<StaleLines> stale;
  // With this, lanes that write at once do so in a random order, and not from the lowest up.
  std::optional<std::minstd_rand> shuffler;

  Accesses(std::vector<Region> regions, std::vector<SharedPart> shared, u32 blocks, u64 threads,
           u32 stack_bytes, u32 multiprocessors)
      : addresses(std::move(regions), std::move(shared), blocks, threads, stack_bytes),
        caches(addresses.regions(), multiprocessors),
        multiprocessors_(multiprocessors) {}

  static u64 first_address(const Warp& warp, const Op& op, u32 lanes) {
    return warp.operands.vector<u64>(op.operands[4])[std::countr_zero(lanes)] + op.value;
  }

  void run(Warp& warp, const Op& op, Group group) {
    // If all lanes load the same, only the first is located, and the others copy from it.
    const bool may_agree = op.kind == Kind::kLoad && op.space != Space::kLocal &&
                           region_of(first_address(warp, op, group.lanes)) != kLocalWindow;
    const bool alike = may_agree && agree(warp.operands.vector<u64>(op.operands[4]), group.lanes);
    copying_ = alike ? group.lanes : 0;
    locate(warp, op, alike ? group.lanes & -group.lanes : group.lanes, group.position);
    switch (op.bytes) {
      case 1:
        move<u8, u32>(warp, op);
        break;
      case 2:
        move<u16, u32>(warp, op);
        break;
      case 4:
        move<u32, u32>(warp, op);
        break;
      default:
        move<u64, u64>(warp, op);
    }
    if (op.kind != Kind::kStore && warp.groups().size() > 0) {
      const u32 found = warp.operands.vector<u32>(op.operands[0])[lanes_[0] << (op.bytes == 8)];
      warp.spin.observe((first_address(warp, op, group.lanes) * 31 + found) * 31 + group.position);
    }
    if (op.tag == 0) return;
    if (global_count_ > 0 && region_of(global_[0]) == kGridBarrier) return;
    warp.count_step();
    u64 cycles = op.kind == Kind::kAtomic ? kSharedCycles + count_ : kSharedCycles;
    if (global_count_ > 0) {
      const u32 multiprocessor = warp.block % multiprocessors_;
      cycles = caches.access(multiprocessor, op, {global_, global_count_}, warp.now());
    }
    warp.operands.scoreboard().ready[op.tag] = warp.now() + cycles;
    if (op.kind == Kind::kLoad && LoadMode{op.mode} == LoadMode::kAcquire) fence(warp);
  }

  void fence(const Warp& warp) {
    caches.empty_l1(warp.block % multiprocessors_, warp.now());
    if (stale) stale->empty(warp.block);
  }

 private:
  // Whether all the lanes have one address, as they often do.
  static bool agree(const u64* addresses, u32 lanes) {
    const u64 first = addresses[std::countr_zero(lanes)];
    if (first != addresses[std::bit_width(lanes) - 1]) return false;
    u64 differences = 0;
    if (lanes == kAllLanes) {
      for (u32 lane = 0; lane < kLanes; ++lane) differences |= addresses[lane] ^ first;
    } else {
      each_lane(lanes, [&](u32 lane) { differences |= addresses[lane] ^ first; });
    }
    return differences == 0;
  }

  // Lists the lanes, and the host's memory that each of them reaches.
  void locate(const Warp& warp, const Op& op, u32 lanes, u32 position) {
    const u64* const bases = warp.operands.vector<u64>(op.operands[4]);
    const u64 offset = op.value + Addresses::window(op.space);
    const u32 bytes = op.bytes * op.count;
    const bool writing = op.kind != Kind::kLoad;
    u32 count = 0, globals = 0;
    Extent extent{};
    bool is_global = false;
    const auto add = [&](u32 lane) {
      const u64 address = bases[lane] + offset;
      if (!extent.holds(address, bytes) || region_of(address) == kLocalWindow) {
        is_global = op.space == Space::kGlobal || region_of(address) > kLocalWindow;
        extent = is_global
                     ? addresses.global(address, writing)
                     : addresses.generic(address, writing, warp.block, warp.first_thread + lane);
        if (!extent.holds(address, bytes)) {
          throw Fault{"out of bounds", {warp, 1u << lane, position}, {}, address};
        }
      }
      if (address & (bytes - 1))
        throw Fault{"misaligned", {warp, 1u << lane, position}, {}, address};
      global_[globals] = address;
      global_index_[globals] = count;
      globals += is_global;
      lanes_[count] = lane;
      data_[count++] = extent.at(address);
    };
    if (writing && shuffler) {
      u32 order[kLanes], end = 0;
      each_lane(lanes, [&](u32 lane) { order[end++] = lane; });
      for (; end > 0; --end) add(std::exchange(order[(*shuffler)() % end], order[end - 1]));
    } else {
      each_lane(lanes, add);
    }
    count_ = count;
    global_count_ = globals;
    if (!stale || writing || LoadMode{op.mode} != LoadMode::kCached) return;
    for (u32 i = 0; i < globals; ++i)
      data_[global_index_[i]] = stale->cached(warp.block, global_[i]);
  }

  // T is the type in memory, and Word that of the register.
  template <class T, class Word>
  void move(const Warp& warp, const Op& op) {
    const auto vector = [&](u32 i) { return warp.operands.vector<Word>(op.operands[i]); };
    const auto read = [](const char* data) {
      T value;
      std::memcpy(&value, data, sizeof value);
      return value;
    };
    const auto write = [](char* data, T value) { std::memcpy(data, &value, sizeof value); };
    const u32 count = count_;
    if (op.kind == Kind::kAtomic) {
      const Update update = atomics_[op.mode].function;
      Word *const old = vector(0), *const first = vector(1), *const second = vector(2);
      for (u32 i = 0; i < count; ++i) {
        const T found = read(data_[i]);
        write(data_[i], update(found, T(first[lanes_[i]]), T(second[lanes_[i]])));
        old[lanes_[i]] = found;
      }
    }
    for (u32 element = 0; op.kind != Kind::kAtomic && element < op.count; ++element) {
      Word* const values = vector(element);
      const u32 offset = element * sizeof(T);
      if (copying_) {
        fill(values, copying_, Word{read(data_[0] + offset)});
      } else if (op.kind == Kind::kLoad) {
        for (u32 i = 0; i < count; ++i) values[lanes_[i]] = read(data_[i] + offset);
      } else {
        for (u32 i = 0; i < count; ++i) write(data_[i] + offset, values[lanes_[i]]);
      }
    }
    for (u32 i = 0; stale && op.kind != Kind::kLoad && i < global_count_; ++i) {
      stale->written(warp.block, global_[i], data_[global_index_[i]], op.bytes * op.count);
    }
  }

  const u32 multiprocessors_;
  const std::vector<Named<Update>>& atomics_ = atomics();
  // Of the access under way: its lanes and their memory, and the addresses of those that are in
  // global memory, with their places in the first two lists.
  u32 count_, global_count_, copying_;
  u32 lanes_[kLanes];
  char* data_[kLanes];
  u64 global_[kLanes];
  u32 global_index_[kLanes];
};

}  // namespace sim
