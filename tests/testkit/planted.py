"""Bugs for the race tests to catch. Every kernel has one."""

from typing import NamedTuple


class Bug(NamedTuple):
    variant: str
    kernels: str  # The file to build,
    file: str  # and the one to edit.
    old: str
    new: str
    symptom: str = "WrongAnswerError: "  # A pattern for the exception that shows the bug.


def plain_add(address, amount):
    """Stands for atomic_add(address, amount)."""
    return (
        f"[&](auto* at) {{ const auto old = load_coherent(at); store(at, old + ({amount})); "
        f"return old; }}({address})"
    )


def in_adaptive(*edit):
    return Bug("adaptive", "adaptive/adaptive.cu", *edit)


def in_layout(*edit, variant="adaptive"):
    return Bug(variant, "layouts/layout.cu", *edit)


ENDLESS = "(AssertionError|KernelFaultError): .*the solve does not end"
TC, VC = "thread_centric.cu", "vertex_centric.cu"
PLANTED = {
    "dropped barrier": Bug("vc-bcsr", VC, VC, "    rounds.barrier();\n", ""),
    "non-atomic update": Bug(
        *("tc-rcsr", TC, "lock_free.cuh"),
        "atomic_add(&layout.args.excess[arc.head], i64(amount))",
        plain_add("&layout.args.excess[arc.head]", "i64(amount)"),
    ),
    "excess read twice": Bug(
        *("tc-bcsr", TC, "lock_free.cuh"),
        "lesser(excess, capacity)",
        "excess < capacity ? load_coherent(&layout.args.excess[u]) : capacity",
    ),
    "off-by-one in the binary search": Bug("vc-bcsr", VC, "bcsr.cuh", "<= tail", "< tail"),
    "thread that returns early": Bug(
        *("tc-rcsr", TC, TC),
        "  Rounds rounds(args);\n",
        "  Rounds rounds(args);\n  if (thread_index() >= args.vertices) return;\n",
        "KernelFaultError: .* has returned",
    ),
    "flow: non-atomic exchange": in_adaptive(
        "adaptive/flow.cuh",
        "atomic_exchange(&layout_.args.excess[id], 0)",
        plain_add("&layout_.args.excess[id]", "-old"),
    ),
    "flow: a send that lost a race counts as made": in_adaptive(
        "adaptive/linked.cuh", "if (residual(found) < amount) return kNone;", "break;"
    ),
    "flow: overlapping visits both fill a wide arc": in_adaptive(
        "adaptive/linked.cuh", "      if (found < amount) return kNone;\n", ""
    ),
    "flow: opposite pushes leave an arc's bit wrong": in_adaptive(
        "adaptive/linked.cuh",
        "if (was_open != is_open(arc.word, true))",
        "if (was_open && false)",
        "AssertionError: an arc is wrong about its reverse",
    ),
    "flow: a search that ran beside pushes ends the solve": in_adaptive(
        "adaptive/plan.cuh", "(frontier == 0 && is(kNoneActiveSince))", "frontier == 0"
    ),
    "matching: non-atomic bid": in_adaptive(
        "adaptive/matching.cuh",
        "if (!vertices_.replace(choice, seen, {id, height, stamp, false})) return true;",
        "vertices_.set_state(choice, {id, height, stamp, false});",
    ),
    "matching: a left vertex keeps the mate that it lost": in_adaptive(
        "adaptive/matching.cuh", "    atomic_add(vertices_.link(seen.link), kNone - choice);\n", ""
    ),
    "search: bottom-up gives up on long rows": in_adaptive(
        "adaptive/search.cuh", "parent.height == kNone && parent.arc < row.end", "false"
    ),
    "cut: searched backwards": in_adaptive(
        "adaptive/cut.cuh", "LinkedSearch<Residual, true>", "LinkedSearch<Residual, false>"
    ),
    "copy: capacities cut to 32 bits": in_layout(
        "layouts/input.cuh", "Output(lesser(value, kMost))", "Output(u32(lesser(value, kMost)))"
    ),
    "count_rcsr: a wide capacity is missed": in_layout(
        "layouts/build_csr.cuh", "arc.capacity >> 32", "arc.capacity >> 62", variant="vc-rcsr"
    ),
    "reverse_rcsr: rows taken to be in the same order": in_layout(
        "layouts/build_rcsr.cuh", "index[j], forward)", "index[j], j)", variant="vc-rcsr"
    ),
    "forward_rcsr: capacities left in the input's order": in_layout(
        "layouts/build_rcsr.cuh", "load(&args.pairs[a]).y", "a", ENDLESS, variant="vc-rcsr"
    ),
    "count_bcsr: an edge is kept twice": in_layout(
        "layouts/build_bcsr.cuh", "i == 0 || ", "i < 2 || ", variant="vc-bcsr"
    ),
    "fill_bcsr: a vertex lists itself as its lower neighbours": in_layout(
        "layouts/build_bcsr.cuh", "], edge.x);", "], edge.y);", ENDLESS, variant="vc-bcsr"
    ),
    "sum_bcsr: non-atomic sum": in_layout(
        "layouts/build_bcsr.cuh",
        "atomic_add(residual(arc.tail, arc.head), capacity)",
        plain_add("residual(arc.tail, arc.head)", "capacity"),
        variant="vc-bcsr",
    ),
    "count_linked: non-atomic fold": in_layout(
        "layouts/build_linked.cuh",
        "atomic_add(&args.excess[arc.head], arc.capacity)",
        plain_add("&args.excess[arc.head]", "arc.capacity"),
    ),
    "count_linked: non-atomic sum": in_layout(
        "layouts/build_linked.cuh",
        "atomic_add(&args.capacities[first.arc], share_of(arc, first))",
        plain_add("&args.capacities[first.arc]", "share_of(arc, first)"),
    ),
    "sum_wide: dropped barrier": in_layout(
        "layouts/build_linked.cuh", "u64{0});\n  grid_barrier();", "u64{0});"
    ),
    "fill_linked: both narrow arcs get one capacity": in_layout(
        "layouts/build_linked.cuh", "sums >> 32, sums)", "sums, sums)"
    ),
    "fill_linked: both wide arcs on one side": in_layout(
        "layouts/build_linked.cuh", "u.row, 2 * edge + 1", "u.row, 2 * edge"
    ),
    "sum_excess: non-atomic sum": in_layout(
        "layouts/layout.cu",
        "add_up(&args.control->total, sum)",
        plain_add("&args.control->total", "sum"),
    ),
    "bipartite: a vertex starts matched": in_layout(
        "layouts/build_bipartite.cuh", "{begin, end}, kNone)", "{begin, end}, 0)"
    ),
    "count_pairs: a free vertex is counted": in_layout(
        "layouts/build_bipartite.cuh",
        "pairs += mate_of_right(args, right) != kNone",
        "pairs += mate_of_right(args, right) != kNone || right == 0",
    ),
    "pairs: the sides stay swapped": in_layout(
        "layouts/build_bipartite.cuh", "kSwapped ? pack(left, right) : ", ""
    ),
    "sink_flows: dropped barrier": in_layout(
        "layouts/recovery.cuh", "false}); });\n  grid_barrier();", "false}); });"
    ),
    "arc_flows: non-atomic take": in_layout(
        "layouts/recovery.cuh",
        "atomic_cas(pool, seen, Word(seen - sign * amount))",
        "(store(pool, Word(seen - sign * amount)), seen)",
    ),
}
