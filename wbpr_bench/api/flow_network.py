"""`FlowNetwork`: one graph, and many questions about it."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wbpr_bench.api.call import Arcs, Call
from wbpr_bench.api.checks import (
    OnHost,
    as_floats,
    as_int64,
    checked_positions,
    checked_terminals,
    per_arc,
)
from wbpr_bench.api.history import Version
from wbpr_bench.api.results import FlowResult
from wbpr_bench.api.resuming import Resuming
from wbpr_bench.devices.gpu_arrays import as_cupy
from wbpr_bench.errors import InputError
from wbpr_bench.network import Ids


class FlowNetwork:
    """A graph that is checked and built once, and then solved for many terminals and capacities.

    With `cpu` or `adaptive`, a query with the terminals of the last one goes on from that flow.
    With `cpu`, one with new terminals costs only what it touches. Other variants, and Decimals
    and Fractions, are solved afresh each time. Threads may share a network.

    Parameters
    ----------
    tails, heads, capacities, variant, device, threads
        As for `max_flow`. The arrays are copied.

    Examples
    --------
    >>> network = FlowNetwork([0, 0, 1, 2], [1, 2, 3, 3], [3, 2, 2, 5])
    >>> before = network.max_flow(0, 3)
    >>> network.set_capacities([2], [9])
    >>> network.max_flow(0, 3).value, network.max_flow([1, 2], 3).value
    (5, 14)
    >>> before.value, before.flow.tolist()
    (4, [2, 2, 2, 2])
    """

    def __init__(
        self,
        tails: ArrayLike,
        heads: ArrayLike,
        capacities: ArrayLike,
        variant: str = "cpu",
        device: str = "auto",
        threads: int | None = None,
    ) -> None:
        gpu, arrays = as_cupy((tails, heads, capacities))
        self._options, self._lock = (variant, device, threads), threading.RLock()
        self._call = call = Call(variant, device, threads, gpu)
        self._check = OnHost(call.threads)
        arrays = call.on_host(arrays)
        arcs = Arcs.checked(self._check, arrays)
        self._ends = arcs.vertices, arcs.tails, arcs.heads
        # An edit takes effect when this attribute is assigned, and so wholly or not at all.
        self._version = _unclipped(
            per_arc(arrays[2], len(arcs.tails)), arcs.capacities, arcs.clipped
        )
        # Unless it is None, it has the capacities of `_version`.
        self._resuming: Resuming | None = None
        if self._version.kind == "i":
            self._resuming = self._new_resuming(sources=[])

    def max_flow(self, source: int | Iterable[int], sink: int | Iterable[int]) -> FlowResult:
        """Finds a maximum flow under the present capacities, as the function `max_flow` does.

        The result stays right whatever is done to the network later. But if its `flow` or its
        `source_side` is first read after another query or an edit, that takes a solve of its own.
        """
        sources, sinks = checked_terminals(*_on_host(source, sink))
        with self._lock, self._call.on_its_gpu():
            resuming = self._resuming_for(sources, sinks)
            if result := resuming and resuming.max_flow(self._version, sources, sinks):
                return result
            capacities, kind = self._version.copy(), self._version.kind
        held = (capacities, False) if capacities.dtype.kind == kind else as_int64(capacities)
        arcs = Arcs(*self._ends, *held)
        with self._call.on_its_gpu():
            return self._call.max_flow(arcs, sources, sinks)

    def set_capacities(self, arcs: ArrayLike, capacities: ArrayLike) -> None:
        """Raises or lowers capacities. If it is interrupted, it changes all of them or none.

        Parameters
        ----------
        arcs : array_like of int
            Positions in the input. If one is repeated, its last capacity counts.
        capacities : array_like or number
            The new capacity of each of these arcs, or one number for all. If a network of integers
            is given floats, then all its capacities become floats.

        Raises
        ------
        ValueError
            If an argument is not acceptable. The network is then unchanged.
        """
        arcs, capacities = _on_host(arcs, capacities)
        positions = checked_positions(arcs, len(self._ends[1]))
        given = per_arc(capacities, len(positions))
        edit = _unclipped(given, *self._check.capacities(given))
        if len(values := edit.latest()) != len(positions):
            raise InputError("arcs and capacities must have the same length")
        if not len(positions):
            return
        with self._lock:
            array, kinds = self._version.latest(), self._version.kind + edit.kind
            if kinds in ("ff", "fi") or (kinds == "ii" and np.can_cast(values.dtype, array.dtype)):
                values = as_floats(values) if kinds == "fi" else values
                version, resuming = self._version.edited(positions, values), self._resuming
            else:
                version, resuming = self._in_another_type(positions, given, values), None
            self._resuming = None  # If this edit is interrupted, the next query builds it again.
            self._version = version
            if resuming:
                resuming.set_capacities(positions, values)
                self._resuming = resuming

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has the present capacities, and no flow."""
        with self._lock:
            return FlowNetwork, (*self._ends[1:], self._version.copy(), *self._options)

    def _resuming_for(self, sources: list[int], sinks: list[int]) -> Resuming | None:
        if max(sources[-1], sinks[-1]) >= self._ends[0]:
            return None
        self._resuming = self._resuming or self._new_resuming(sources)
        return self._resuming

    def _new_resuming(self, sources: list[int]) -> Resuming | None:
        """None if queries must be solved afresh."""
        if not self._call.solver.resumes or self._version.kind == "O":
            return None
        return Resuming(self._call, self._ends, self._version, sources, self._lock)

    def _in_another_type(self, positions: Ids, given: ArrayLike, checked: NDArray[Any]) -> Version:
        """An edit into a new array, whose type `max_flow` would choose for all the numbers."""
        array = self._version.latest()
        mixed = array.astype(np.result_type(array, checked))
        # Checked on their own, integers beside an infinity were rounded to floats.
        mixed[positions] = np.array(given, object) if mixed.dtype.kind == "O" else checked
        return _unclipped(mixed, *self._check.capacities(mixed))


def _unclipped(given: ArrayLike, checked: NDArray[Any], clipped: bool) -> Version:
    """Keeps an integer that is too large for int64, since a later edit may make it a float."""
    return Version(np.array(given, object) if clipped else checked, checked.dtype.kind)


def _on_host(*arguments: Any) -> list[Any]:
    gpu, views = as_cupy(arguments)
    return list(map(gpu.download, views)) if gpu else views
