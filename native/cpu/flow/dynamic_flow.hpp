// A graph that is built once, and then solved for many terminals and capacities.
//
// The residual graph has every arc but the loops. Choosing terminals closes their arcs in both
// directions and turns them into excesses and deficits, which gives the graph that the methods
// expect. A change of capacity that leaves an arc with too much flow moves the surplus to the arc's
// ends, as an excess and a deficit. Either way the pseudoflow stays valid.
#pragma once

#include <vector>

#include "cpu/flow/plan.hpp"
#include "graph/network.hpp"

namespace wbpr {

class DynamicFlow {
 public:
  // The network's terminals must be kNone. Its tails and heads must outlive this object.
  DynamicFlow(const Network& network, Team& team, const Tuning& tuning);

  void set_capacity(u32 input_arc, i64 capacity);

  // Returns the value. With the terminals of the last solve, it goes on from that flow. The two
  // lists must be sorted, and have no vertex twice. Throws CapacityOverflow if a sum passes 63
  // bits.
  i64 solve(const std::vector<u32>& sources, const std::vector<u32>& sinks, Team& team);

  // These two describe the last solve, and need that no capacity has been set since.
  Buffer<u8> source_side(Team& team);
  Buffer<i64> pseudoflow() const;

  const std::vector<FlowMethod>& methods() const { return plan_.methods; }

 private:
  using Arc = ResidualGraph<u64>::Arc;
  enum Role : u8 { kInner, kSource, kSink };

  void remove_flow();
  void choose_terminals(const std::vector<u32>& sources, const std::vector<u32>& sinks);
  void add_terminal_capacity(u32 tail, u32 head, i64 amount);
  void add_excess(u32 u, i64 amount);
  void restore(u32 arc);

  const Network network_;
  ResidualGraph<u64> graph_;
  Buffer<u32> place_;     // The residual arc of each input arc.
  Buffer<u64> capacity_;  // Of each residual arc.
  Buffer<Role> role_;
  Plan<u64> plan_{graph_};
  std::vector<u32> sources_, sinks_;
  std::vector<u32>
      changed_;  // The vertices whose excess or arcs have changed since the last solve.
  Buffer<u8> is_changed_;
  Journal pushed_, joined_;  // Since the terminals were chosen.
  bool valid_ = false;       // Whether the graph holds a pseudoflow between these terminals.
};

}  // namespace wbpr
