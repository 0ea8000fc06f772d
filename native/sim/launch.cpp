// Steps the warps of a launch through a Program, and counts what they do.
#include "sim/launch.hpp"

#include "sim/accesses.hpp"
#include "sim/block_barriers.hpp"
#include "sim/collectives.hpp"
#include "sim/schedules.hpp"

namespace sim {
namespace {

constexpr u32 kSchedulers = 4;  // In a multiprocessor.
constexpr u64 kFenceCycles = 250;

// A kernel is taken to be endless after this many instructions of all warps, and this many more for
// each byte of the arrays that it uses. The count starts again at each grid barrier, but only until
// the launch has lasted for two time slices.
constexpr u64 kPatience = 1 << 28, kPatiencePerByte = 256, kLongLaunchCycles = 1 << 28;
constexpr u64 kInstructionsPerCheck = 1 << 21;

struct alignas(64) Slot {
  char bytes[kSlotBytes];
};

u32 volume(const std::array<u32, 3>& shape) { return shape[0] * shape[1] * shape[2]; }

template <class Schedule>
class Grid {
 public:
  Grid(const Program& program, const Launch& launch, Schedule schedule)
      : ops_(program.ops.data()),
        launch_(launch),
        schedule_(std::move(schedule)),
        warps_per_block_((volume(launch.block) + kLanes - 1) / kLanes),
        warps_(size_t{volume(launch.grid)} * warps_per_block_),
        accesses_(launch.regions, launch.shared, volume(launch.grid), warps_.size() * kLanes,
                  program.stack_bytes, launch.multiprocessors),
        collectives_(ops_) {
    if (launch.seed) accesses_.shuffler.emplace(*launch.seed);
    if (launch.seed && launch.stale) {
      accesses_.stale.emplace(accesses_.addresses, volume(launch.grid), *launch.seed);
    }
    if (launch.is_profiled) profile_.emplace(program, warps_.size());
    fill_constants(program);
    // Kept between launches, because touching fresh pages costs more than a short launch.
    static thread_local std::vector<Slot> registers;
    registers.resize(std::max(registers.size(), warps_.size() * program.register_slots));
    for (u32 w = 0; w < warps_.size(); ++w) {
      warps_[w].operands = {registers[size_t{w} * program.register_slots].bytes,
                            constants_[0].bytes};
      start_warp(w, program.entry);
    }
    for (size_t w = 0; w < warps_.size(); w += warps_per_block_) {
      blocks_.emplace_back(ops_, std::span(&warps_[w], warps_per_block_), volume(launch.block));
    }
    outcome_.warp_steps.resize(warps_.size());
  }

  Outcome run() {
    do {
      wake(warps_);
      while (Warp* const warp = schedule_.next()) {
        take_turn(*warp);
        warp->queued = false;
        wake({warp, 1});
        if (executed_ >= next_check_) check_progress(*warp);
      }
      close_interval();
    } while (release_grid_barrier());
    if (profile_) outcome_.profile = profile_->take();
    return std::move(outcome_);
  }

 private:
  void fill_constants(const Program& program) {
    const char* const bank = launch_.regions[kBank].data;
    for (const Constant constant : program.constants) {
      constants_.resize(std::max<size_t>(constants_.size(), constant.slot + 2));
      u64 value = 0;
      std::memcpy(&value, bank + constant.offset, constant.bytes);
      const Operands pool{constants_[0].bytes, nullptr};
      if (constant.bytes == 8) {
        std::fill_n(pool.vector<u64>(constant.slot), kLanes, value);
      } else {
        std::fill_n(pool.vector<u32>(constant.slot), kLanes, value);
      }
    }
  }

