#include "cpu/race.hpp"

#include <optional>

namespace wbpr {
namespace {

// The lead is decided again after this many grains of work, which is a few milliseconds. A worker
// that has lost its core can rest only then, but shorter slices would spoil the caches.
constexpr u64 kSliceGrains = 64;
// The stayer has the sprinter's thread only if that makes it at least this much faster. It does not
// when few vertices are active, when it has many threads already, or when the cores share no cache.
constexpr double kLeastSpeedup = 1.25;

// While the sprinter goes on past its first turn, the stayer does at least this part of its work.
constexpr u64 kStayersPart = 4;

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

// Whether the stayer, in its turn, should have all the threads. It takes a few slices each way to
// tell, and the way that has had very few is tried again from time to time.
bool is_better_alone(const Pace& alone, const Pace& beside) {
  constexpr int kFirstSlices = 4, kSlicesPerTry = 8;
  if (alone.slices < kFirstSlices + beside.slices / kSlicesPerTry) return true;
  if (beside.slices < 1 + alone.slices / (2 * kSlicesPerTry)) return false;
  return alone.speed() > kLeastSpeedup * beside.speed();
}

// Runs both at once, for a slice of the stayer's work. If no worker comes for the stayer, they run
// one after the other, unless the sprinter leads.
std::optional<Winner> side_by_side(Method& sprinter, Method& stayer, bool sprinter_leads, u64 slice,
                                   Team& team) {
  enum Stage { kWaiting, kRunning, kOver };
  std::atomic<Stage> stayer_stage{kWaiting};
  std::atomic<bool> finished[2] = {};
  const auto run_sprinter = [&] {
    for (const u64 limit = sprinter.work + slice;; team.poll()) {
      if (sprinter.step(team)) return true;
      const Stage stage = stayer_stage;
      if (stage == kOver || (stage == kWaiting && sprinter.work >= limit)) return false;
    }
  };
  const auto run_stayer = [&, caller = std::this_thread::get_id()] {
    team.poll();
    if (sprinter_leads && std::this_thread::get_id() == caller) return false;
    stayer_stage = kRunning;
    const bool has_finished = stayer.run(team, stayer.work + slice);
    stayer_stage = kOver;
    return has_finished;
  };
  team.run(2, [&](int part) {
    try {
      finished[part] = part == 0 ? run_sprinter() : run_stayer();
      if (finished[part]) team.set_called_off(true);
    } catch (const CalledOff&) {
      // The other has won.
    } catch (...) {
      team.set_called_off(true);
      throw;
    }
  });
  team.set_called_off(false);
  if (finished[0]) return Winner::kSprinter;
  return finished[1] ? std::optional(Winner::kStayer) : std::nullopt;
}

// Who should work now.
struct Claims {
  u64 sprinter_until;  // The sprinter leads until its work reaches this.
  bool is_stayers_turn;
  // Whether the stayer should leave a single spare thread idle. It would seldom win on one, and its
  // use of the shared cache can slow the sprinter by a third.
  bool is_stayer_held_back;
};

Claims claims(const Method& sprinter, const Method& stayer, const Turns& turns) {
  using enum Method::Outlook;
  const bool is_promising = sprinter.outlook() >= kFair && stayer.outlook() != kGood &&
                            sprinter.work < turns.promising_sprinter;
  const bool is_stayer_owed =
      turns.probe > 0 && stayer.work < std::max(turns.probe, sprinter.work / kStayersPart);
  const bool holds_back = is_promising && sprinter.outlook() == kGood && !is_stayer_owed;
  if (std::max(sprinter.work, stayer.work) < turns.sprinter)
    return {turns.sprinter, false, holds_back};
  if (is_promising) return {is_stayer_owed ? 0 : turns.promising_sprinter, false, holds_back};
  if (stayer.work < turns.stayer) return {0, true, false};
  return {stayer.work, false, false};
}

}  // namespace

Winner race(Method& sprinter, Method& stayer, const std::function<void()>& prepare, Turns turns,
            Team& team) {
  if (sprinter.run(team, turns.head_start)) return Winner::kSprinter;
  Pace alone, beside;
  for (bool is_prepared = false;;) {
    const Claims now = claims(sprinter, stayer, turns);
    const bool sprinter_leads = sprinter.work < now.sprinter_until;
    const int threads = team.available();
    const u64 slice = kSliceGrains * team.grain() * std::max(threads / 2, 1);
    const bool run_both = threads > sprinter.threads_needed() &&
                          !(now.is_stayer_held_back && threads == 2) &&
                          !(now.is_stayers_turn && is_better_alone(alone, beside));
    if (!run_both && sprinter_leads) {
      const u64 limit = std::min(now.sprinter_until, sprinter.work + slice);
      if (sprinter.run(team, limit)) return Winner::kSprinter;
      continue;
    }
    if (!std::exchange(is_prepared, true)) prepare();
    if (run_both) {
      const auto run_slice = [&] {
        return side_by_side(sprinter, stayer, sprinter_leads, slice, team);
      };
      if (const auto winner = beside.time(stayer, run_slice)) return *winner;
    } else if (alone.time(stayer, [&] { return stayer.run(team, stayer.work + slice); })) {
      return Winner::kStayer;
    }
  }
}

}  // namespace wbpr
