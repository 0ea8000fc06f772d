// The threads that one call into C++ may use, and the check for Ctrl-C that stops them.
//
// Workers are started when they are first needed, and last until the call ends. `run` offers a part
// of its work to each idle worker, and takes back the offers that have not been accepted by the
// time that it has done the other parts. So it never waits for a worker that has no core, unless
// that worker loses its core in the middle of a part. A worker that keeps losing its core rests.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "support/buffer.hpp"

namespace wbpr {

// What Team::poll throws after Ctrl-C, and when the result of the work is no longer needed.
struct Interrupted {};
struct CalledOff {};

// Work is counted in arcs scanned. Visiting a vertex costs about as much as this many.
constexpr u32 kVertexWork = 4;

// Data that different threads write is kept this far apart. Cache lines are fetched in pairs.
constexpr size_t kApart = 128;

// Reads and writes of plain data that threads may race on, where any order is right.
template <class T>
T load_relaxed(const T& place) {
  return __atomic_load_n(&place, __ATOMIC_RELAXED);
}

template <class T>
void store_relaxed(T& place, std::type_identity_t<T> value) {
  __atomic_store_n(&place, value, __ATOMIC_RELAXED);
}

class Team {
 public:
  // `interrupted` says whether Ctrl-C was pressed, and is called on the calling thread only. A
  // thread is started only for at least `grain` items of work. If `may_rest` is false, work is
  // divided for all the threads even if they have no cores, as tests and counts of work need.
  Team(int threads, size_t grain, std::function<bool()> interrupted, bool may_rest = true);
  ~Team();

  int threads() const { return threads_; }
  size_t grain() const { return grain_; }

  // How many threads could work on something new: this one, and the idle workers.
  int available() const {
    return std::max(threads_ - unavailable_.load(std::memory_order_relaxed), 1);
  }

  // How many parts to make of this many items of work.
  int parts_for(size_t work) const { return std::clamp<size_t>(work / grain_, 1, available()); }

  // The same for one of many rounds in a row. The workers are then awake, so parts can be smaller.
  int parts_for_round(size_t work) const { return parts_for(16 * work); }

  // Throws Interrupted after Ctrl-C. Costs a clock read, so call it every few thousand steps.
  void poll();

  // While this is set, `poll` throws CalledOff. That ends work whose result is no longer needed.
  void set_called_off(bool value) { called_off_ = value; }

  // Calls task(part) for each part, on as many threads as are available. So a part must never wait
  // for another. All have ended when this returns or throws. A task may itself call `run`.
  template <class Task>
  void run(int parts, Task task) {
    if (parts == 1) return task(0);
    Job job{parts, &task, [](void* erased, int part) { (*static_cast<Task*>(erased))(part); }};
    share(job);
  }

  // Calls task(part, begin, end) on even shares of [0, size).
  template <class Task>
  void split(int parts, size_t size, Task task) {
    run(parts, [&](int part) { task(part, size * part / parts, size * (part + 1) / parts); });
  }

  // The same, but each share comes in pieces of a grain, with a poll after each.
  template <class Task>
  void split_with_polls(int parts, size_t size, Task task) {
    split(parts, size, [&](int part, size_t begin, size_t end) {
      for (; begin < end; begin += grain_, poll()) task(part, begin, std::min(begin + grain_, end));
    });
  }

  // As `run`, for a task that returns its work. Returns the total, and adds to `counts`.
  template <class Task>
  u64 measure(int parts, Task task) {
    std::atomic<u64> total{0}, most{0};
    run(parts, [&](int part) {
      const u64 work = task(part);
      total.fetch_add(work, std::memory_order_relaxed);
      for (u64 seen = most; seen < work && !most.compare_exchange_weak(seen, work);) {
      }
    });
    counts.work += total;
    counts.span += most;
    counts.barriers += parts > 1;
    return total;
  }

  // What says how well the measured work would spread over as many cores as there are threads.
  struct alignas(kApart) Counts {
    std::atomic<u64> work{0};
    std::atomic<u64> span{0};  // The sum of each call's largest part.
    std::atomic<u64> barriers{0};
  } counts;

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds kPollInterval{50};

  struct Job {
    int parts;
    void* task;
    void (*call)(void* task, int part);
    std::atomic<int> next{1};  // The first part that has been neither taken nor offered.
    std::atomic<bool> failed{false};
    std::exception_ptr error{};

    // Runs this part, and then any that are left.
    void run_from(int part) noexcept;
  };

  struct Worker;

  void share(Job& job);
  void start_workers(int wanted);
  void await(Worker& worker);
  void serve(Worker& worker);
  void look_for_interrupt();

  const int threads_;
  const size_t grain_;
  const std::function<bool()> interrupted_;
  const bool may_rest_;
  const std::thread::id caller_ = std::this_thread::get_id();
  Clock::time_point next_poll_ = Clock::now() + kPollInterval;
  std::atomic<bool> stopping_{false}, called_off_{false};
  std::mutex starting_;
  std::unique_ptr<Worker[]> workers_;
  std::atomic<int> started_{0};
  alignas(kApart) std::atomic<int> unavailable_{0};  // The workers that are busy or resting.
};

}  // namespace wbpr
