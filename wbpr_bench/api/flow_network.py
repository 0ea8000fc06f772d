"""`FlowNetwork`: one graph, and many questions about it."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wbpr_bench.api.call import Arcs, Call
from wbpr_bench.api.checks import OnHost, checked_positions, checked_terminals, per_arc
from wbpr_bench.api.history import Version
from wbpr_bench.api.results import FlowResult
from wbpr_bench.api.resuming import Resuming
from wbpr_bench.devices.gpu_arrays import as_cupy
from wbpr_bench.errors import InputError
from wbpr_bench.network import Ids
from wbpr_bench.scaling.floats import first_exponent
from wbpr_bench.solvers.kernels.adaptive import Adaptive
from wbpr_bench.solvers.kernels.device_problem import KeptArcs


class FlowNetwork:
    """A graph that is checked and built once, and then solved for many terminals and capacities.

    With `cpu`, a query with new terminals costs what it touches, and one with the terminals of the
    last query goes on from that flow. `adaptive` keeps the arcs on its device. Other variants, and
    Decimals and Fractions, are solved afresh each time. Threads may share a network.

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
        self._arcs = Arcs.checked(self._check, call.on_host(arrays))
        self._version = Version(self._arcs.capacities)
        self._resuming: Resuming | None = None
        if variant == "adaptive":
            call.prepare = Adaptive(KeptArcs()).prepare
        elif variant == "cpu" and self._arcs.capacities.dtype.kind == "i":
            self._resuming = Resuming(call, self._arcs, None, self._lock)

    def max_flow(self, source: int | Iterable[int], sink: int | Iterable[int]) -> FlowResult:
        """Finds a maximum flow under the present capacities, as the function `max_flow` does.

        The result stays right whatever is done to the network later. But if its `flow` or its
        `source_side` is first read after another query or an edit, that takes a solve of its own.
        """
        sources, sinks = checked_terminals(*_on_host(source, sink))
        with self._lock:
            resuming = self._resuming_for(sources, sinks)
            if result := resuming and resuming.max_flow(self._version, sources, sinks):
                return result
            if resuming and resuming.exponent is not None:
                self._resuming = None  # The next query chooses a unit that suits it.
            arcs = self._arcs._replace(capacities=self._version.copy())
        with self._call.gpu.made_current() if self._call.gpu else nullcontext():
            return self._call.max_flow(arcs, sources, sinks)

    def set_capacities(self, arcs: ArrayLike, capacities: ArrayLike) -> None:
        """Raises or lowers capacities.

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
        positions = checked_positions(arcs, len(self._arcs.tails))
        values, clipped = self._check.capacities(per_arc(capacities, len(positions)))
        if len(values) != len(positions):
            raise InputError("arcs and capacities must have the same length")
        if not len(positions):
            return
        with self._lock:
            kinds = self._arcs.capacities.dtype.kind + values.dtype.kind
            self._arcs = self._arcs._replace(clipped=self._arcs.clipped or clipped)
            if kinds not in ("ii", "ff", "fi"):
                self._change_type(positions, values)
                return
            values = values.astype(self._arcs.capacities.dtype, copy=False)
            self._version = self._version.edited(positions, values)
            if self._resuming:
                self._resuming.set_capacities(positions, values)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has the present capacities, and no flow."""
        with self._lock:
            arcs = self._arcs.tails, self._arcs.heads, self._version.copy()
            return FlowNetwork, (*arcs, *self._options)

    def _resuming_for(self, sources: list[int], sinks: list[int]) -> Resuming | None:
        """Floats get their unit, and so their residual graph, from the first query."""
        arcs = self._arcs
        if max(sources[-1], sinks[-1]) >= arcs.vertices:
            return None
        if not self._resuming and self._options[0] == "cpu" and arcs.capacities.dtype.kind == "f":
            exponent = first_exponent(arcs.capacities, np.isin(arcs.tails, sources))
            self._resuming = Resuming(self._call, arcs, exponent, self._lock)
        return self._resuming

    def _change_type(self, positions: Ids, values: NDArray[Any]) -> None:
        """Makes a new array of capacities. Earlier results keep the old one."""
        mixed = self._arcs.capacities.astype(np.result_type(self._arcs.capacities, values))
        mixed[positions] = values
        capacities, clipped = self._check.capacities(mixed)
        self._arcs = self._arcs._replace(
            capacities=capacities, clipped=self._arcs.clipped or clipped
        )
        self._version, self._resuming = Version(capacities), None


def _on_host(*arguments: Any) -> list[Any]:
    gpu, views = as_cupy(arguments)
    return list(map(gpu.download, views)) if gpu else views
