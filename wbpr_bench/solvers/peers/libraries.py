"""Other libraries' solvers, each called in the fastest way that its Python interface offers.

Each adapter first puts the problem in the form that the library takes, and returns what is timed:
the library's own building and solving.
"""

from __future__ import annotations

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wbpr_bench import _native
from wbpr_bench.errors import UnsupportedError
from wbpr_bench.network import MAX_CAPACITY, Amounts, Bipartite, Ids, Network, Problem
from wbpr_bench.solvers.contract import Run, Settings, Solution, Solver, Threads
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.peers.inputs import fold, smaller_side_first, with_sums_below
from wbpr_bench.solvers.reduction import as_matching
from wbpr_bench.support.resources import code_hash

Timed = Callable[[], Solution]


def _ortools(library: Any, network: Network) -> Timed:
    def solve() -> Solution:
        solver = library.SimpleMaxFlow()
        arcs = solver.add_arcs_with_capacity(network.tails, network.heads, network.capacities)
        if solver.solve(network.source, network.sink) != solver.OPTIMAL:
            raise UnsupportedError("OR-Tools reports that the flow may overflow")
        if network.clipped and solver.optimal_flow() == MAX_CAPACITY:
            raise UnsupportedError("ortools has no infinite capacity")
        return Solution(solver.optimal_flow(), lambda: recover(solver, arcs))

    def recover(solver: Any, arcs: Ids) -> Amounts:
        # OR-Tools does not solve at all if no arc reaches up to a terminal's number.
        if solver.optimal_flow() == 0:
            return np.zeros(len(arcs), np.int64)
        flow: Amounts = solver.flows(arcs)
        flow[(network.heads == network.source) | (network.tails == network.sink)] = 0
        _native.balance_flow(network, flow, Threads())
        return flow

    return solve


def _scipy(library: Any, network: Network) -> Timed:
    entries = (network.capacities.astype(np.int32), (network.tails, network.heads))
    matrix = library.csr_array(entries, shape=(network.vertices, network.vertices))
    return lambda: Solution(
        int(library.csgraph.maximum_flow(matrix, network.source, network.sink).flow_value)
    )


def _scipy_matching(library: Any, graph: Bipartite) -> Timed:
    entries = (np.ones(len(graph.left), bool), (graph.left, graph.right))
    matrix = library.csr_array(entries, shape=(graph.left_count, graph.right_count))

    def solve() -> Solution:
        mate = library.csgraph.maximum_bipartite_matching(matrix, perm_type="column")
        return Solution(int(np.count_nonzero(mate >= 0)), lambda: pairs(mate))

    def pairs(mate: Ids) -> Ids:
        rows = np.flatnonzero(mate >= 0)
        return np.column_stack([rows, mate[rows]]).astype(np.int32)

    return solve


def _igraph(library: Any, network: Network) -> Timed:
    edges = np.column_stack([network.tails, network.heads])
    capacities = network.capacities.astype(float).tolist()

    def solve() -> Solution:
        graph = library.Graph(network.vertices, edges, directed=True)
        return Solution(int(graph.maxflow_value(network.source, network.sink, capacities)))

    return solve


def _pymaxflow(library: Any, network: Network) -> Timed:
    g = fold(network)

    def solve() -> Solution:
        graph = library.Graph[int](network.vertices, len(g.lows))
        nodes = graph.add_nodes(network.vertices)
        if len(g.lows):
            graph.add_edges(g.lows, g.highs, g.upward, g.downward)
        graph.add_grid_tedges(nodes, g.from_source_at, g.to_sink_at)
        return Solution(g.direct + graph.maxflow())

    return solve


def _hpf(library: Any, network: Network) -> Timed:
    ends = (network.tails.astype(np.uint32), network.heads.astype(np.uint32))
    capacities = network.capacities.astype(np.int32)

    def solve() -> Solution:
        solver = library.hpf(network.vertices, len(capacities), capacity_type="int32")
        solver.add_node(network.vertices)
        solver.set_source(network.source)
        solver.set_sink(network.sink)
        solver.add_edges(*ends, capacities)
        solver.mincut()
        return Solution(int(solver.compute_maxflow()))

    return solve


def _swapped(solution: Solution) -> Solution:
    recover = solution.recover
    return Solution(solution.value, recover and (lambda: recover()[:, ::-1].copy()))


@dataclass(frozen=True, kw_only=True)
class Library(Solver):
    """Its `capacity_bits` is set only if the library does not itself check for overflow."""

    is_peer: bool = True
    module: str
    max_flow: Callable[[Any, Network], Timed]
    max_matching: Callable[[Any, Bipartite], Timed] | None = None
    # Most index two residual arcs for each arc with signed 32-bit integers, and do not check. A
    # matching's network adds up to 200 million arcs.
    most_arcs = 800_000_000

    def code(self) -> object:
        return code_hash(Path(__file__), Path(__file__).with_name("inputs.py"))

    def prepare(self, problem: Problem, settings: Settings) -> Run:
        self.check_problem(problem)
        try:
            library = importlib.import_module(self.module)
        except ImportError as error:
            raise UnsupportedError(
                f"{self.name} is not installed; run: pip install {' '.join(self.packages)}"
            ) from error
        if isinstance(problem, Bipartite):
            return self._prepare_matching(library, problem)
        if self.capacity_bits is not None:
            bits = self.capacity_bits - 1
            if (lowered := with_sums_below(problem, 2**bits - 1)) is None:
                raise UnsupportedError(
                    f"{self.name} holds {bits} bits, and these capacities need more"
                )
            problem = lowered
        solve = self.max_flow(library, problem)
        return lambda meter: solve()

    def _prepare_matching(self, library: Any, problem: Bipartite) -> Run:
        (graph, swapped), direct = smaller_side_first(problem), self.max_matching
        solve = direct(library, graph) if direct else self.max_flow(library, graph.as_network())

        def run(meter: Meter) -> Solution:
            solution = solve() if direct else as_matching(solve(), graph)
            return _swapped(solution) if swapped else solution

        return run


PEERS = (
    Library(
        name="ortools",
        summary="OR-Tools push-relabel",
        packages=("ortools",),
        module="ortools.graph.python.max_flow",
        max_flow=_ortools,
    ),
    Library(
        name="scipy",
        summary="SciPy's Dinic and Hopcroft-Karp",
        packages=("scipy",),
        module="scipy.sparse",
        max_flow=_scipy,
        max_matching=_scipy_matching,
        capacity_bits=32,
    ),
    Library(
        name="igraph",
        summary="igraph push-relabel",
        packages=("igraph",),
        module="igraph",
        max_flow=_igraph,
        capacity_bits=54,  # It computes in doubles.
    ),
    Library(
        name="pymaxflow",
        summary="Boykov-Kolmogorov",
        packages=("PyMaxflow",),
        module="maxflow",
        max_flow=_pymaxflow,
        capacity_bits=63,
    ),
    Library(
        name="hpf",
        summary="Hochbaum's pseudoflow (academic licence)",
        packages=("thinhpf",),
        module="thinhpf",
        max_flow=_hpf,
        capacity_bits=32,
    ),
)
