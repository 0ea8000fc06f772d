#include "cpu/flow/dynamic_flow.hpp"

#include "cpu/flow/listed_layout.hpp"

namespace wbpr {

DynamicFlow::DynamicFlow(const Network& network, Team& team, const Tuning& tuning)
    : network_(network),
      role_(network.vertices),
      is_changed_(network.vertices),
      pushed_(network.arcs / 4),
      joined_(network.vertices) {
  plan_.tuning = tuning;
  ListedLayout<u64> layout(network, team);
  place_ = layout.take_places(network, team);
  graph_ = std::move(layout.graph);
  capacity_ = Buffer<u64>(graph_.arcs.size());
  for (size_t a = 0; a < capacity_.size(); ++a) capacity_[a] = graph_.arcs[a].residual;
}

void DynamicFlow::set_capacity(u32 input_arc, i64 capacity) {
  const u32 u = network_.tails[input_arc], v = network_.heads[input_arc], a = place_[input_arc];
  if (u == v) return;
  const i64 change = capacity - i64(std::exchange(capacity_[a], capacity));
  if (!valid_ || change == 0) return;
  try {
    if (role_[u] != kInner || role_[v] != kInner) return add_terminal_capacity(u, v, change);
    Arc& arc = graph_.arcs[a];
    const u64 surplus = change < 0 && u64(-change) > arc.residual ? -change - arc.residual : 0;
    graph_.assign(arc, arc.residual + change + surplus,
                  graph_.arcs[arc.reverse()].residual - surplus);
    add_excess(u, surplus);
    add_excess(v, -surplus);
  } catch (const CapacityOverflow&) {
    valid_ = false;
  }
}

i64 DynamicFlow::solve(const std::vector<u32>& sources, const std::vector<u32>& sinks, Team& team) {
  // The deficits add up to stranded + demand - supply, which must fit too.
  const auto deficits_fit = [&] {
    return graph_.demand - graph_.supply <= INT64_MAX - plan_.stranded;
  };
  const bool goes_on = valid_ && sources == sources_ && sinks == sinks_ && deficits_fit();
  if (!goes_on) {
    remove_flow();
    valid_ = false;  // Until the end, in case of an overflow or of Ctrl-C.
    choose_terminals(sources, sinks);
  }
  valid_ = false;
  plan_.resume(changed_, goes_on, team);
  for (u32 u : changed_) is_changed_[u] = 0;
  changed_.clear();
  valid_ = true;
  return graph_.supply - plan_.stranded;
}

Buffer<u8> DynamicFlow::source_side(Team& team) {
  if (!valid_) throw std::logic_error("there is no flow to describe");
  Buffer<u8> side = plan_.reached_from_excess(team);
  for (u32 source : sources_) side[source] = 1;
  return side;
}

Buffer<i64> DynamicFlow::pseudoflow() const {
  if (!valid_) throw std::logic_error("there is no flow to describe");
  Buffer<i64> flow(network_.arcs);
  for (size_t i = 0; i < network_.arcs; ++i) {
    const u32 u = network_.tails[i], v = network_.heads[i];
    if (u == v || role_[u] == kSink || role_[v] == kSource) continue;
    const u64 capacity =
        capacity_[place_[i]];  // A terminal's arc is closed, and so counts as full.
    flow[i] = capacity - std::min(capacity, graph_.arcs[place_[i]].residual);
  }
  return flow;
}

// Takes the graph back to no flow and no terminals, by the journal of pushes if it is complete.
void DynamicFlow::remove_flow() {
  const bool is_local = valid_ && graph_.pushed && pushed_.is_complete();
  if (is_local) {
    for (u32 a : pushed_.entries()) {
      restore(a);
      graph_.excess[graph_.arcs[a].head] = 0;
      graph_.excess[graph_.arcs[graph_.arcs[a].reverse()].head] = 0;
    }
  } else {
    for (u32 a = 0; a < graph_.arcs.size(); ++a) {
      Arc& arc = graph_.arcs[a];
      arc = {arc.head, (arc.link & ~1u) | (capacity_[arc.reverse()] != 0), capacity_[a]};
    }
    std::ranges::fill(graph_.excess, 0);
  }
  for (const auto& terminals : {sources_, sinks_}) {
    for (u32 u : terminals) {
      role_[u] = kInner;
      for (u32 a = graph_.offsets[u]; is_local && a < graph_.offsets[u + 1]; ++a) {
        restore(a);
        graph_.excess[graph_.arcs[a].head] = 0;
      }
    }
  }
  graph_.supply = graph_.demand = plan_.stranded = 0;
  if (!valid_) plan_.drop_methods();  // An overflow or Ctrl-C may have left them half grown.
  plan_.start_empty_forests(joined_);
  pushed_.clear();
  graph_.pushed = &pushed_;
}

void DynamicFlow::choose_terminals(const std::vector<u32>& sources, const std::vector<u32>& sinks) {
  sources_ = sources;
  sinks_ = sinks;
  for (u32 u : sources) role_[u] = kSource;
  for (u32 u : sinks) role_[u] = kSink;
  for (const auto& terminals : {sources, sinks}) {
    for (u32 u : terminals) {
      for (u32 a = graph_.offsets[u]; a < graph_.offsets[u + 1]; ++a) {
        Arc& arc = graph_.arcs[a];
        // An arc between two terminals is closed when it is first seen, and so is counted once.
        const u64 out = arc.residual, in = graph_.arcs[arc.reverse()].residual;
        graph_.assign(arc, 0, 0);
        add_terminal_capacity(u, arc.head, out);
        add_terminal_capacity(arc.head, u, in);
      }
    }
  }
}

// Adds to the capacity of an arc with a terminal at either end, and keeps the arc saturated.
void DynamicFlow::add_terminal_capacity(u32 tail, u32 head, i64 amount) {
  if (amount == 0 || role_[tail] == kSink || role_[head] == kSource) return;
  if (role_[tail] == kSource) add_checked(graph_.supply, amount);
  if (role_[head] == kSink) add_checked(graph_.demand, amount);
  if (role_[head] == kInner) add_excess(head, amount);
  if (role_[tail] == kInner) add_excess(tail, -amount);
}

void DynamicFlow::add_excess(u32 u, i64 amount) {
  i64& excess = graph_.excess[u];
  plan_.stranded -= std::max<i64>(excess, 0);
  add_checked(excess, amount);
  add_checked(plan_.stranded, std::max<i64>(excess, 0));
  if (!std::exchange(is_changed_[u], 1)) changed_.push_back(u);
}

void DynamicFlow::restore(u32 arc) {
  graph_.assign(graph_.arcs[arc], capacity_[arc], capacity_[graph_.arcs[arc].reverse()]);
}

}  // namespace wbpr
