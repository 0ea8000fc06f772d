"""Answers a FlowNetwork's queries on a residual graph that the solver keeps between them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wbpr_bench import _native
from wbpr_bench.api.call import Call
from wbpr_bench.api.checks import as_int64
from wbpr_bench.api.history import Version
from wbpr_bench.api.results import FlowResult
from wbpr_bench.network import MAX_CAPACITY, Amounts, Digraph, Ids, Mask, Network
from wbpr_bench.scaling import floats
from wbpr_bench.solvers.answer import Answer, Once
from wbpr_bench.solvers.bounded_flow import BoundedFlow
from wbpr_bench.solvers.contract import KeptFlow, Solution

_Terminals = tuple[list[int], list[int]]


class _Kept(NamedTuple):
    flow: KeptFlow
    exponent: int | None  # Floats are held in units of 2**exponent. For integers it is None.
    only_for: _Terminals | None  # If the flow is a BoundedFlow, its terminals.


class Resuming:
    """Its methods must be called under `lock`, which results also take when they read the graph.

    A query builds the graph again if floats need another unit, or if a sum passes 63 bits.
    """

    def __init__(
        self,
        call: Call,
        ends: tuple[int, Ids, Ids],
        version: Version,
        sources: list[int],
        lock: AbstractContextManager[object],
    ) -> None:
        """`ends` has the number of vertices, the tails and the heads. Floats get a unit that suits
        these sources."""
        self._call, self._ends, self._lock = call, ends, lock
        self._changes = 0  # Queries and edits. A result can read the graph until the next.
        self._kept = self._build(version, self._safe_exponent(version, sources))

    def set_capacities(self, positions: Ids, capacities: NDArray[Any]) -> None:
        self._changes += 1
        self._kept.flow.set_capacities(positions, self._units(capacities, self._kept.exponent))

    def max_flow(self, version: Version, sources: list[int], sinks: list[int]) -> FlowResult | None:
        """None if the flow is unbounded, or too large to keep."""
        self._changes += 1
        terminals = sources, sinks
        if self._kept.only_for not in (None, terminals):
            self._kept = self._build(version, self._safe_exponent(version, sources))
        value = self._solve(version, terminals)
        if value is None and (safe := self._safe_exponent(version, sources)) != self._kept.exponent:
            self._kept = self._build(version, safe)
            value = self._solve(version, terminals)
        while value is not None and (finer := self._finer_exponent(version, value)) is not None:
            self._kept = self._build(version, finer)
            value = self._solve(version, terminals)
        return None if value is None else self._result(value, version, terminals)

    def _build(
        self, version: Version, exponent: int | None, only_for: _Terminals | None = None
    ) -> _Kept:
        graph = Digraph(*self._ends, self._units(version.latest(), exponent))
        keep = partial(self._call.solver.keep_flow, settings=self._call.settings)
        flow = BoundedFlow(keep, graph, *only_for) if only_for else keep(graph)
        return _Kept(flow, exponent, only_for)

    def _solve(self, version: Version, terminals: _Terminals) -> int | None:
        """The value in units, or None if it is too large."""
        try:
            value = self._kept.flow.solve(*terminals, self._call.threads)
        except _native.CapacityOverflow:
            if self._kept.only_for:
                return None
            self._kept = self._build(version, self._kept.exponent, terminals)
            return self._solve(version, terminals)
        fits = value < MAX_CAPACITY if self._kept.exponent is None else floats.is_finite(value)
        return value if fits else None

    def _safe_exponent(self, version: Version, sources: list[int]) -> int | None:
        if version.kind != "f":
            return None
        return floats.first_exponent(version.latest(), np.isin(self._ends[1], sources))

    def _finer_exponent(self, version: Version, value: int) -> int | None:
        def cut() -> NDArray[Any]:
            side = self._kept.flow.source_side(self._call.threads).view(bool)
            crossing: NDArray[Any] = version.latest()[side[self._ends[1]] & ~side[self._ends[2]]]
            return crossing

        exponent = self._kept.exponent
        return None if exponent is None else floats.finer_exponent(exponent, value, cut)

    def _result(self, value: int, version: Version, terminals: _Terminals) -> FlowResult:
        exponent = self._kept.exponent

        def capacities() -> NDArray[Any]:
            with self._lock:
                return version.copy()

        def network() -> Network:
            graph = Digraph(*self._ends, self._units(capacities(), exponent))
            return graph.between_all(*terminals)

        scale = None if exponent is None else floats.FloatScale(capacities, exponent)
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
            side = if_unchanged(partial(self._kept.flow.source_side, threads))
            return afresh().source_side if side is None else side.view(bool)

        def recover() -> Amounts:
            if (flow := if_unchanged(self._kept.flow.pseudoflow)) is None:
                return afresh().witness()
            _native.balance_flow(network(), flow, threads)
            return flow

        return Answer(network, Solution(value, recover, cut))

    def _units(self, capacities: NDArray[Any], exponent: int | None) -> Amounts:
        if exponent is None:
            return as_int64(capacities)[0] if capacities.dtype.kind == "O" else capacities
        return floats.whole_units(capacities, exponent, self._call.threads)
