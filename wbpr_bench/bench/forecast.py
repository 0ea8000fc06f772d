"""Forecasts how long a case will take, to order a sweep and to skip what is hopeless.

A forecast comes from the graph's size alone, or from the paper's printed time. It can be wrong by a
factor of ten, and is never reported as a result.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from wbpr_bench.bench.request import USUAL_TIMEOUT, Request
from wbpr_bench.datasets.catalogue import Graph, catalogue
from wbpr_bench.datasets.facts import GraphFacts
from wbpr_bench.datasets.generators import expected_arcs
from wbpr_bench.errors import InputError
from wbpr_bench.solvers import window
from wbpr_bench.solvers.protocols import protocol
from wbpr_bench.support.resources import config

_MESH_SKEW = 0.5  # A flow network with less skew than this counts as a mesh, whose paths are long.
_MESHES = ("R1", "R2", "S0", "S1")
_REMEDY = "raise --sim-limit and --timeout"
_TIMEOUT_MARGIN = 4  # Over a printed time. It allows for a slower GPU, and for the global relabels.

# Seconds to start a turn's process and load its solver, and seconds per arc: on each device, and
# on the host for our solver and for others'.
_START = {"sim": 0.3, "ours": 0.3, "others": 0.8, "cuda": 2.0}
_SOLVE_PER_ARC = {"ours": 0.05e-6, "others": 0.5e-6, "cuda": 0.05e-6}
_CERTIFY_PER_ARC = 0.05e-6
_PARSE_PER_ARC = 0.4e-6
_GPU_ROUND = 20e-6
_FILE_BYTES_PER_ARC = 10


@dataclass(frozen=True)
class Size:
    vertices: int
    arcs: int
    mesh: bool
    label: str | None = None

    @property
    def depth(self) -> float:
        """How many times more work an arc takes here than in a graph whose paths are short."""
        return min(10, max(1, self.vertices**0.5 / 60)) if self.mesh else 1

    @classmethod
    def announced(cls, graph: Graph) -> Size | None:
        """The size of one of the paper's graphs, which is known before the graph is loaded."""
        if not graph.label:
            return None
        printed = config("paper")[graph.label]
        if sides := sum(printed.get("sides", ())):
            return cls(sides + 2, graph.counts["edges"] + sides, False, graph.label)
        vertices, arcs = printed.get("size") or (graph.counts["vertices"], graph.counts["arcs"])
        return cls(vertices, arcs, graph.label in _MESHES, graph.label)

    @classmethod
    def guessed(cls, graph: Graph) -> Size | None:
        """The best guess that needs no loading. There is none if the graph is badly described."""
        if graph.label:
            return cls.announced(graph)
        arcs = graph.counts.get("arcs") or graph.counts.get("edges")
        if graph.file:
            arcs = graph.file.stat().st_size // _FILE_BYTES_PER_ARC
        elif graph.family:
            with suppress(InputError):  # Loading the graph will report this.
                arcs = expected_arcs(graph.family, graph.parameters)
        return None if arcs is None else cls(arcs // 8, arcs, False)

    @classmethod
    def of(cls, facts: GraphFacts) -> Size:
        """The size of a loaded graph. If one was announced, it is that, so that the two agree."""
        listed = catalogue().get(facts["name"]) if facts["label"] else None
        mesh = facts["problem"] == "flow" and facts["skew"] < _MESH_SKEW
        return (listed and cls.announced(listed)) or cls(facts["vertices"], facts["arcs"], mesh)


def loading(size: Size) -> float:
    """The seconds to read or generate a graph that is not in the cache."""
    return _PARSE_PER_ARC * size.arcs


def turn(request: Request, device: str, size: Size, solve: float | None = None) -> float:
    """The seconds of one turn, with kernels on `device`. `solve` is a solve's, if it is known."""
    solver = request.solver
    where = device if solver.on_device else "others" if solver.is_peer else "ours"
    if solve is None:
        solve = on_sim(request, size) if where == "sim" else _timed(request, where, size)
    solve = min(request.timeout, solve + _CERTIFY_PER_ARC * size.arcs)
    warm_up = solve if solve < 1 and where != "sim" else 0
    return _START[where] + warm_up + solve


def _timed(request: Request, where: str, size: Size) -> float:
    if request.window:
        return window.length(size.vertices) * _GPU_ROUND
    if request.solver.follows_protocol and not protocol(request.protocol).rounds:
        if size.label and (column := request.solver.paper_column) is not None:
            return float(config("paper")[size.label]["ms"][column] / 1000)
        return size.vertices * _GPU_ROUND
    return size.depth * _SOLVE_PER_ARC[where] * size.arcs


def on_sim(request: Request, size: Size) -> float:
    """The executor's own seconds for one solve, on one 2 GHz core."""
    launch = request.sim_launch
    barrier = 0.12e-6 * launch.blocks * launch.threads
    # The paper's four kernels share one forecast, so that either all are skipped or none.
    one_round = 2 * barrier + 2e-6 * size.vertices
    if request.window:
        return window.length(size.vertices) * one_round
    if not request.solver.follows_protocol:
        return size.depth * (4e-6 * size.arcs + 100 * barrier)
    if protocol(request.protocol).rounds:
        return size.depth * (12e-6 * size.arcs + 300 * barrier)
    return size.vertices * one_round


def fitting_timeout(graph: Graph) -> float:
    """The usual timeout, or a longer one if either version of the paper prints a time near it."""
    printed = config("paper").get(graph.label or "")
    slowest = max(*printed["ms"], *printed["hpec"]["ms"]) / 1000 if printed else 0
    return float(max(USUAL_TIMEOUT, math.ceil(_TIMEOUT_MARGIN * slowest)))


def objection(request: Request, size: Size) -> str | None:
    """Why a case should not be tried on `sim`, or None if it should."""
    if request.sim_limit is None or (needed := on_sim(request, size)) <= request.sim_limit:
        return None
    return (
        f"sim would take about {roughly(needed)}, and the limit is {request.sim_limit:g} s; "
        f"to try it, {_REMEDY}"
    )


def announcement(cases: Sequence[tuple[Graph, Request]]) -> list[str]:
    """Lines that list what a sweep on `sim` will skip, of the graphs whose sizes are known."""
    slow: defaultdict[str, list[Request]] = defaultdict(list)  # By label.
    for graph, request in cases:
        size = Size.announced(graph)
        if request.solver.on_device and size and objection(request, size):
            slow[str(graph.label)].append(request)
    if not slow:
        return []
    labels: defaultdict[str, list[str]] = defaultdict(list)  # By the variants that are skipped.
    for label, requests in slow.items():
        labels[", ".join(request.title for request in requests)].append(label)
    skipped = [request for requests in slow.values() for request in requests]
    limit = max(request.sim_limit or 0 for request in skipped)
    return [
        f"skipping {len(skipped)} of {len(cases)} cases, which would each take sim over "
        f"{limit:g} s; to try them, {_REMEDY}",
        *(f"  {variants}: {' '.join(alike)}" for variants, alike in labels.items()),
    ]


def roughly(span: float) -> str:
    """Seconds as words, to two digits."""
    units = (("days", 86400), ("hours", 3600), ("minutes", 60))
    unit, length = next(((unit, n) for unit, n in units if span >= 2 * n), ("s", 1))
    return f"{float(f'{span / length:.2g}'):,g} {unit}"
