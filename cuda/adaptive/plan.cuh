// What `adaptive` does in its next round. Every thread works this out from the same tallies.
#pragma once

#include "adaptive/worklists.cuh"

struct Plan {
  enum Flag : u32 {
    kRunning = 1,
    kSeeding = 2,     // This round starts a wave,
    kClosing = 4,     // and closes the vertices that the last one, which ran to its end, missed.
    kBeganStill = 8,  // No vertex was active when the wave started,
    kStill = 16,      // or has been since.
  };

  u32 flags;
  u32 active, hubs, frontier;  // The lengths of the lists.
  u32 parked;
  u32 waves;  // Begun so far.
  u32 debt;   // The waves' work, in vertices, that pushes have yet to match.

  // With vertices active from the start, they get two rounds or so before the first wave.
  static DEVICE Plan first(u32 active) {
    Plan plan{kRunning, active, 0, 0, 0, 0, active ? 2 * round_work() : 0};
    if (active == 0) plan.begin_wave();
    return plan;
  }

  static DEVICE Plan saved(const Quad* words) {
    const Quad a = load(&words[0]), b = load(&words[1]);
    return {a.x, a.y, a.z, a.w, b.x, b.y, b.z};
  }

  DEVICE void save(Quad* words) const {
    store(&words[0], Quad{flags, active, hubs, frontier});
    store(&words[1], Quad{parked, waves, debt, 0});
  }

  DEVICE bool is(Flag flag) const { return flags & flag; }
  DEVICE bool parity() const { return waves % 2; }

  // For one of the two lists. The shorter is sure of half the grid.
  DEVICE Tile tile_for(u32 count) const {
    return Tile::for_items(count + lesser(active, frontier), kWarp);
  }

  // A warp that carries on by itself keeps work from the others, so it does only while many idle,
  // and while a hop costs little more than the barrier that it saves.
  DEVICE u32 push_hops(const Arguments& args) const {
    return active > 2 * warp_count() || args.max_degree > kWarp ? 1 : kHops;
  }

  // A level takes about half as long as a push.
  DEVICE u32 wave_hops(const Arguments& args) const {
    return 2 * (still() ? kHops : push_hops(args));
  }

  DEVICE void advance(const Arguments& args, Quad tally) {
    pay_debt(args);
    active = lesser(tally.x, Worklist<kPending>::capacity(args) - active);
    frontier = tally.y;
    parked += tally.z;
    hubs = lesser(tally.w, Worklist<kHubs>::capacity(args) - hubs);

    flags &= ~(kSeeding | kClosing | (still() ? 0 : u32{kStill}));
    if (still() && (parked == 0 || (frontier == 0 && is(kStill)))) {
      flags = 0;
    } else if (frontier == 0 ? still() || debt == 0 : still() && !is(kBeganStill)) {
      begin_wave();  // Only a still wave can end the solve, so it need not wait for another.
    }
  }

 private:
  static constexpr u32 kHops = 3;

  // The vertices that a wave could search in the time of the shortest round.
  static DEVICE u32 round_work() { return thread_count() / 8 * 3; }

  DEVICE bool still() const { return active + hubs == 0; }

  DEVICE void begin_wave() {
    flags = kRunning | kSeeding;
    if (frontier == 0 && waves > 0) flags |= kClosing;
    if (still()) flags |= kBeganStill | kStill;
    frontier = 0;
    ++waves;
  }

  // Waves follow each other at once while the grid has threads to spare, and otherwise take about
  // half of the time. Each is dearer than the last, so they cannot mislead the pushes for ever.
  DEVICE void pay_debt(const Arguments& args) {
    debt += is(kSeeding) ? args.vertices / 4 + waves * (round_work() / 64 + 1) : frontier;
    debt -= lesser(debt, round_work() * push_hops(args) + 2 * active);
  }
};
