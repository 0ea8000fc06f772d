#include "cpu/race.hpp"

#include <optional>

namespace wbpr {
namespace {

// The lead is decided again after this many grains of work, which is a few milliseconds. A worker
// that has lost its core can rest only then, but shorter slices would spoil the caches.
constexpr u64 kSliceGrains = 64;
// With this many threads, the stayer would gain too little from the sprinter's to be worth the
// risk.
constexpr int kManyThreads = 4;

// Runs both at once, for a slice of the stayer's work.
std::optional<Winner> side_by_side(Method& sprinter, Method& stayer, u64 slice, Team& team) {
  enum Stage { kWaiting, kRunning, kOver };
  std::atomic<Stage> stayer_stage{kWaiting};
  std::atomic<bool> finished[2] = {};
  const auto run_sprinter = [&] {
    // If no worker takes the stayer, this thread will.
    for (const u64 limit = sprinter.work + slice;; team.poll()) {
      if (sprinter.step(team)) return true;
      const Stage stage = stayer_stage;
      if (stage == kOver || (stage == kWaiting && sprinter.work >= limit)) return false;
    }
  };
  const auto run_stayer = [&] {
    team.poll();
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

}  // namespace

Winner race(Method& sprinter, Method& stayer, const std::function<void()>& prepare, Turns turns,
            Team& team) {
  if (sprinter.run(team, turns.head_start)) return Winner::kSprinter;
  const u64 slice = kSliceGrains * team.grain();
  for (bool is_prepared = false;;) {
    const bool looks_good = sprinter.outlook() == Method::Outlook::kGood;
    const u64 sprinters_turn = looks_good ? turns.promising_sprinter : turns.sprinter;
    const bool is_stayers_turn = sprinter.work >= sprinters_turn && stayer.work < turns.stayer;
    // The work up to which the sprinter would lead, if the two could not run at once.
    const u64 due = is_stayers_turn ? 0 : std::max(sprinters_turn, stayer.work);
    const int threads = team.available();
    const bool run_both =
        threads > sprinter.threads_needed() && (!is_stayers_turn || threads >= kManyThreads);
    if (!run_both && sprinter.work < due) {
      if (sprinter.run(team, std::min(due, sprinter.work + slice))) return Winner::kSprinter;
      continue;
    }
    if (!std::exchange(is_prepared, true)) prepare();
    if (!run_both) {
      if (stayer.run(team, stayer.work + slice)) return Winner::kStayer;
    } else if (const auto winner = side_by_side(sprinter, stayer, slice, team)) {
      return *winner;
    }
  }
}

}  // namespace wbpr
