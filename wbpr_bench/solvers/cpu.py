"""The `cpu` variant: the C++ solvers of native/cpu/."""

from __future__ import annotations

from wbpr_bench import _native
from wbpr_bench.network import Amounts, Bipartite, Network, Problem
from wbpr_bench.solvers.contract import Run, Settings, Solution
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.reduction import as_flow, with_overflow_retry


def prepare(problem: Problem, settings: Settings) -> Run:
    threads = settings.threads

    def max_flow(network: Network, meter: Meter) -> Solution:
        solved = _native.solve_max_flow(network, threads)

        def recover() -> Amounts:
            flow = solved.take_pseudoflow(network, threads)
            _native.balance_flow(network, flow, threads)
            return flow

        return Solution(solved.value(), recover)

    def max_matching(graph: Bipartite) -> Solution:
        size, ends = _native.solve_matching(graph, threads)
        return Solution(size, lambda: ends[: 2 * size].view("i4").reshape(-1, 2))

    if isinstance(problem, Bipartite):
        return lambda meter: max_matching(problem)
    return as_flow(with_overflow_retry(max_flow), problem)
