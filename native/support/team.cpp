#include "support/team.hpp"

#include <pthread.h>
#include <sched.h>
#include <sys/resource.h>
#include <time.h>

#include <condition_variable>
#include <system_error>

namespace wbpr {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

// A thread spins this long for the next step before it sleeps. Waking it costs about as much.
constexpr auto kSpinTime = 150us;
// A worker rests for this many times as long as it was kept off its core, so that its stalls cost
// the others little in all.
constexpr int kRestFactor = 12;
constexpr int kYields = 4;  // The scheduler may ignore the first few.

// Tells whether other threads are taking this thread's core.
class CoreWatch {
 public:
  // Calls sleep(), and leaves its time out of account.
  template <class Sleep>
  void leave_out(Sleep sleep) {
    const Clock::time_point asleep = Clock::now();
    sleep();
    start_ += Clock::now() - asleep;
  }

  bool has_window_passed() const { return Clock::now() - start_ >= kWindow; }

  // Once a window has passed, begins another. Returns the time that was lost in it if that was
  // much, and otherwise 0. Time spent waiting for memory alone does not count.
  Clock::duration take_loss() {
    if (!has_window_passed()) return 0s;
    const CoreWatch earlier = std::exchange(*this, {});
    const Clock::duration awake = start_ - earlier.start_;
    const Clock::duration lost = awake - (on_core_ - earlier.on_core_);
    return lost > kMostLost * awake && preemptions_ > earlier.preemptions_ ? lost : 0s;
  }

 private:
  static constexpr auto kWindow = 2ms;
  static constexpr double kMostLost = 0.4;  // Two threads that share a core each lose a half.

  static Clock::duration time_on_core() {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
  }

  static long count_preemptions() {
    rusage usage{};
    getrusage(RUSAGE_THREAD, &usage);
    return usage.ru_nivcsw;
  }

  Clock::time_point start_ = Clock::now();
  Clock::duration on_core_ = time_on_core();
  long preemptions_ = count_preemptions();
};

// Returns whether `ready` became true within kSpinTime.
template <class Ready>
bool spin_until(Ready ready) {
  constexpr int kSpinsPerClockRead = 64;
  for (Clock::time_point end{};;) {
    for (int spin = 0; spin < kSpinsPerClockRead; ++spin) {
      if (ready()) return true;
#if defined(__x86_64__)
      __builtin_ia32_pause();
#endif
    }
    const auto now = Clock::now();
    if (end == Clock::time_point{}) end = now + kSpinTime;
    if (now > end) return false;
  }
}

// The scheduler may queue a new thread behind its creator for milliseconds, which is as long as
// many solves take. This moves it to another core, and leaves it free to move again.
void move_elsewhere(std::thread& thread) {
  cpu_set_t allowed;
  const int here = sched_getcpu();
  if (here < 0 || sched_getaffinity(0, sizeof allowed, &allowed) != 0) return;
  cpu_set_t others = allowed;
  CPU_CLR(here, &others);
  if (pthread_setaffinity_np(thread.native_handle(), sizeof others, &others) == 0) {
    pthread_setaffinity_np(thread.native_handle(), sizeof allowed, &allowed);
  }
}

}  // namespace

struct alignas(kApart) Team::Worker {
  // The thread that hires a worker takes it from kIdle through kHired to kOffered. The worker takes
  // it through kRunning to kDone, and the hirer back to kIdle.
  enum State { kIdle, kHired, kOffered, kRunning, kDone, kDismissed };

  std::atomic<State> state{kIdle};
  std::atomic<bool> is_resting{false};
  std::atomic<bool> is_leaving{false};  // Set under the mutex. Until then the thread surely exists.
  Job* job = nullptr;
  int part = 0;
  Worker* colleague = nullptr;  // The next that has the same job.
  std::atomic<int> sleepers{0};
  std::mutex mutex;
  std::condition_variable changed;
  std::thread thread;

  bool change(State from, State to) { return state.compare_exchange_strong(from, to); }

  void announce(State to) {
    state = to;
    if (sleepers == 0) return;
    const std::lock_guard lock(mutex);
    changed.notify_all();
  }

  // A worker on a crowded core could take long to end. This lends it the caller's.
  void bring_here() {
    const int here = sched_getcpu();
    const std::lock_guard lock(mutex);
    if (is_leaving || here < 0 || here >= CPU_SETSIZE) return;
    cpu_set_t core;
    CPU_ZERO(&core);
    CPU_SET(here, &core);
    pthread_setaffinity_np(thread.native_handle(), sizeof core, &core);
  }

  template <class Ready>
  bool sleep_until(Ready ready, Clock::duration longest) {
    std::unique_lock lock(mutex);
    ++sleepers;
    const bool is_ready = changed.wait_for(lock, longest, ready);
    --sleepers;
    return is_ready;
  }
};