  void start_warp(u32 w, u32 entry) {
    Warp& warp = warps_[w];
    const u32 first = w % warps_per_block_ * kLanes;
    warp.block = w / warps_per_block_;
    warp.first_thread = w * kLanes;
    warp.alive = kAllLanes >> (kLanes - std::min(kLanes, volume(launch_.block) - first));
    warp.operands.scoreboard() = {};
    warp.add({entry, warp.alive, State::kReady});
    const auto special = [&](u32 slot) { return warp.operands.vector<u32>(slot); };
    const auto coordinates = [](u32 index, const std::array<u32, 3>& shape) {
      return std::array{index % shape[0], index / shape[0] % shape[1], index / shape[0] / shape[1]};
    };
    auto thread = coordinates(first, launch_.block);
    for (u32 lane = 0; lane < kLanes; ++lane) {
      for (u32 axis = 0; axis < 3; ++axis) special(kThreadX + axis)[lane] = thread[axis];
      if (++thread[0] == launch_.block[0]) thread = coordinates(first + lane + 1, launch_.block);
    }
    const auto block = coordinates(warp.block, launch_.grid);
    for (u32 axis = 0; axis < 3; ++axis) std::fill_n(special(kBlockX + axis), kLanes, block[axis]);
    std::fill_n(special(kWarpInBlock), kLanes, first / kLanes);
    std::fill_n(special(kMultiprocessor), kLanes, warp.block % launch_.multiprocessors);
  }

  void wake(std::span<Warp> warps) {
    for (Warp& warp : warps) {
      if (warp.queued || !warp.can_run()) continue;
      warp.queued = true;
      schedule_.add(warp);
    }
  }

  // Left to itself, GCC inlines too little of this, and a launch takes a sixth longer.
  // Under a sanitizer, inlining it all would double the time to compile.
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
  [[gnu::flatten]]
#endif
  void take_turn(Warp& warp) {
    u32 next_position;
    for (Group group; (group = warp.take_first(next_position)).lanes;) {
      if (warp.groups().empty()) warp.spin.converged();
      if (!run_group(warp, group, next_position)) return;
    }
  }

  // Runs these lanes until they part, wait, or come to `next_position`, where others are. Returns
  // whether the warp's turn goes on.
  bool run_group(Warp& warp, const Group group, const u32 next_position) {
    const Operands operands = warp.operands;
    const u32 lanes = group.lanes;
    const auto here = [&](const Op* op, State state = State::kReady) {
      return Group{u32(op - ops_), lanes, state};
    };
    for (const Op* op = ops_ + group.position;; ++op) {
      const Op* const first = op;
      const u64 started = warp.now();
      op = op->handler(op, operands.registers, operands.constants, lanes);
      if (profile_) profile_->ran_arithmetic(warp, started, first, op);
      switch (op->kind) {
        case Kind::kJump:
        case Kind::kBranch: {
          count_block(warp, *op, lanes);
          u32 taken = lanes;
          if (op->kind == Kind::kBranch)
            taken &= operands.predicate(op->operands[0]) ^ (op->mode - 1);
          const Op* const target = taken ? ops_ + op->value : op + 1;
          if (taken && taken != lanes)
            warp.add({u32(op + 1 - ops_), lanes & ~taken, State::kReady});
          Group moved{u32(target - ops_), taken ? taken : lanes, State::kReady};
          bool goes_on = true;
          if (target <= op) {
            if (warp.can_run() && warp.spin.should_give_way()) moved.state = State::kDeferred;
            goes_on = !schedule_.ends_turn_at_loop(warp);
          }
          if (moved.lanes != lanes || moved.position >= next_position ||
              moved.state != State::kReady || !goes_on) {
            warp.add(moved);
            return goes_on;
          }
          op = target - 1;
          break;
        }
        case Kind::kLoad:
        case Kind::kStore:
        case Kind::kAtomic:
          if (op->tag && op->space != Space::kLocal && schedule_.ends_turn_at_access(warp, *op)) {
            warp.add_apart(here(op));
            return false;
          }
          warp.now() += op->cycles;
          if (op->kind == Kind::kLoad &&
              region_of(Accesses::first_address(warp, *op, lanes)) == kGridBarrier) {
            warp.add(here(op, State::kAtGridBarrier));
            return true;
          }
          access(warp, *op, here(op));
          break;
        case Kind::kCollective:
          warp.now() += op->cycles;
          if (collectives_.try_at_once(warp, here(op))) break;
          warp.add(here(op, State::kAtCollective));
          collectives_.complete_waiting(warp);
          return true;
        case Kind::kBarrier:
          warp.now() += op->cycles;
          use_block_barriers(warp, [&](auto& barriers) { return barriers.arrive(warp, here(op)); });
          return true;
        case Kind::kExit:
          count_block(warp, *op, lanes);
          warp.alive &= ~lanes;
          if (!warp.groups().empty()) collectives_.complete_waiting(warp);
          use_block_barriers(warp, [&](auto& barriers) { return barriers.leave(lanes); });
          return true;
        case Kind::kFence:
          warp.now() += op->cycles + kFenceCycles;
          accesses_.fence(warp);
          break;
        case Kind::kHostCall:
          call_host(warp, *op, here(op));
          break;
        case Kind::kArithmetic:
          __builtin_unreachable();
      }
    }
  }

