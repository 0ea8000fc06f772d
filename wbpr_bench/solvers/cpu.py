"""The `cpu` variant: the C++ solvers of native/cpu/."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wbpr_bench import _native
from wbpr_bench.network import MAX_VERTICES, Amounts, Bipartite, Ids, Network, Problem
from wbpr_bench.solvers.contract import Run, Settings, Solution, Threads
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.reduction import as_flow, with_overflow_retry

_ONE_THREAD = Threads(1)


def prepare(problem: Problem, settings: Settings) -> Run:
    threads = settings.threads

    def max_flow(network: Network, meter: Meter) -> Solution:
        solved = _native.solve_max_flow(network, threads)
        return _solution(solved, solved.value(), lambda: network, threads)

    def max_matching(graph: Bipartite) -> Solution:
        pairs = _pairs(*_native.solve_matching(graph, threads))
        return Solution(len(pairs), lambda: pairs)

    if isinstance(problem, Bipartite):
        return lambda meter: max_matching(problem)
    return as_flow(with_overflow_retry(max_flow), problem)


def solve_small(
    tails: Any, heads: Any, capacities: Any, source: Any, sink: Any
) -> tuple[Callable[[], Network], Solution] | None:
    """Solves a caller's arguments as they are, if they are small, plain and valid.

    Returns a function that makes the network from a private copy, and its solution.
    """
    are_arrays = type(tails) is type(heads) is type(capacities) is np.ndarray
    if not (are_arrays and type(source) is type(sink) is int and 0 <= source | sink < MAX_VERTICES):
        return None
    if not (found := _native.solve_small(tails, heads, capacities, source, sink)):
        return None
    solved, value, vertices, copy = found

    def network() -> Network:
        amounts, ends = np.frombuffer(copy, np.int64).reshape(2, -1)
        own_tails, own_heads = ends.view(np.int32).reshape(2, -1)
        return Network(vertices, own_tails, own_heads, amounts, source, sink)

    return network, _solution(solved, value, network, _ONE_THREAD)


def match_matrix(offsets: Ids, indices: Ids, columns: int, threads: Threads) -> Ids:
    """A maximum matching of a CSR matrix, as (row, column) pairs, with no copy of its indices."""
    return _pairs(*_native.match_matrix(offsets.view("u4"), indices.view("u4"), columns, threads))


def _solution(
    solved: _native.SolvedFlow, value: int, network: Callable[[], Network], threads: Threads
) -> Solution:
    def recover() -> Amounts:
        flow = solved.take_pseudoflow(given := network(), threads)
        _native.balance_flow(given, flow, threads)
        return flow

    return Solution(value, recover, lambda: solved.source_side(threads).view(bool))


def _pairs(size: int, ends: NDArray[np.uint32]) -> Ids:
    return ends[: 2 * size].view(np.int32).reshape(-1, 2)
