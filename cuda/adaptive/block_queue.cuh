// How one block of `adaptive` gets through a round without waiting for the others.
//
// The block takes its share of a worklist into a queue in shared memory. A step does all the tasks
// in the queue, ends at a block barrier, and leaves the tasks that they made for the next step.
// When the block stops, it moves what is left back to the worklist, to be shared out afresh.
//
// The blocks tell each other when to stop through one counter, the signal.
#pragma once

#include "adaptive/tasks.cuh"
#include "adaptive/tuning.cuh"
#include "rounds.cuh"

// The fields of the signal. Each side counts its blocks that have finished, in 14 bits.
struct Signal {
  static constexpr u32 kPushesFinished = 1, kSearchFinished = 1 << 14, kMostBlocks = 1 << 14;
  static constexpr u32 kMoved = 1 << 29;  // The round may have made the search miss something.
  static constexpr u32 kStop = 1 << 30;   // Every block is to stop after its current step.
};

// What one block is to do in a round, for the pushes or for the search.
struct alignas(16) Share {
  const Entry* entries;
  u32 first, end;    // A range of the entries or, in a sweep, of the vertices.
  u32 stride;        // From each of its entries to the next.
  u32 batch;         // How many of those it takes at a time.
  u32 steps;         // The most that it makes after each batch.
  u32 rank, blocks;  // Its place among the blocks of its side, and their number.
  u32 finished;      // Its side's field in the signal.
  Worklist list;

  DEVICE bool is_taken() const { return rank < blocks; }
};

// All threads of the block have one, and call `run` and `repeat` together.
class BlockQueue {
 public:
  static constexpr u32 kCapacity = kQueueTasks;

  struct Buffer {
    struct alignas(8) {
      u32 count;  // It includes the tasks that did not fit, which went to the worklist.
      u32 stop;   // Signal::kStop or 0.
    } header;
    u32 random;  // For the step that reads the tasks.
    Task tasks[kCapacity];
  };

  struct Memory {
    Buffer buffers[3];  // In rotation: one to read, one to fill and one to clear.
    u32 parked;         // The change in the number of parked vertices.
    u32 moved;          // Signal::kMoved or 0.
    u32* signal;
    // Only the controller uses these. In registers, they would take room from every thread.
    u32 steps_left, fair, beyond_fair, random;

    DEVICE void start_round(const Arguments& args, const Rounds& rounds) {
      random = args.vertices + rounds.number() * block_count() + block_index();
      buffers[0].header = {};
      parked = moved = 0;
      signal = rounds.counter(kSignal);
    }

    DEVICE void end_round(const Rounds& rounds) const {
      if (parked) atomic_add(rounds.counter(kParked), parked);
      if (moved) atomic_or(signal, moved);
    }
  };

  DEVICE BlockQueue(const Arguments& args, Memory& memory) : args_(args), memory_(memory) {}

  DEVICE u32 thread() const { return thread_; }
  DEVICE u32 threads() const { return threads_; }

  // This thread decides when to stop. It is the least likely to have a task.
  DEVICE bool is_controller() const { return thread_ == threads_ - 1; }

  // Five bits from a linear congruential generator. They are new in each step.
  DEVICE u32 random() const { return in_->random >> 27; }

  // Reserves places for the next step, and returns the first. Only those below kCapacity exist.
  DEVICE u32 reserve(u32 places) const { return atomic_add(&out_->header.count, places); }
  DEVICE void put(u32 place, Task task) const { out_->tasks[place] = task; }

  // Returns false if neither the queue nor the worklist had room.
  DEVICE bool add(Task task, const Worklist& list) const {
    const u32 place = reserve(1);
    if (place >= kCapacity) return list.append(task);
    put(place, task);
    return true;
  }

  DEVICE void count_parked(u32 change) const { atomic_add(&memory_.parked, change); }
  DEVICE void note_move() const { memory_.moved = Signal::kMoved; }
  DEVICE void stop_round() const { out_->header.stop = Signal::kStop; }

  // Works through a share. fill(first, end) adds the tasks of a batch, by `take` or by `sweep`, and
  // run_steps(count) then calls `repeat`. refuse(task) gets those for which the worklist has no
  // room.
  template <class Fill, class RunSteps, class Refuse>
  DEVICE void run(const Share& share, Fill fill, RunSteps run_steps, Refuse refuse) {
    count_ = 0;
    most_ = kCapacity;
    for (u32 first = share.first; first < share.end; first += share.batch) {
      if (first > share.first) flush(share.list, refuse);
      fill(first, lesser(first + share.batch, share.end));
      end_step([] {});
      if (is_controller()) memory_.steps_left = share.steps;
      if (share.steps > 0 && count_ - 1 < kCapacity) run_steps(count_);
    }
    if (is_controller() && ends_round(share)) atomic_or(memory_.signal, Signal::kStop);
    flush(share.list, refuse);
  }

