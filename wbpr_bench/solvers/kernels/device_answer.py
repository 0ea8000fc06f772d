"""`adaptive` on arrays that are on the device already, with answers that stay there."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from wbpr_bench.certificate import certify
from wbpr_bench.devices.contract import Device, Memory
from wbpr_bench.network import MAX_CAPACITY
from wbpr_bench.solvers.answer import Answer, known_answer
from wbpr_bench.solvers.kernels import adaptive
from wbpr_bench.solvers.kernels.device_problem import ResidentBipartite, ResidentNetwork
from wbpr_bench.solvers.kernels.workspace import Workspace
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.reduction import OVERFLOW

Scope = Callable[[], AbstractContextManager[object]]  # Makes the device the current one.


def private_copy(device: Device, array: Any, address: int, bits: int) -> tuple[Memory, int]:
    """A copy of 1-D integers as int32 or int64, and their largest, read as 64 unsigned bits.

    An entry that is negative or too large is copied as the type's largest value.
    """
    space = Workspace(device, Meter())
    space.allocate(output=(len(array), f"i{bits // 8}"))
    space.set(given=address, stride=array.strides[0], input_count=len(array))
    space.set(item_bytes=array.itemsize, is_signed=array.dtype.kind == "i")
    return space.memory["output"], space.report(f"copy_{bits}").largest


class FlowAnswer:
    """As an Answer. Raises CapacityOverflow if a sum of capacities passes 64 bits."""

    def __init__(
        self, device: Device, network: ResidentNetwork, scope: Scope = nullcontext
    ) -> None:
        self._device, self._network, self._scope = device, network, scope
        space = Workspace(device, Meter())
        self.value = adaptive.solve_flow(space, network)
        if network.clipped and self.value == MAX_CAPACITY:
            raise OverflowError(OVERFLOW)
        self._space: Workspace | None = space
        self._bits = 8 * space.memory["residual"].array.itemsize
        self._side: Memory | None = None
        self._flow: Memory | None = None
        self._lock = threading.Lock()

    @property
    def source_side(self) -> Any:
        with self._lock, self._scope():
            return self._find_side().array

    @property
    def flow(self) -> Any:
        with self._lock, self._scope():
            return self._find_flow().array

    def certify(self) -> None:
        """The proof shares nothing with the solver, so it runs on the host."""
        with self._lock, self._scope():
            flow, side = map(self._device.download, (self._find_flow(), self._find_side()))
            certify(self._network.on_host(self._device), self.value, flow, side)

    def on_host(self) -> Answer:
        with self._lock, self._scope():
            flow = self._device.download(self._find_flow())
            return known_answer(self._network.on_host(self._device), self.value, flow)

    def _find_side(self) -> Memory:
        if self._side is None:
            assert self._space is not None
            self._space.allocate(output=(self._network.vertices, np.bool_))
            adaptive.run_to_end(self._space, f"adaptive_cut_{self._bits}")
            self._side = self._space.memory["output"]
        return self._side

    def _find_flow(self) -> Memory:
        """See cuda/layouts/recovery.cuh. This uses up the preflow, from which the cut is found."""
        if self._flow is None:
            self._find_side()
            network, space, self._space = self._network, self._space, None
            if space is None:
                raise RuntimeError("recovering the flow was interrupted; solve again")
            arcs = len(network.tails)
            space.upload(tails=network.tails, heads=network.heads, capacities=network.capacities)
            space.allocate(output=(arcs, np.int64), table=(2 * arcs, np.uint32))
            space.report("sink_flows")
            adaptive.run_to_end(space, f"adaptive_flow_{self._bits}")
            space.report(f"arc_flows_{self._bits}")
            self._flow = space.memory["output"]
        return self._flow


class MatchingAnswer:
    """As an Answer."""

    def __init__(self, device: Device, graph: ResidentBipartite) -> None:
        self._device, self._graph = device, graph
        self.value, list_pairs = adaptive.solve_matching(Workspace(device, Meter()), graph)
        self._pairs = list_pairs()

    def witness(self) -> Any:
        return self._pairs.array.reshape(self.value, 2)

    def certify(self) -> None:
        self.on_host().certify()

    def on_host(self) -> Answer:
        pairs = self._device.download(self._pairs).reshape(-1, 2)
        return known_answer(self._graph.on_host(self._device), self.value, pairs)
