#include "graph/recovery.hpp"

#include <vector>

#include "support/rows.hpp"

namespace wbpr {
namespace {

// Removes every positive surplus. Lowering the flow on an arc moves surplus from its `near` end to
// its `far` end, and this goes on until the surplus arrives at `terminal`. A depth-first search
// first cancels the cycles of flow. Its finishing order is then topological, so one pass moves
// everything.
class Drain {
 public:
  Drain(const Network& network, const u32* near, const u32* far, u32 terminal, i64* flow,
        Buffer<i64>& surplus, Team& team)
      : network_(network),
        near_(near),
        far_(far),
        terminal_(terminal),
        flow_(flow),
        surplus_(surplus),
        team_(team) {}

  void run() {
    if (!any_surplus()) return;
    for (size_t arc = 0; arc < network_.arcs; ++arc) {
      if (far_[arc] == terminal_) lower(arc);
    }
    if (!any_surplus()) return;
    rows_ = group_by_row(network_.vertices, [&](auto put) {
      for (size_t arc = 0; arc < network_.arcs; ++arc) {
        if (flow_[arc] > 0) put(near_[arc], arc);
      }
    });
    current_ = Buffer<u32>(network_.vertices);
    std::copy_n(rows_.offsets.data(), network_.vertices, current_.data());
    state_ = Buffer<State>(network_.vertices);
    state_[terminal_] = kFinished;
    for (u32 u = 0; u < network_.vertices; ++u) {
      if (surplus_[u] > 0 && state_[u] == kNew) search(u);
    }
    for (auto u = finished_.rbegin(); u != finished_.rend(); ++u) {
      for (u32 i = rows_.offsets[*u]; i < rows_.offsets[*u + 1] && surplus_[*u] > 0; ++i) {
        lower(rows_.values[i]);
      }
    }
  }

 private:
  enum State : u8 { kNew, kOnPath, kFinished };

  bool any_surplus() const {
    return std::any_of(surplus_.begin(), surplus_.end(), [](i64 s) { return s > 0; });
  }

  void lower(u32 arc) {
    const i64 amount = std::clamp<i64>(surplus_[near_[arc]], 0, flow_[arc]);
    flow_[arc] -= amount;
    surplus_[near_[arc]] -= amount;
    if (far_[arc] != terminal_) surplus_[far_[arc]] += amount;
  }

  i64& current_flow(u32 u) { return flow_[rows_.values[current_[u]]]; }

  void search(u32 start) {
    path_.assign(1, start);
    state_[start] = kOnPath;
    while (!path_.empty()) {
      if (++steps_ % 4096 == 0) team_.poll();
      const u32 u = path_.back();
      if (current_[u] == rows_.offsets[u + 1]) {
        state_[u] = kFinished;
        finished_.push_back(u);
        path_.pop_back();
        continue;
      }
      const u32 v = far_[rows_.values[current_[u]]];
      if (state_[v] == kFinished || current_flow(u) == 0) {
        ++current_[u];
      } else if (state_[v] == kNew) {
        state_[v] = kOnPath;
        path_.push_back(v);
      } else {
        cancel_cycle(v);
      }
    }
  }

  // Empties an arc of the cycle from v to the path's end, and backs up to the first empty arc.
  void cancel_cycle(u32 v) {
    auto first = path_.end();
    i64 amount = INT64_MAX;
    do amount = std::min(amount, current_flow(*--first));
    while (*first != v);
    for (auto u = first; u != path_.end(); ++u) current_flow(*u) -= amount;
    while (current_flow(*first) > 0) ++first;
    for (auto u = ++first; u != path_.end(); ++u) state_[*u] = kNew;
    path_.erase(first, path_.end());
  }

  const Network& network_;
  const u32 *const near_, *const far_;
  const u32 terminal_;
  i64* const flow_;
  Buffer<i64>& surplus_;
  Team& team_;
  Rows rows_;
  Buffer<u32> current_;
  Buffer<State> state_;
  std::vector<u32> path_, finished_;
  u64 steps_ = 0;
};

}  // namespace

void balance_flow(const Network& network, i64* flow, Team& team) {
  Buffer<i64> surplus(network.vertices);
  // Partial sums may wrap; each vertex's total fits.
  u64* const wrapping = reinterpret_cast<u64*>(surplus.data());
  for (size_t arc = 0; arc < network.arcs; ++arc) {
    if (flow[arc] == 0) continue;
    wrapping[network.heads[arc]] += flow[arc];
    wrapping[network.tails[arc]] -= flow[arc];
  }
  surplus[network.source] = surplus[network.sink] = 0;
  Drain(network, network.heads, network.tails, network.source, flow, surplus, team).run();
  for (i64& amount : surplus) amount = -amount;
  Drain(network, network.tails, network.heads, network.sink, flow, surplus, team).run();
}

Buffer<u8> source_side(const Network& network, const i64* flow) {
  const Rows residual = group_by_row(network.vertices, [&](auto put) {
    for (size_t arc = 0; arc < network.arcs; ++arc) {
      if (flow[arc] < network.capacities[arc]) put(network.tails[arc], network.heads[arc]);
      if (flow[arc] > 0) put(network.heads[arc], network.tails[arc]);
    }
  });
  Buffer<u8> reached(network.vertices);
  std::vector<u32> queue{network.source};
  reached[network.source] = 1;
  for (size_t next = 0; next < queue.size(); ++next) {
    const u32 u = queue[next];
    for (u32 i = residual.offsets[u]; i < residual.offsets[u + 1]; ++i) {
      const u32 v = residual.values[i];
      if (!std::exchange(reached[v], 1)) queue.push_back(v);
    }
  }
  return reached;
}

}  // namespace wbpr
