"""Answers a FlowNetwork's queries on a residual graph that the solver keeps between them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

from numpy.typing import NDArray

from wbpr_bench import _native
from wbpr_bench.api.call import Call
from wbpr_bench.api.checks import as_int64
from wbpr_bench.api.history import Version
from wbpr_bench.api.results import FlowResult
from wbpr_bench.network import MAX_CAPACITY, Amounts, Digraph, Ids, Mask, Network
from wbpr_bench.scaling import floats
from wbpr_bench.solvers.answer import Answer, Once
from wbpr_bench.solvers.contract import Solution


class Resuming:
    """Its methods must be called under `lock`, which results also take when they read the graph."""

    def __init__(
        self,
        call: Call,
        ends: tuple[int, Ids, Ids],
        capacities: NDArray[Any],
        exponent: int | None,
        lock: AbstractContextManager[object],
    ) -> None:
        """`ends` has the number of vertices, the tails and the heads.

        Floats are held in units of 2**exponent. For integers the exponent is None.
        """
        self.exponent, self._call, self._ends, self._lock = exponent, call, ends, lock
        graph = Digraph(*ends, self._units(capacities))
        self._flow = call.solver.keep_flow(graph, call.settings)
        self._changes = 0  # Queries and edits. A result can read the graph until the next.

    def set_capacities(self, positions: Ids, capacities: NDArray[Any]) -> None:
        self._changes += 1
        self._flow.set_capacities(positions, self._units(capacities))

    def max_flow(self, version: Version, sources: list[int], sinks: list[int]) -> FlowResult | None:
        """None if a sum does not fit 63 bits, or if the unit of floats does not suit this flow."""
        self._changes += 1
        try:
            value = self._flow.solve(sources, sinks, self._call.threads)
        except _native.CapacityOverflow:
            return None
        if value == MAX_CAPACITY or (self.exponent is not None and not floats.is_precise(value)):
            return None

        def capacities() -> NDArray[Any]:
            with self._lock:
                return version.copy()

        def network() -> Network:
            return Digraph(*self._ends, self._units(capacities())).between_all(sources, sinks)

        scale = None if self.exponent is None else floats.FloatScale(capacities, self.exponent)
        if scale:
            scale.amount(value)  # This raises OverflowError if no float can hold the value.
        answer = self._answer(value, Once(network))
        return FlowResult(answer, scale, self._call.gpu, self._call.device)

    def _answer(self, value: int, network: Callable[[], Network]) -> Answer:
        """Its cut and its flow come from the graph or, once that has changed, from a new solve."""
        changes, threads = self._changes, self._call.threads

        @Once
        def afresh() -> Answer:
            with self._call.on_its_gpu():
                return self._call.solve(network())

        def if_unchanged(read: Callable[[], NDArray[Any]]) -> NDArray[Any] | None:
            with self._lock, self._call.on_its_gpu():
                return read() if self._changes == changes else None

        def cut() -> Mask:
            side = if_unchanged(partial(self._flow.source_side, threads))
            return afresh().source_side if side is None else side.view(bool)

        def recover() -> Amounts:
            if (flow := if_unchanged(self._flow.pseudoflow)) is None:
                return afresh().witness()
            _native.balance_flow(network(), flow, threads)
            return flow

        return Answer(network, Solution(value, recover, cut))

    def _units(self, capacities: NDArray[Any]) -> Amounts:
        if self.exponent is None:
            return as_int64(capacities)[0] if capacities.dtype.kind == "O" else capacities
        return floats.whole_units(capacities, self.exponent, self._call.threads)
