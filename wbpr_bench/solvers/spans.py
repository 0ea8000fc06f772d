"""The parts of a solve that an outside program's own time may cover, and our time for each."""

from __future__ import annotations

from collections.abc import Mapping

from wbpr_bench.solvers.meter import BUILDING

MILLISECONDS = {"s": 1000.0, "ms": 1.0, "us": 0.001}  # In each unit that a program may print.
WHOLE = "solve"
SPANS = {
    WHOLE: "the whole solve, from arrays in memory to the value",
    "search": "the solve without building the graph's layout and without the upload",
    "flow": "the solve without building the graph's layout and without the upload, but with "
    "returning stranded excess to the source",
    "kernels": "the push-relabel kernels only",
}


def span_ms(span: str, solve_ms: float, phases: Mapping[str, float]) -> float:
    """One of our solves, over a partial span. What the solver does not time apart stays in."""
    if span == "kernels":
        return phases.get("kernels", solve_ms)
    search = solve_ms - phases.get(BUILDING, 0) - phases.get("upload", 0)
    return search + phases.get("flow_recovery", 0) if span == "flow" else search
