"""Solves a problem whose arrays are on the device with `adaptive`, and keeps the answer there."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any

import numpy as np

from wbpr_bench.devices.contract import Device, Memory
from wbpr_bench.solvers.answer import Answer, Once, known_answer
from wbpr_bench.solvers.kernels import adaptive_stages, own_layouts
from wbpr_bench.solvers.kernels.device_problem import DeviceBipartite, DeviceNetwork
from wbpr_bench.solvers.kernels.layouts import block_sums
from wbpr_bench.solvers.kernels.workspace import Workspace
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.reduction import check_finite

Scope = Callable[[], AbstractContextManager[object]]  # Makes the device the current one.


class DeviceAnswer:
    """Like an Answer, but its arrays are on the device.

    Raises CapacityOverflow if a sum of capacities passes 64 bits.
    """

    def __init__(
        self, device: Device, problem: DeviceNetwork | DeviceBipartite, scope: Scope = nullcontext
    ) -> None:
        self._device, self._problem, self._scope = device, problem, scope
        space = Workspace(device, Meter())
        if isinstance(problem, DeviceBipartite):
            self.value, list_pairs = adaptive_stages.solve_matching(space, problem)
            self._witness = Once(list_pairs)
            self._witness()  # The pairs are small, and listing them lets the graph's rows go.
        else:
            self.value = adaptive_stages.solve_flow(space, problem)
            check_finite(self.value, problem.clipped)
            self._cut = Once(partial(adaptive_stages.find_cut, space))
            self._witness = Once(
                partial(_find_flow, space, problem),
                retry=lambda: DeviceAnswer(device, problem)._witness(),
            )

    @property
    def source_side(self) -> Any:
        with self._scope():
            return self._cut().array

    def witness(self) -> Any:
        """The flow on each arc, or a matching's pairs."""
        if isinstance(self._problem, DeviceBipartite):
            return self._witness().array.reshape(self.value, 2)
        with self._scope():
            self._cut()  # It needs the preflow, which finding the flow uses up.
            return self._witness().array

    def on_host(self) -> Answer:
        """A copy of the problem and the answer, for certifying or pickling."""
        shape = self.witness().shape
        with self._scope():
            problem, download = self._problem.on_host(self._device), self._device.download
            side = download(self._cut()) if isinstance(self._problem, DeviceNetwork) else None
            return known_answer(problem, self.value, download(self._witness()).reshape(shape), side)


def _find_flow(space: Workspace, network: DeviceNetwork) -> Memory:
    """cuda/layouts/recovery.cuh explains the three launches."""
    arcs = len(network.tails)
    own_layouts.set_ends(space, network.tails, network.heads)
    space.upload(capacities=network.capacities)
    space.allocate(output=(arcs, np.int64), table=own_layouts.edge_table(arcs))
    space.allocate(block_sums=block_sums(space))
    if space.residual_bits == 32:
        space.allocate(residual=(len(space.memory["arcs"].array), np.uint32))
    space.report("sink_flows")
    adaptive_stages.run_to_end(space, f"adaptive_flow_{space.residual_bits}")
    space.report(f"arc_flows_{space.residual_bits}")
    return space.memory["output"]
