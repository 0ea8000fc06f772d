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
ANY = "(WrongAnswerError|AssertionError|KernelFaultError): "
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
    "flow: non-atomic subtraction": in_adaptive(
        "adaptive/methods/flow.cuh",
        "atomic_add(&args_.excess[vertex.number], -i64(move.sent))",
        plain_add("&args_.excess[vertex.number]", "-i64(move.sent)"),
        ANY,
    ),
    "flow: a swap that lost a race counts as made": in_adaptive(
        "adaptive/linked.cuh", "for (; found != from.word; found", "for (; false; found", ANY
    ),
    "flow: a wide swap that lost a race counts as made": in_adaptive(
        "adaptive/linked.cuh", "for (; found != from.residual; found", "for (; false; found", ANY
    ),
    "flow: opposite pushes leave an arc's bit wrong": in_adaptive(
        "adaptive/linked.cuh",
        "if (is_open(reverse, false) != is_open(from.word, true))",
        "if (false)",
        "AssertionError: an arc is wrong about its reverse",
    ),
    "flow: a search that saw flow move ends the solve": in_adaptive(
        "adaptive/plan.cuh", "(search_is_over && is(kNothingMoved))", "search_is_over"
    ),
    "queue: a task that does not fit is lost": in_adaptive(
        "adaptive/block_queue.cuh", "return list.append(task);", "return true;", ANY
    ),
    "matching: non-atomic exchange": in_adaptive(
        "adaptive/methods/matching.cuh",
        "atomic_exchange(mates_.of(move.right), own)",
        plain_add("mates_.of(move.right)", "own - old"),
        "WrongAnswerError: |AssertionError: the solve does not end",
    ),
    "matching: a vertex is dropped though it could be matched": in_adaptive(
        "adaptive/methods/matching.cuh", "mate.length() != 1", "mate.length() == 0"
    ),
    "search: bottom-up gives up on long rows": in_adaptive(
        "adaptive/search.cuh", "parent.label >= unreached && rest.begin < rest.end", "false"
    ),
    "cut: searched the wrong way": in_adaptive(
        "adaptive/methods/cut.cuh", "labels, !args.reversed)", "labels, args.reversed)"
    ),
    "edit: a narrow arc is not told of its reverse": in_layout(
        "layouts/edits.cuh",
        "      store(edge.backward, layout_.knowing_reverse(backward, forward));\n",
        "",
        "AssertionError: an arc is wrong about its reverse",
    ),
    "edit: a wide arc's surplus stays on its reverse": in_layout(
        "layouts/edits.cuh",
        "add_to(edge.backward, rest);",
        "if (kNarrow) add_to(edge.backward, rest);",
        ANY,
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
        "layouts/build_linked.cuh", "number_edges();\n  grid_barrier();", "number_edges();", ANY
    ),
    "fill_linked: both narrow arcs get one capacity": in_layout(
        "layouts/build_linked.cuh", "sums >> 32, sums)", "sums, sums)"
    ),
    "fill_linked: both wide arcs on one side": in_layout(
        "layouts/build_linked.cuh", "2 * edge + 1", "2 * edge"
    ),
    "sum_excess: non-atomic sum": in_layout(
        "layouts/layout.cu",
        "add_up(&args.control->total, sum)",
        plain_add("&args.control->total", "sum"),
        variant="vc-bcsr",
    ),
    "bipartite: rows that are needed are left empty": in_layout(
        "layouts/build_bipartite.cuh", "row.length() > 0 &&", "row.length() > 1 &&", ANY
    ),
    "pairs: the sides stay swapped": in_layout(
        "layouts/build_bipartite.cuh", "kSwapped ? pack(left, right) : ", ""
    ),
    "sink_flows: dropped barrier": in_layout(
        "layouts/recovery.cuh", "i, flow);\n  });\n  grid_barrier();", "i, flow);\n  });"
    ),
    "arc_flows: non-atomic take": in_layout(
        "layouts/recovery.cuh",
        "atomic_cas(pool, seen, Word(seen - sign * amount))",
        "(store(pool, Word(seen - sign * amount)), seen)",
    ),
}
