// The threads that one call into C++ may use, and the check for Ctrl-C that stops them.
#pragma once

#include <pthread.h>
#include <sched.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <functional>
#include <future>
#include <thread>
#include <vector>

namespace wbpr {

struct Interrupted {};

class Team {
 public:
  // `interrupted` says whether Ctrl-C was pressed, and is called on the calling thread only. A
  // thread is started only for at least `grain` items of work.
  Team(int threads, size_t grain, std::function<bool()> interrupted)
      : threads_(threads), grain_(grain), interrupted_(std::move(interrupted)) {}

  size_t grain() const { return grain_; }

  // How many threads to use for this many items of work.
  int parts_for(size_t work) const { return std::clamp<size_t>(work / grain_, 1, threads_); }

  // Throws Interrupted after Ctrl-C. Costs a clock read, so call it every few thousand steps.
  void poll() {
    if (std::this_thread::get_id() == caller_ && Clock::now() >= next_poll_) {
      next_poll_ = Clock::now() + kInterval;
      if (!stopping_ && interrupted_()) stopping_ = true;
    }
    if (stopping_) throw Interrupted{};
  }

  // Calls task(part) for each part at once. All have ended when this returns or throws.
  template <class Task>
  void run(int parts, Task task) {
    std::vector<std::future<void>> others;
    std::vector<std::jthread> threads;
    for (int part = 1; part < parts; ++part) {
      std::packaged_task<void()> job([&task, part] { task(part); });
      others.push_back(job.get_future());
      start_elsewhere(threads, std::move(job));
    }
    task(0);
    for (auto& other : others) {
      while (other.wait_for(kInterval) != std::future_status::ready) poll();
      other.get();
    }
    poll();
  }

  // Calls task(part, begin, end) on even shares of [0, size).
  template <class Task>
  void split(int parts, size_t size, Task task) {
    run(parts, [&](int part) { task(part, size * part / parts, size * (part + 1) / parts); });
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds kInterval{50};

  // Starts a thread on any core but this one. Otherwise the scheduler may queue it behind its
  // creator for milliseconds, which is as long as many of our tasks take. The thread waits before
  // it ends, because its affinity can be set only while it exists.
  static void start_elsewhere(std::vector<std::jthread>& threads, std::packaged_task<void()> job) {
    std::promise<void> placed;
    threads.emplace_back([job = std::move(job), ready = placed.get_future()]() mutable {
      job();
      ready.wait();
    });
    cpu_set_t cores;
    const int here = sched_getcpu();
    if (here >= 0 && sched_getaffinity(0, sizeof cores, &cores) == 0 && CPU_COUNT(&cores) > 1) {
      CPU_CLR(here, &cores);
      pthread_setaffinity_np(threads.back().native_handle(), sizeof cores, &cores);
    }
    placed.set_value();
  }

  const int threads_;
  const size_t grain_;
  const std::function<bool()> interrupted_;
  const std::thread::id caller_ = std::this_thread::get_id();
  Clock::time_point next_poll_ = Clock::now() + kInterval;
  std::atomic<bool> stopping_{false};
};

}  // namespace wbpr