  void access(Warp& warp, const Op& op, Group group) {
    const u64 before = accesses_.caches.sectors();
    accesses_.run(warp, op, group);
    if (profile_) profile_->count(&op, group.lanes, accesses_.caches.sectors() - before);
  }

  // `use` returns whether it has released any threads.
  template <class Use>
  void use_block_barriers(const Warp& warp, Use use) {
    const std::span<Warp> block = blocks_[warp.block].warps();
    if (profile_) profile_->catch_up(block);
    if (!use(blocks_[warp.block])) return;
    if (profile_) profile_->released(block);
    wake(block);
  }

  void count_block(Warp& warp, const Op& last, u32 lanes) {
    if (profile_) profile_->count(&last, lanes);
    warp.now() += last.cycles;
    warp.work.instructions += last.operands[5];
    warp.work.own_instructions += last.operands[5];
    executed_ += last.operands[5];
  }

  void call_host(const Warp& warp, const Op& op, Group group) {
    each_lane(group.lanes, [&](u32 lane) {
      const Fault::Place place(warp, 1u << lane, group.position);
      const ReadByte read = [&](u64 address) -> std::optional<u8> {
        const Extent extent = accesses_.addresses.generic(address, false, warp.block, place.thread);
        return extent.holds(address, 1) ? std::optional<u8>(*extent.at(address)) : std::nullopt;
      };
      launch_.call_host(place, Accesses::first_address(warp, op, 1u << lane), read);
    });
  }

  void check_progress(Warp& last) {
    launch_.check_interrupt();
    const u64 limit = kPatience + kPatiencePerByte * accesses_.caches.bytes_in_use();
    if (executed_ - patient_since_ <= limit * launch_.patience) {
      next_check_ = executed_ + kInstructionsPerCheck;
      return;
    }
    // The warp whose turn it was may have finished, and then another's turn will show the fault.
    if (last.groups().empty()) return;
    const auto running = std::ranges::max_element(last.groups(), {}, &Group::can_run);
    throw Fault{"endless", {last, *running}, {}, executed_ - patient_since_};
  }

  void close_interval() {
    if (profile_) profile_->close_interval(warps_);
    u64 end = start_;
    for (const Warp& warp : warps_) end = std::max(end, warp.now());
    const Traffic traffic = accesses_.caches.end_interval(end);
    Interval interval{};
    interval.latency = end - std::exchange(start_, end);
    interval.l2_misses = traffic.misses;
    interval.longest_queue = traffic.longest_queue;
    interval.sectors = traffic.sectors;
    interval.l1_requests = std::ranges::max(traffic.requests);
    for (const u64 requests : traffic.requests) interval.l2_requests += requests;
    std::vector<u64> issued(kSchedulers * launch_.multiprocessors);
    for (u32 w = 0; w < warps_.size(); ++w) {
      Warp& warp = warps_[w];
      const Work work = std::exchange(warp.work, {});
      const u32 multiprocessor = warp.block % launch_.multiprocessors;
      const u32 place =
          warp.block / launch_.multiprocessors * warps_per_block_ + w % warps_per_block_;
      u64& of_scheduler = issued[multiprocessor * kSchedulers + place % kSchedulers];
      interval.issued = std::max(interval.issued, of_scheduler += work.own_instructions);
      interval.steps = std::max(interval.steps, work.steps);
      interval.instructions = std::max(interval.instructions, work.instructions);
      outcome_.warp_steps[w] += work.own_steps;
      warp.now() = end;
    }
    outcome_.intervals.push_back(interval);
    if (end < kLongLaunchCycles) patient_since_ = executed_;
  }

