#include "graph/recovery.hpp"

#include <span>
#include <vector>

#include "support/copy.hpp"
#include "support/rows.hpp"

namespace wbpr {
namespace {

// Removes every positive surplus. Lowering the flow on an arc moves surplus from its `near` end to
// its `far` end, and this goes on until the surplus arrives at `terminal`. A depth-first search
// first cancels the cycles of flow. Its finishing order is then topological, so one pass moves
// everything.
//
// The search usually visits few vertices. So a vertex's arcs are a linked list, which takes one
// pass to build where a row would take two.
class Drain {
 public:
  Buffer<u64> totals;  // The flow on the arcs whose near end is each vertex. It may have wrapped.

  Drain(const Network& network, const u32* near, const u32* far, u32 terminal, i64* flow)
      : network_(network), near_(near), far_(far), terminal_(terminal), flow_(flow) {}

  // Lists the arcs that carry flow, and adds it up.
  void list_arcs() {
    constexpr size_t kBlock = 1024;
    totals = Buffer<u64>(network_.vertices);
    first_ = Buffer<u32>(network_.vertices, Fill::kAnything);
    next_ = Buffer<u32>(network_.arcs, Fill::kAnything);
    std::ranges::fill(first_, kNone);
    // Whether an arc carries flow cannot be predicted, so each block first gathers those that do.
    u32 used[kBlock];
    for (size_t start = 0; start < network_.arcs; start += kBlock) {
      size_t count = 0;
      for (size_t arc = start, end = std::min(start + kBlock, network_.arcs); arc < end; ++arc) {
        used[count] = arc;
        count += flow_[arc] > 0;
      }
      for (const u32 arc : std::span(used, count)) {
        totals[near_[arc]] += flow_[arc];
        next_[arc] =
            std::exchange(far_[arc] == terminal_ ? first_direct_ : first_[near_[arc]], arc);
      }
    }
  }

  void run(Buffer<i64>& surplus, Team& team) {
    surplus_ = surplus.data();
    const auto any_surplus = [&] {
      return std::ranges::any_of(surplus, [](i64 s) { return s > 0; });
    };
    if (!any_surplus()) return;
    lower_direct_arcs();
    if (!any_surplus()) return;
    current_ = copy_of(first_, team);
    state_ = Buffer<State>(network_.vertices);
    for (u32 u = 0; u < network_.vertices; ++u) {
      if (surplus_[u] > 0 && state_[u] == kNew) search(u, team);
    }
    for (auto u = finished_.rbegin(); u != finished_.rend(); ++u) {
      for (u32 arc = first_[*u]; arc != kNone && surplus_[*u] > 0; arc = next_[arc]) lower(arc);
    }
    lower_direct_arcs();
  }

 private:
  enum State : u8 { kNew, kOnPath, kFinished };

  void lower_direct_arcs() {
    for (u32 arc = first_direct_; arc != kNone; arc = next_[arc]) lower(arc);
  }

  void lower(u32 arc) {
    const i64 amount = std::clamp<i64>(surplus_[near_[arc]], 0, flow_[arc]);
    flow_[arc] -= amount;
    surplus_[near_[arc]] -= amount;
    if (far_[arc] != terminal_) surplus_[far_[arc]] += amount;
  }

  i64& current_flow(u32 u) { return flow_[current_[u]]; }

  void search(u32 start, Team& team) {
    path_.assign(1, start);
    state_[start] = kOnPath;
    while (!path_.empty()) {
      if (++steps_ % 4096 == 0) team.poll();
      const u32 u = path_.back();
      if (current_[u] == kNone) {
        state_[u] = kFinished;
        finished_.push_back(u);
        path_.pop_back();
        continue;
      }
      const u32 v = far_[current_[u]];
      if (state_[v] == kFinished || current_flow(u) == 0) {
        current_[u] = next_[current_[u]];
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
  i64* surplus_ = nullptr;
  Buffer<u32> first_, next_;  // Each vertex's list.
  u32 first_direct_ = kNone;  // The arcs whose far end is the terminal have a list of their own.
  Buffer<u32> current_;
  Buffer<State> state_;
  std::vector<u32> path_, finished_;
  u64 steps_ = 0;
};

}  // namespace

void balance_flow(const Network& network, i64* flow, Team& team) {
  Drain excesses(network, network.heads, network.tails, network.source, flow);
  Drain deficits(network, network.tails, network.heads, network.sink, flow);
  team.split(std::min(team.parts_for(network.arcs), 2), 2, [&](int, size_t begin, size_t end) {
    if (begin == 0) excesses.list_arcs();
    if (end == 2) deficits.list_arcs();
  });
  Buffer<i64> surplus(network.vertices, Fill::kAnything);
  // The totals may have wrapped, but each difference fits.
  std::ranges::transform(excesses.totals, deficits.totals, surplus.begin(), std::minus());
  excesses.totals = {};
  deficits.totals = {};
  surplus[network.source] = surplus[network.sink] = 0;
  excesses.run(surplus, team);
  for (i64& amount : surplus) amount = -amount;
  deficits.run(surplus, team);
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
