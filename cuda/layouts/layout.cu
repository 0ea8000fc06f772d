// The kernels that run before and after a solve. They check the caller's arrays, build the layouts
// and read the answer. Each reports to the host by writing to Control (arguments.cuh), and
// wbpr_bench/solvers/kernels/layouts.py launches them.
#include "layouts/build_bcsr.cuh"
#include "layouts/build_bipartite.cuh"
#include "layouts/build_linked.cuh"
#include "layouts/build_rcsr.cuh"
#include "layouts/edits.cuh"
#include "layouts/recovery.cuh"

// Reports the total excess of a maximum preflow, which is what could not reach the sink.
DEVICE void sum_excess(const LayoutArguments& args) {
  u64 sum = 0;
  each_by_thread(args.vertices, [&](u32 u) { sum += greater(load(&args.excess[u]), i64{0}); });
  add_up(&args.control->total, sum);
}

KERNEL(layout_copy_32, LayoutArguments, copy_checked<u32>)
KERNEL(layout_copy_64, LayoutArguments, copy_checked<u64>)
KERNEL(layout_count_rcsr, LayoutArguments, count_rcsr)
KERNEL(layout_forward_rcsr_32, LayoutArguments, forward_rcsr<u32>)
KERNEL(layout_forward_rcsr_64, LayoutArguments, forward_rcsr<u64>)
KERNEL(layout_reverse_rcsr_32, LayoutArguments, reverse_rcsr<u32>)
KERNEL(layout_reverse_rcsr_64, LayoutArguments, reverse_rcsr<u64>)
KERNEL(layout_count_bcsr, LayoutArguments, count_bcsr)
KERNEL(layout_fill_bcsr, LayoutArguments, fill_bcsr)
KERNEL(layout_sum_bcsr_32, LayoutArguments, sum_bcsr<u32>)
KERNEL(layout_sum_bcsr_64, LayoutArguments, sum_bcsr<u64>)
KERNEL(layout_count_linked, LayoutArguments, count_linked)
KERNEL(layout_sum_wide, LayoutArguments, sum_wide)
KERNEL(layout_fill_linked_32, LayoutArguments, fill_linked<u32>)
KERNEL(layout_fill_linked_64, LayoutArguments, fill_linked<u64>)
KERNEL(layout_edit_linked_32, LayoutArguments, edit_linked<u32>)
KERNEL(layout_edit_linked_64, LayoutArguments, edit_linked<u64>)
KERNEL(layout_sum_excess, LayoutArguments, sum_excess)
KERNEL(layout_bipartite, LayoutArguments, build_bipartite)
KERNEL(layout_pairs, LayoutArguments, write_pairs<false>)
KERNEL(layout_pairs_swapped, LayoutArguments, write_pairs<true>)
KERNEL(layout_sink_flows, LayoutArguments, write_sink_flows)
KERNEL(layout_arc_flows_32, LayoutArguments, write_arc_flows<u32>)
KERNEL(layout_arc_flows_64, LayoutArguments, write_arc_flows<u64>)
