"""The `cpu` variant: the C++ solvers of native/cpu/."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wbpr_bench import _native
from wbpr_bench.network import MAX_VERTICES, Amounts, Bipartite, Digraph, Ids, Network, Problem
from wbpr_bench.solvers.contract import KeptFlow, Run, Settings, Solution, Solver, Threads
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.parameters import Choice, Number, Parameter
from wbpr_bench.solvers.reduction import as_flow, with_overflow_retry
from wbpr_bench.support.allowance import spare_bytes
from wbpr_bench.support.resources import code_hash

_ONE_THREAD = Threads(1)
# The values that each parameter of native/cpu/tuning.hpp may take.
_CHOICES: dict[str, type[Enum]] = {
    "flow_method": _native.FlowMethod,
    "matching_method": _native.MatchingMethod,
    "direction": _native.DirectionChoice,
}
_RANGES = {"turn_scale": (0, 10**6), "relabel_scale": (0.01, 1000), "spare_mib": (0, 10**9)}
# With fewer arcs, a second copy of the graph takes only a few MB, and it is not worth asking.
_ARCS_TO_ASK_FOR_MEMORY = 200_000


@dataclass(frozen=True, kw_only=True)
class Cpu(Solver):
    name: str = "cpu"
    summary: str = "Threaded C++ flow and matching"
    reads_arrays_in_place = resumes = True

    def code(self) -> object:
        return [_native.CPU_CODE, _native.GRAPH_CODE, code_hash(Path(__file__))]

    def options(self) -> dict[str, Parameter]:
        usual, options = _native.Tuning(), dict[str, Parameter]()
        for name, kind in _CHOICES.items():
            options[name] = Choice(getattr(usual, name).name, words=tuple(kind.__members__))
        for name, (least, most) in _RANGES.items():
            options[name] = Number(getattr(usual, name), least=least, most=most)
        return options

    def keep_flow(self, graph: Digraph, settings: Settings) -> KeptFlow:
        return _native.DynamicFlow(graph, settings.threads, self.tuning(graph))

    def prepare(self, problem: Problem, settings: Settings) -> Run:
        threads, tuning = settings.threads, self.tuning(problem)

        def max_flow(network: Network, meter: Meter) -> Solution:
            solved = _native.solve_max_flow(network, threads, tuning)
            return _solution(solved, solved.value(), lambda: network, threads)

        def max_matching(graph: Bipartite) -> Solution:
            size, ends, _ = _native.solve_matching(graph, threads, tuning)
            return Solution(size, lambda: _pairs(size, ends))

        if isinstance(problem, Bipartite):
            return lambda meter: max_matching(problem)
        return as_flow(with_overflow_retry(max_flow), problem)

    def tuning(self, problem: Digraph | Bipartite) -> _native.Tuning:
        """Its parameters, as the C++ takes them."""
        tuning = _native.Tuning()
        if isinstance(problem, Digraph) and len(problem.tails) >= _ARCS_TO_ASK_FOR_MEMORY:
            # The first copy of the graph is yet to be made, and the machine may have other work.
            tuning.spare_mib = spare_bytes() / 3 / 2**20
        for name, value in self.parameters.items():
            setattr(tuning, name, _CHOICES[name][str(value)] if name in _CHOICES else value)
        return tuning


CPU = Cpu()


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
