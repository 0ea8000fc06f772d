// The kernels that run before and after a solve. They check the caller's arrays, build the layouts
// and read the answer. Each reports to the host by writing to Control (arguments.cuh), and
// wbpr_bench/solvers/kernels/layouts.py launches them.
#include "layouts/build_bcsr.cuh"
#include "layouts/build_bipartite.cuh"
#include "layouts/build_linked.cuh"
#include "layouts/build_rcsr.cuh"
#include "layouts/recovery.cuh"

// Reports the total excess of a maximum preflow, which is what could not reach the sink.
DEVICE void sum_excess(const Arguments& args) {
  u64 sum = 0;
  each_by_thread(args.vertices, [&](u32 u) { sum += greater(load(&args.excess[u]), i64{0}); });
  add_up(&args.control->total, sum);
}

KERNEL(layout_copy_32, Arguments, copy_checked<u32>)
KERNEL(layout_copy_64, Arguments, copy_checked<u64>)
KERNEL(layout_count_rcsr, Arguments, count_rcsr)
KERNEL(layout_forward_rcsr_32, Arguments, forward_rcsr<u32>)
KERNEL(layout_forward_rcsr_64, Arguments, forward_rcsr<u64>)
KERNEL(layout_reverse_rcsr_32, Arguments, reverse_rcsr<u32>)
KERNEL(layout_reverse_rcsr_64, Arguments, reverse_rcsr<u64>)
KERNEL(layout_count_bcsr, Arguments, count_bcsr)
KERNEL(layout_fill_bcsr, Arguments, fill_bcsr)
KERNEL(layout_sum_bcsr_32, Arguments, sum_bcsr<u32>)
KERNEL(layout_sum_bcsr_64, Arguments, sum_bcsr<u64>)
KERNEL(layout_count_linked, Arguments, count_linked)
KERNEL(layout_sum_wide, Arguments, sum_wide)
KERNEL(layout_fill_linked_32, Arguments, fill_linked<u32>)
KERNEL(layout_fill_linked_64, Arguments, fill_linked<u64>)
KERNEL(layout_sum_excess, Arguments, sum_excess)
KERNEL(layout_bipartite, Arguments, build_bipartite)
KERNEL(layout_count_pairs, Arguments, count_pairs)
KERNEL(layout_pairs, Arguments, write_pairs<false>)
KERNEL(layout_pairs_swapped, Arguments, write_pairs<true>)
KERNEL(layout_sink_flows, Arguments, write_sink_flows)
KERNEL(layout_arc_flows_32, Arguments, write_arc_flows<u32>)
KERNEL(layout_arc_flows_64, Arguments, write_arc_flows<u64>)