Team::Team(int threads, size_t grain, std::function<bool()> interrupted, bool may_rest)
    : threads_(threads), grain_(grain), interrupted_(std::move(interrupted)), may_rest_(may_rest) {}

Team::~Team() {
  for (int i = 0; i < started_; ++i) workers_[i].announce(Worker::kDismissed);
  for (int i = 0; i < started_; ++i) {
    Worker& worker = workers_[i];
    if (!spin_until([&] { return worker.is_leaving.load(); })) worker.bring_here();
    worker.thread.join();
  }
}

void Team::poll() {
  look_for_interrupt();
  if (stopping_) throw Interrupted{};
  if (called_off_) throw CalledOff{};
}

void Team::look_for_interrupt() {
  if (std::this_thread::get_id() != caller_ || Clock::now() < next_poll_) return;
  next_poll_ = Clock::now() + kPollInterval;
  if (!stopping_ && interrupted_()) stopping_ = true;
}

void Team::Job::run_from(int part) noexcept {
  for (; part < parts && !failed; part = next < parts ? next++ : parts) {
    try {
      call(task, part);
    } catch (...) {
      if (!failed.exchange(true)) error = std::current_exception();
    }
  }
}

void Team::share(Job& job) {
  start_workers(std::min(job.parts + unavailable_, threads_) - 1);
  Worker* hired = nullptr;
  int count = 0;
  for (int i = 0, started = started_; i < started && count + 1 < job.parts; ++i) {
    Worker& worker = workers_[i];
    if (worker.is_resting || worker.state != Worker::kIdle ||
        !worker.change(Worker::kIdle, Worker::kHired))
      continue;
    worker.job = &job;
    worker.part = ++count;
    worker.colleague = std::exchange(hired, &worker);
  }
  job.next = count + 1;
  unavailable_ += count;
  for (Worker* worker = hired; worker; worker = worker->colleague)
    worker->announce(Worker::kOffered);
  job.run_from(0);
  for (Worker* worker = hired; worker; worker = worker->colleague) {
    if (worker->change(Worker::kOffered, Worker::kDone)) job.run_from(worker->part);
  }
  while (hired) {
    await(*hired);
    std::exchange(hired, hired->colleague)->state = Worker::kIdle;
  }
  unavailable_ -= count;
  if (job.error) std::rethrow_exception(job.error);
  look_for_interrupt();
  if (stopping_) throw Interrupted{};
}

void Team::start_workers(int wanted) {
  if (started_ >= wanted) return;
  const std::lock_guard lock(starting_);
  if (!workers_) workers_ = std::make_unique<Worker[]>(threads_ - 1);
  try {
    for (; started_ < wanted; ++started_) {
      Worker& worker = workers_[started_];
      worker.thread = std::thread([this, &worker] { serve(worker); });
      move_elsewhere(worker.thread);
    }
  } catch (const std::system_error&) {
    // The process may have no more threads. Those that there are will do all the parts.
  }
}

void Team::await(Worker& worker) {
  const auto is_done = [&] { return worker.state == Worker::kDone; };
  if (spin_until(is_done)) return;
  while (!worker.sleep_until(is_done, kPollInterval)) look_for_interrupt();
}

void Team::serve(Worker& worker) {
  const auto is_dismissed = [&] { return worker.state == Worker::kDismissed; };
  const auto is_wanted = [&] { return worker.state == Worker::kOffered || is_dismissed(); };
  CoreWatch watch;
  for (bool has_slept = true; !is_dismissed();) {
    if (!spin_until(is_wanted)) {
      watch.leave_out([&] { worker.sleep_until(is_wanted, 1h); });
      has_slept = true;
    }
    // A thread that has just woken goes ahead of the others on its core, but would then lose the
    // core in the middle of a part. So it lets them go first, though it may miss an offer.
    if (may_rest_ && std::exchange(has_slept, false)) {
      for (int i = 0; i < kYields && !watch.has_window_passed(); ++i) std::this_thread::yield();
    }
    if (const Clock::duration lost = may_rest_ ? watch.take_loss() : 0s; lost > 0s) {
      worker.is_resting = has_slept = true;
      ++unavailable_;
      watch.leave_out([&] { worker.sleep_until(is_dismissed, kRestFactor * lost); });
      --unavailable_;
      worker.is_resting = false;
    } else if (worker.change(Worker::kOffered, Worker::kRunning)) {
      worker.job->run_from(worker.part);
      worker.announce(Worker::kDone);
    }
  }
  const std::lock_guard lock(worker.mutex);
  worker.is_leaving = true;
}

}  // namespace wbpr
