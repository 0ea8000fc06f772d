#include "cpu/race.hpp"

#include <optional>

namespace wbpr {
namespace {

// The lead is decided again after this many grains of work, which is a few milliseconds. A worker
// that has lost its core can rest only then, but shorter slices would spoil the caches.
constexpr u64 kSliceGrains = 64;
// The generalist has the specialist's thread only if that makes it at least this much faster. It
// does not when few vertices are active, when it has many threads already, or when the cores share
// no cache.
constexpr double kLeastSpeedup = 1.25;
// In stage 2, the specialist does at most this many times the generalist's work.
constexpr u64 kMostAhead = 4;

// The speed of a method over its last few slices, in work a second.
class Pace {
 public:
  // Calls run_slice(), and returns what that does.
  template <class RunSlice>
  auto time(const Method& method, RunSlice run_slice) {
    constexpr double kKept = 0.875;  // Of the weight of the earlier slices.
    const auto start = std::chrono::steady_clock::now();
    const u64 before = method.work;
    const auto result = run_slice();
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    work_ = kKept * work_ + (method.work - before);
    seconds_ = kKept * seconds_ + taken.count();
    ++slices;
    return result;
  }

  double speed() const { return work_ / seconds_; }
  int slices = 0;

 private:
  double work_ = 0, seconds_ = 0;
};

// Whether the generalist, in its turn, should have all the threads. It takes a few slices each way
// to tell, and the way that has had very few is tried again from time to time.
bool is_better_alone(const Pace& alone, const Pace& beside) {
  constexpr int kFirstSlices = 4, kSlicesPerTry = 8;
  if (alone.slices < kFirstSlices + beside.slices / kSlicesPerTry) return true;
  if (beside.slices < 1 + alone.slices / (2 * kSlicesPerTry)) return false;
  return alone.speed() > kLeastSpeedup * beside.speed();
}

// Runs both at once, for a slice of the generalist's work. If no worker comes for the generalist,
// they run one after the other, unless the specialist leads.
std::optional<Winner> side_by_side(Method& specialist, Method& generalist, bool specialist_leads,
                                   u64 slice, Team& team) {
  enum Stage { kWaiting, kRunning, kOver };
  std::atomic<Stage> generalist_stage{kWaiting};
  std::atomic<bool> finished[2] = {};
  const auto run_specialist = [&] {
    for (const u64 limit = specialist.work + slice;; team.poll()) {
      if (specialist.step(team)) return true;
      const Stage stage = generalist_stage;
      if (stage == kOver || (stage == kWaiting && specialist.work >= limit)) return false;
    }
  };
  const auto run_generalist = [&, caller = std::this_thread::get_id()] {
    team.poll();
    if (specialist_leads && std::this_thread::get_id() == caller) return false;
    generalist_stage = kRunning;
    const bool has_finished = generalist.run(team, generalist.work + slice);
    generalist_stage = kOver;
    return has_finished;
  };
  team.run(2, [&](int part) {
    try {
      finished[part] = part == 0 ? run_specialist() : run_generalist();
      if (finished[part]) team.set_called_off(true);
    } catch (const CalledOff&) {
      // The other has won.
    } catch (...) {
      team.set_called_off(true);
      throw;
    }
  });
  team.set_called_off(false);
  if (finished[0]) return Winner::kSpecialist;
  return finished[1] ? std::optional(Winner::kGeneralist) : std::nullopt;
}

// Who should work now.
struct Claims {
  u64 specialist_until;  // The specialist leads until its work reaches this.
  bool is_generalists_turn;
  // Whether the generalist should leave a single spare thread idle. It would seldom win on one, and
  // its use of the shared cache can slow the specialist by a third.
  bool is_generalist_held_back;
};

Claims claims(const Method& specialist, const Method& generalist, const Turns& turns) {
  using enum Method::Outlook;
  const bool is_promising = specialist.outlook() >= kFair && generalist.outlook() != kGood &&
                            specialist.work < turns.promising_specialist;
  const bool is_generalist_owed =
      turns.probe > 0 && generalist.work < std::max(turns.probe, specialist.work / kMostAhead);
  const bool holds_back = is_promising && specialist.outlook() == kGood && !is_generalist_owed;
  if (std::max(specialist.work, generalist.work) < turns.specialist)
    return {turns.specialist, false, holds_back};
  if (is_promising) return {is_generalist_owed ? 0 : turns.promising_specialist, false, holds_back};
  if (generalist.work < turns.generalist) return {0, true, false};
  return {generalist.work, false, false};
}

}  // namespace

Winner race(Method& specialist, Method& generalist, const std::function<void()>& prepare,
            Turns turns, Team& team) {
  if (specialist.run(team, turns.head_start)) return Winner::kSpecialist;
  Pace alone, beside;
  for (bool is_prepared = false;;) {
    const Claims now = claims(specialist, generalist, turns);
    const bool specialist_leads = specialist.work < now.specialist_until;
    const int threads = team.available();
    const u64 slice = kSliceGrains * team.grain() * std::max(threads / 2, 1);
    const bool run_both = threads > specialist.threads_needed() &&
                          !(now.is_generalist_held_back && threads == 2) &&
                          !(now.is_generalists_turn && is_better_alone(alone, beside));
    if (!run_both && specialist_leads) {
      const u64 limit = std::min(now.specialist_until, specialist.work + slice);
      if (specialist.run(team, limit)) return Winner::kSpecialist;
      continue;
    }
    if (!std::exchange(is_prepared, true)) prepare();
    if (run_both) {
      const auto run_slice = [&] {
        return side_by_side(specialist, generalist, specialist_leads, slice, team);
      };
      if (const auto winner = beside.time(generalist, run_slice)) return *winner;
    } else if (alone.time(generalist,
                          [&] { return generalist.run(team, generalist.work + slice); })) {
      return Winner::kGeneralist;
    }
  }
}

}  // namespace wbpr
