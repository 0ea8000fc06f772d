"""How long `sim` would keep a sweep waiting for a case, so that the hopeless ones can be skipped.

A forecast is of the executor's own time on one 2 GHz core, from the graph's size alone. It can
be out by a factor of ten, and is never a result.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from wbpr_bench.datasets.catalogue import Graph, catalogue
from wbpr_bench.solvers import window
from wbpr_bench.solvers.protocols import protocol
from wbpr_bench.support.resources import config

if TYPE_CHECKING:
    from wbpr_bench.bench.case import Request

_EVEN = 0.5  # A flow's degrees are this even in meshes, whose paths are long.
_MESHES = ("R1", "R2", "S0", "S1")
_REMEDY = "raise --sim-limit and --timeout"


@dataclass(frozen=True)
class Size:
    vertices: int
    arcs: int
    mesh: bool

    @classmethod
    def announced(cls, graph: Graph) -> Size | None:
        """What the catalogue tells of one of the paper's graphs before it is loaded."""
        if not graph.label:
            return None
        printed = config("paper")[graph.label]
        if sides := sum(printed.get("sides", ())):
            return cls(sides + 2, graph.counts["edges"] + sides, False)
        vertices, arcs = printed.get("size") or (graph.counts["vertices"], graph.counts["arcs"])
        return cls(vertices, arcs, graph.label in _MESHES)

    @classmethod
    def of(cls, facts: Mapping[str, Any]) -> Size:
        """From a record's `graph`. It agrees with what was announced."""
        listed = catalogue().get(facts["name"]) if facts["label"] else None
        mesh = facts["problem"] == "flow" and facts["skew"] < _EVEN
        return (listed and cls.announced(listed)) or cls(facts["vertices"], facts["arcs"], mesh)


def seconds(request: Request, size: Size) -> float:
    launch = request.sim_launch
    barrier = 0.3e-6 * launch.blocks * launch.threads
    # The paper's four share a forecast, so that none is skipped for its rivals to win.
    cycle = 2 * barrier + 2e-6 * size.vertices
    if request.window:
        return window.length(size.vertices) * cycle
    depth = min(10, max(1, size.vertices**0.5 / 60)) if size.mesh else 1
    if request.variant == "adaptive":
        return depth * (4e-6 * size.arcs + 100 * barrier)
    if protocol(request.protocol).cycles:
        return depth * (12e-6 * size.arcs + 300 * barrier)
    return size.vertices * cycle


def objection(request: Request, size: Size) -> str | None:
    """Why a case is not to be tried on `sim`."""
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
