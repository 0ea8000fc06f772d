"""Forecasts how long `sim` would take over a case, so that hopeless cases can be skipped.

A forecast is of the executor's own time on one 2 GHz core, from the graph's size alone. It can be
wrong by a factor of ten, and is never reported as a result.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from wbpr_bench.bench.request import Request
from wbpr_bench.datasets.catalogue import Graph, catalogue
from wbpr_bench.datasets.facts import GraphFacts
from wbpr_bench.solvers import window
from wbpr_bench.solvers.protocols import protocol
from wbpr_bench.support.resources import config

_MESH_SKEW = 0.5  # A flow network with less skew than this counts as a mesh, whose paths are long.
_MESHES = ("R1", "R2", "S0", "S1")
_REMEDY = "raise --sim-limit and --timeout"


@dataclass(frozen=True)
class Size:
    vertices: int
    arcs: int
    mesh: bool

    @classmethod
    def announced(cls, graph: Graph) -> Size | None:
        """The size of one of the paper's graphs, which is known before the graph is loaded."""
        if not graph.label:
            return None
        printed = config("paper")[graph.label]
        if sides := sum(printed.get("sides", ())):
            return cls(sides + 2, graph.counts["edges"] + sides, False)
        vertices, arcs = printed.get("size") or (graph.counts["vertices"], graph.counts["arcs"])
        return cls(vertices, arcs, graph.label in _MESHES)

    @classmethod
    def of(cls, facts: GraphFacts) -> Size:
        """The size of a loaded graph. If one was announced, it is that, so that the two agree."""
        listed = catalogue().get(facts["name"]) if facts["label"] else None
        mesh = facts["problem"] == "flow" and facts["skew"] < _MESH_SKEW
        return (listed and cls.announced(listed)) or cls(facts["vertices"], facts["arcs"], mesh)


def seconds(request: Request, size: Size) -> float:
    launch = request.sim_launch
    barrier = 0.3e-6 * launch.blocks * launch.threads
    # The paper's four kernels share one forecast, so that either all are skipped or none.
    one_round = 2 * barrier + 2e-6 * size.vertices
    if request.window:
        return window.length(size.vertices) * one_round
    depth = min(10, max(1, size.vertices**0.5 / 60)) if size.mesh else 1
    if request.variant == "adaptive":
        return depth * (4e-6 * size.arcs + 100 * barrier)
    if protocol(request.protocol).rounds:
        return depth * (12e-6 * size.arcs + 300 * barrier)
    return size.vertices * one_round


def objection(request: Request, size: Size) -> str | None:
    """Why a case should not be tried on `sim`, or None if it should."""
    if request.sim_limit is None or (needed := seconds(request, size)) <= request.sim_limit:
        return None
    return (
        f"sim would take about {_roughly(needed)}, and the limit is {request.sim_limit:g} s; "
        f"to try it, {_REMEDY}"
    )


def announcement(graphs: Sequence[Graph], requests: Sequence[Request]) -> list[str]:
    """Lines that list what a sweep on `sim` will skip, of the graphs whose sizes are known."""
    skipped: defaultdict[tuple[str, ...], list[str]] = defaultdict(list)
    kernels = [request for request in requests if request.solver().kind == "kernel"]
    for graph in graphs:
        size = Size.announced(graph)
        if slow := tuple(r.variant for r in kernels if size and objection(r, size)):
            skipped[slow].append(str(graph.label))
    if not skipped:
        return []
    count = sum(len(variants) * len(labels) for variants, labels in skipped.items())
    limit = max(request.sim_limit or 0 for request in kernels)
    return [
        f"skipping {count} of {len(graphs) * len(requests)} cases, which would each take sim over "
        f"{limit:g} s; to try them, {_REMEDY}",
        *(f"  {', '.join(variants)}: {' '.join(labels)}" for variants, labels in skipped.items()),
    ]


def _roughly(span: float) -> str:
    units = (("days", 86400), ("hours", 3600), ("minutes", 60))
    unit, length = next(((unit, n) for unit, n in units if span >= 2 * n), ("s", 1))
    return f"{float(f'{span / length:.2g}'):,g} {unit}"