  DEVICE void take(const Share& share, u32 first, u32 end) const {
    for (u32 i = thread_; i < end - first; i += threads_) {
      const Entry entry = load(&share.entries[(first + i) * share.stride]);
      put(i, {entry.arcs(args_, entry.number()), entry.number() + share.list.offset});
    }
    if (thread_ == 0) out_->header.count = end - first;
  }

  // The blocks of a side together call visit(id) for a range of vertices. Whole warps call it, so
  // some lanes may get kNone.
  template <class Visit>
  DEVICE void sweep(const Share& share, u32 first, u32 end, Visit visit) const {
    const u32 own = (thread_ / kWarp * share.blocks + share.rank) * kWarp, lane = thread_ % kWarp;
    for (u32 id = first + own; id < end; id += share.blocks * threads_) {
      visit(id + lane < end ? id + lane : kNone);
      converge();
    }
  }

  // Calls step(tasks, count) until the queue is empty or the block must stop. A task takes 2^shift
  // lanes. The block stops the round when its work beyond a fair share passes `spare_lanes`.
  // One thread also calls oversee() in each step.
  template <class Step, class Oversee>
  DEVICE void repeat(u32 shift, u32 spare_lanes, Step step, Oversee oversee) {
    const u32 fair = count_ + count_ / 2 + (kFreeLanes >> shift), spare = spare_lanes >> shift;
    most_ = lesser(fair + spare, kCapacity);
    if (is_controller()) memory_.fair = fair, memory_.beyond_fair = 0;
    do {
      step(in_->tasks, count_);
      end_step([&] {
        const u32 signal = load_coherent(memory_.signal);
        oversee();
        memory_.beyond_fair += greater(count_, memory_.fair) - memory_.fair;
        const bool is_done = --memory_.steps_left == 0 || memory_.beyond_fair > spare;
        if (is_done || signal & Signal::kStop) stop_round();
      });
    } while (count_ - 1 < most_);
  }

 private:
  template <class Control>
  DEVICE void end_step(Control control) {
    if (is_controller()) {
      cleared_->header = {};
      out_->random = memory_.random = memory_.random * 747796405 + 1;
      control();
    }
    __syncthreads();
    const auto header = out_->header;
    Buffer* const emptied = in_;
    in_ = out_, out_ = cleared_, cleared_ = emptied;
    count_ = header.count | header.stop;
  }

  // A block that stopped early stops the others, and so does the last of a side to finish.
  DEVICE bool ends_round(const Share& share) const {
    const bool was_stopped = count_ >= Signal::kStop && memory_.steps_left > 0;
    if (was_stopped || count_ % Signal::kStop > most_) return true;
    const u32 earlier = atomic_add(memory_.signal, share.finished) >> lowest_bit(share.finished);
    return earlier % Signal::kMostBlocks == share.blocks - 1;
  }

  // Moves the queue to the worklist, with one atomic for each warp that takes part.
  template <class Refuse>
  DEVICE void flush(const Worklist& shared_list, Refuse refuse) const {
    constexpr u32 kPerLane = 4;
    const u32 count = lesser(count_ % Signal::kStop, kCapacity), lane = thread_ % kWarp;
    for (u32 first = kPerLane * (thread_ - lane); first < count; first += kPerLane * threads_) {
      const Worklist list = shared_list;
      const u32 size = lesser(count - first, kPerLane * kWarp);
      const u32 place = shuffle(lane == 0 ? atomic_add(list.counter, size) : 0, 0);
#pragma unroll 1
      for (u32 i = lane; i < size; i += kWarp) {
        const Task task = in_->tasks[first + i];
        if (!list.put(place + i, task)) refuse(task);
      }
      converge();
    }
  }

  const Arguments& args_;
  Memory& memory_;
  const u32 thread_ = afresh(thread_in_block()), threads_ = afresh(block_size());
  Buffer *out_ = &memory_.buffers[0], *cleared_ = &memory_.buffers[1], *in_ = &memory_.buffers[2];
  u32 count_ = 0;  // Of the tasks in `in_`, plus Signal::kStop if the block is to stop.
  u32 most_ = 0;   // With more tasks than this, the block stops at once.
};