  // No lane can run. Returns false if that is because all have returned.
  //
  // A grid barrier is cooperative groups' own code. It puts block barriers around one thread of
  // each block, which adds to a counter and polls it. The executor only holds that thread at its
  // poll.
  bool release_grid_barrier() {
    Fault::Place waiting, returned, elsewhere;
    bool is_at_grid_barrier = false;
    for (Warp& warp : warps_) {
      for (const Group& group : warp.groups()) {
        if (group.state == State::kAtCollective) fail_at_collective(warp, group);
        if (waiting.thread == kNowhere ||
            (group.state == State::kAtGridBarrier && !is_at_grid_barrier)) {
          waiting = {warp, group};
          is_at_grid_barrier = group.state == State::kAtGridBarrier;
        }
      }
    }
    if (waiting.thread == kNowhere) return false;
    for (u32 block = blocks_.size(); block-- > 0;) {
      bool has_arrived = false;
      for (Warp& warp : blocks_[block].warps()) {
        const u32 missing = lanes_of(warp) & ~warp.alive;
        if (missing) returned = {warp, missing, kNowhere};
        for (const Group& group : warp.groups()) {
          if (group.state != State::kAtGridBarrier) continue;
          has_arrived = true;
          if (ops_[group.position].operands[5] == ops_[waiting.position].operands[5]) continue;
          throw Fault{"divergent barrier", {warp, group}, waiting};
        }
      }
      for (Warp& warp : blocks_[block].warps()) {
        if (!has_arrived && !warp.groups().empty()) elsewhere = {warp, warp.groups()[0]};
      }
    }
    const u32 word = accesses_.addresses.grid_barrier_word();
    const bool flipped = (word ^ std::exchange(barrier_word_, word)) >> 31;
    if (returned.thread != kNowhere) throw Fault{"deadlock", waiting, returned};
    if (!flipped) throw Fault{"deadlock", waiting, elsewhere};
    for (Warp& warp : warps_) {
      u32 polling = 0;
      for (const Group& group : warp.groups()) {
        if (group.state != State::kAtGridBarrier) continue;
        accesses_.run(warp, ops_[group.position], group);
        polling |= group.lanes;
      }
      if (polling) warp.release(polling);
    }
    for (u32 block = 0; accesses_.stale && block < blocks_.size(); ++block) {
      accesses_.stale->empty(block);
    }
    return true;
  }

  u32 lanes_of(const Warp& warp) const {
    const u32 first = warp.first_thread % (warps_per_block_ * kLanes);
    return kAllLanes >> (kLanes - std::min(kLanes, volume(launch_.block) - first));
  }

  [[noreturn]] void fail_at_collective(Warp& warp, Group group) const {
    const u32* const masks = warp.operands.vector<u32>(ops_[group.position].operands[5]);
    const u32 mask = masks[std::countr_zero(group.lanes)];
    Fault fault{"partial-warp collective", {warp, group}, {}, mask};
    for (const Group& other : warp.groups()) {
      const u32 absent = other.lanes & mask & ~group.lanes;
      if (absent) fault.other = {warp, absent, other.position};
    }
    throw fault;
  }

  const Op* const ops_;
  const Launch& launch_;
  Schedule schedule_;
  const u32 warps_per_block_;
  std::vector<Warp> warps_;
  std::vector<BlockBarriers> blocks_;
  std::vector<Slot> constants_ = std::vector<Slot>(1);
  Accesses accesses_;
  const Collectives collectives_;
  std::optional<Profile> profile_;
  Outcome outcome_;
  u64 start_ = 0;  // The clock at the last grid barrier.
  u32 barrier_word_ = 0;
  u64 executed_ = 0, patient_since_ = 0, next_check_ = 0;  // In instructions of all warps.
};

}  // namespace

Outcome run(const Program& program, const Launch& launch) {
  if (launch.seed) return Grid(program, launch, AtRandom(*launch.seed)).run();
  return Grid(program, launch, InStep()).run();
}

}  // namespace sim
