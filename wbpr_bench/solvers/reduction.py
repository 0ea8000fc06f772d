"""Lets a solver of plain networks take matchings, and capacities whose sums pass 64 bits."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from wbpr_bench import _native
from wbpr_bench.network import MAX_CAPACITY, Amounts, Bipartite, Ids, Network, Problem
from wbpr_bench.solvers.contract import Run, Solution
from wbpr_bench.solvers.meter import BUILDING, Meter

FlowMethod = Callable[[Network, Meter], Solution]

_OVERFLOW = "the maximum flow is unbounded or, in units of its last decimal place, exceeds 2^63 - 1"


def as_flow(method: FlowMethod, problem: Problem) -> Run:
    """Solves a network directly, and a matching on its unit network."""
    if isinstance(problem, Network):
        return lambda meter: method(problem, meter)

    def run(meter: Meter) -> Solution:
        with meter.phase(BUILDING):
            network = problem.as_network()
        return as_matching(method(network, meter), problem)

    return run


def as_matching(solution: Solution, graph: Bipartite) -> Solution:
    """The matching that a flow on graph.as_network() stands for."""
    if (recover := solution.recover) is None:
        return solution

    def pairs() -> Ids:
        used = np.flatnonzero(recover()[: len(graph.left)])
        return np.column_stack([graph.left[used], graph.right[used]])

    return Solution(solution.value, pairs)


def with_overflow_retry(method: FlowMethod) -> FlowMethod:
    """Retries a native method on a bounded network when a sum of capacities overflows."""

    def solve(network: Network, meter: Meter) -> Solution:
        try:
            solution = method(network, meter)
        except _native.CapacityOverflow:
            solution = _solve_bounded(method, network, meter)
        check_finite(solution.value, network.clipped)
        return solution

    return solve


def check_finite(value: int, clipped: bool) -> None:
    """Raises OverflowError if only clipping an infinite or huge capacity kept the value finite."""
    if clipped and value == MAX_CAPACITY:
        raise OverflowError(_OVERFLOW)


def _solve_bounded(method: FlowMethod, network: Network, meter: Meter) -> Solution:
    """Puts a new source and sink behind single arcs of MAX_CAPACITY, which bounds every excess."""
    source, sink = network.vertices, network.vertices + 1
    capacities = _clamp_parallel_arcs(network)
    capacities[(network.heads == network.source) | (network.tails == network.sink)] = 0
    bounded = Network(
        network.vertices + 2,
        np.append(network.tails, np.array([source, network.sink], np.int32)),
        np.append(network.heads, np.array([network.source, sink], np.int32)),
        np.append(capacities, [MAX_CAPACITY, MAX_CAPACITY]),
        source,
        sink,
    )
    solution = method(bounded, meter)
    recover = solution.recover
    assert recover is not None
    if solution.value < MAX_CAPACITY:
        return Solution(solution.value, lambda: recover()[:-2])
    flow = recover()[:-2]
    if _native.source_side(network, flow)[network.sink]:
        raise OverflowError(_OVERFLOW)
    return Solution(solution.value, lambda: flow)


def _clamp_parallel_arcs(network: Network) -> Amounts:
    """Lowers capacities so that no set of parallel arcs adds up to more than MAX_CAPACITY."""
    capacities = network.capacities.copy()
    keys = network.tails.astype(np.int64) << 32 | network.heads
    _, group, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    heavy = (sizes > 1) & (np.bincount(group, capacities) > 2.0**62)
    arcs = np.flatnonzero(heavy[group])
    arcs = arcs[np.argsort(group[arcs], kind="stable")]
    own = capacities[arcs].astype(object)
    before = np.cumsum(own) - own
    before -= before[np.searchsorted(group[arcs], group[arcs])]
    capacities[arcs] = np.minimum(own, np.maximum(MAX_CAPACITY - before, 0))
    return capacities
