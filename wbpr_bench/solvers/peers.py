"""Other libraries' solvers, each called in the fastest way that its Python interface offers."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from typing import Any

import numpy as np

from wbpr_bench import _native
from wbpr_bench.errors import UnsupportedError
from wbpr_bench.meter import Meter
from wbpr_bench.network import MAX_CAPACITY, Amounts, Bipartite, Ids, Network, Problem
from wbpr_bench.solvers.contract import Run, Settings, Solution, Solver, Threads
from wbpr_bench.solvers.reduction import as_flow

_INT32 = 2**31 - 1


def _ortools(library: Any, network: Network) -> Solution:
    solver = library.SimpleMaxFlow()
    arcs = solver.add_arcs_with_capacity(network.tails, network.heads, network.capacities)
    if solver.solve(network.source, network.sink) != solver.OPTIMAL:
        raise UnsupportedError("OR-Tools reports that the flow may overflow")

    def recover() -> Amounts:
        # OR-Tools does not solve at all if no arc reaches up to a terminal's number.
        if solver.optimal_flow() == 0:
            return np.zeros(len(arcs), np.int64)
        flow: Amounts = solver.flows(arcs)
        flow[(network.heads == network.source) | (network.tails == network.sink)] = 0
        _native.balance_flow(network, flow, Threads())
        return flow

    return Solution(solver.optimal_flow(), recover)


def _scipy(library: Any, network: Network) -> Solution:
    entries = (network.capacities.astype(np.int32), (network.tails, network.heads))
    matrix = library.csr_array(entries, shape=(network.vertices, network.vertices))
    return Solution(
        int(library.csgraph.maximum_flow(matrix, network.source, network.sink).flow_value)
    )


def _scipy_matching(library: Any, graph: Bipartite) -> Solution:
    entries = (np.ones(len(graph.left), bool), (graph.left, graph.right))
    matrix = library.csr_array(entries, shape=(graph.left_count, graph.right_count))
    mate = library.csgraph.maximum_bipartite_matching(matrix, perm_type="column")

    def pairs() -> Ids:
        rows = np.flatnonzero(mate >= 0)
        return np.column_stack([rows, mate[rows]]).astype(np.int32)

    return Solution(int(np.count_nonzero(mate >= 0)), pairs)


def _igraph(library: Any, network: Network) -> Solution:
    edges = np.column_stack([network.tails, network.heads])
    graph = library.Graph(network.vertices, edges, directed=True)
    capacities = network.capacities.astype(float).tolist()
    return Solution(int(graph.maxflow_value(network.source, network.sink, capacities)))


def _pymaxflow(library: Any, network: Network) -> Solution:
    tails, heads, capacities = network.tails, network.heads, network.capacities
    is_terminal = np.zeros(network.vertices, bool)
    is_terminal[[network.source, network.sink]] = True
    inner = np.flatnonzero(~(is_terminal[tails] | is_terminal[heads]) & (tails != heads))
    fed, drained = np.zeros((2, network.vertices), np.int64)
    for total, arcs, ends in (
        (fed, np.flatnonzero(tails == network.source), heads),
        (drained, np.flatnonzero(heads == network.sink), tails),
    ):
        np.add.at(total, ends[arcs], capacities[arcs])
    direct = int(fed[network.sink])
    fed[is_terminal] = drained[is_terminal] = 0
    graph = library.Graph[int](network.vertices, len(inner))
    nodes = graph.add_nodes(network.vertices)
    if len(inner):
        graph.add_edges(tails[inner], heads[inner], capacities[inner], np.zeros_like(inner))
    graph.add_grid_tedges(nodes, fed, drained)
    return Solution(direct + graph.maxflow())


def _hpf(library: Any, network: Network) -> Solution:
    solver = library.hpf(network.vertices, len(network.tails), capacity_type="int32")
    solver.add_node(network.vertices)
    solver.set_source(network.source)
    solver.set_sink(network.sink)
    ends = (network.tails.astype(np.uint32), network.heads.astype(np.uint32))
    solver.add_edges(*ends, network.capacities.astype(np.int32))
    solver.mincut()
    return Solution(int(solver.compute_maxflow()))


def _largest_sum(network: Network) -> float:
    """The largest of the totals at each terminal and between any two vertices."""
    from scipy.sparse import csr_array

    capacities = network.capacities.astype(float)
    ends = np.minimum(network.tails, network.heads), np.maximum(network.tails, network.heads)
    pairs = csr_array((capacities, ends), shape=(network.vertices, network.vertices))
    return float(
        max(
            capacities[network.tails == network.source].sum(),
            capacities[network.heads == network.sink].sum(),
            pairs.data.max(initial=0),
        )
    )


def _peer(
    name: str,
    summary: str,
    package: str,
    module: str,
    max_flow: Callable[[Any, Network], Solution],
    limit: int | None,
    max_matching: Callable[[Any, Bipartite], Solution] | None = None,
) -> Solver:
    def prepare(problem: Problem, settings: Settings) -> Run:
        try:
            library = importlib.import_module(module)
        except ImportError as error:
            raise UnsupportedError(
                f"{name} is not installed; run: pip install {package}"
            ) from error
        if isinstance(problem, Network) and limit and _largest_sum(problem) > limit:
            bits = limit.bit_length()
            raise UnsupportedError(f"{name} holds {bits} bits, and these capacities need more")

        def solve(network: Network, meter: Meter) -> Solution:
            solution = max_flow(library, network)
            if network.clipped and solution.value == MAX_CAPACITY:
                raise UnsupportedError(f"{name} has no infinite capacity")
            return solution

        if isinstance(problem, Bipartite) and max_matching:
            return lambda meter: max_matching(library, problem)
        return as_flow(solve, problem)

    return Solver(name, "peer", summary, prepare, package)


PEERS = (
    _peer(
        "ortools",
        "OR-Tools push-relabel",
        "ortools",
        "ortools.graph.python.max_flow",
        _ortools,
        None,
    ),
    _peer(
        "scipy",
        "SciPy's Dinic and Hopcroft-Karp",
        "scipy",
        "scipy.sparse",
        _scipy,
        _INT32,
        _scipy_matching,
    ),
    _peer("igraph", "igraph push-relabel", "igraph", "igraph", _igraph, 2**53 - 1),
    _peer("pymaxflow", "Boykov-Kolmogorov", "PyMaxflow", "maxflow", _pymaxflow, 2**62 - 1),
    _peer("hpf", "Hochbaum's pseudoflow (academic licence)", "thinhpf", "thinhpf", _hpf, _INT32),
)
