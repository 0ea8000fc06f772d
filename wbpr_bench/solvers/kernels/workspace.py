"""The arrays and numbers of one solve on a device, under their names in cuda/arguments.cuh."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from wbpr_bench.devices.arguments import CONTROL, SCRATCH, Arguments, Control
from wbpr_bench.devices.contract import Device, Memory
from wbpr_bench.devices.nvtx import marked
from wbpr_bench.errors import InputError
from wbpr_bench.solvers.kernels.tracing import TRACE, UNTRACED, Tracing
from wbpr_bench.solvers.meter import Meter

_BLANK_CONTROL = np.zeros(CONTROL.itemsize, np.uint8)


def scratch_kernel(array: str) -> str:
    """The entry point that the SCRATCH macro of cuda/entry_points.cuh defines."""
    return f"wbpr_scratch_{array}"


class Workspace:
    """Allocates, copies and launches for one solve, and reports the cost of each to a meter."""

    def __init__(self, device: Device, meter: Meter, tracing: Tracing = UNTRACED) -> None:
        self.device, self.meter, self.tracing = device, meter, tracing
        self.memory: dict[str, Memory] = {}
        self.arguments = Arguments()
        self.set = self.arguments.set
        self.residual_bits = 0  # Known once the layout is ready.
        self._size = self._peak = 0
        self.set(slice=device.slice)
        self.allocate(control=(CONTROL.itemsize, np.uint8))

    def allocate(self, **shapes: tuple[int, DTypeLike]) -> None:
        """Allocates arrays of these lengths and types. Their contents are undefined."""
        for name, (length, kind) in shapes.items():
            self._hold(name, self.device.allocate(length, kind))

    def upload(self, **arrays: NDArray[Any] | Memory) -> None:
        """Copies arrays to the device. One that is there already is used as it is."""
        for name, array in arrays.items():
            if not isinstance(array, Memory):
                array = self.meter.wait_for(self.device.upload, array)
            self._hold(name, array)

    def free(self, *names: str) -> None:
        for name in names:
            if name in self.memory:
                self._size -= self.memory.pop(name).array.nbytes
                self.arguments.numbers[name] = 0

    def overwrite(self, name: str, array: NDArray[Any]) -> None:
        self.meter.wait_for(self.device.overwrite, self.memory[name], array)

    def download(self, name: str) -> NDArray[Any]:
        return self.meter.wait_for(self.device.download, self.memory[name])

    def begin_stage(self) -> None:
        """Starts a task, such as a global relabel, that may take several launches."""
        self.overwrite("control", _BLANK_CONTROL)
        self.set(round=0, pending=0)

    def launch(self, kernel: str, phase: str, discharging: bool = False) -> None:
        clocks = self.memory.get("warp_clocks")
        self.set(warp_clocks=clocks.address if clocks is not None and discharging else 0)
        self.meter.launched[kernel] = None
        with marked(phase):
            cost = self.meter.wait_for(self.device.launch, kernel, self.arguments.packed())
        self.meter.add_launch(phase, cost, discharging)

    def launch_slice(self, kernel: str, phase: str, discharging: bool) -> Control:
        """Launches a stage's kernel for one time slice, from where its last launch paused."""
        self.launch(kernel, phase, discharging)
        control = Control.unpack(self.download("control"))
        self.set(round=control.round, pending=control.pending)
        return control

    def report(self, kernel: str) -> Control:
        """Runs a kernel of cuda/layouts/, and returns what it reports."""
        self.overwrite("control", _BLANK_CONTROL)
        self._launch_for_layout(f"layout_{kernel}", self.arguments.packed(for_layouts=True))
        return Control.unpack(self.download("control"))

    def add_scratch(self, slots: Mapping[str, int]) -> None:
        """Allocates and clears the arrays that a file asks for with SCRATCH, given their slots."""
        self.arguments.name_scratch({SCRATCH[i]: f"{name}(args)" for name, i in slots.items()})
        for name, slot in slots.items():
            self._launch_for_layout(scratch_kernel(name), self.arguments.packed())
            size = Control.unpack(self.download("control")).total
            if size >> 48:
                raise InputError(f"the length of the scratch array {name} is negative or huge")
            self.allocate(**{SCRATCH[slot]: (size, np.uint8)})
            self._launch_for_layout(scratch_kernel(name), self.arguments.packed())

    def _launch_for_layout(self, kernel: str, arguments: NDArray[Any]) -> None:
        self.meter.launched[kernel] = None
        self.meter.add_layout_launch(self.meter.wait_for(self.device.launch, kernel, arguments))

    def ready(self, residual_bits: int) -> None:
        """Records the finished layout's size, and sets up any trace."""
        self.residual_bits = residual_bits
        self.meter.details.update(
            launch=str(self.device.shape),
            device_bytes=self._size,
            residual_bits=residual_bits,
            peak_device_bytes=self._peak,
        )
        if self.tracing.warps:
            self.upload(warp_clocks=np.zeros(self.device.shape.warps, np.uint64))
        if self.tracing.rounds:
            self.upload(trace=np.zeros(TRACE.itemsize, np.uint8))

    def finish(self, supply: int) -> None:
        """Ends the timed span. `supply` is the excess that the solve began with.

        Later launches, which recover the flow, go to a meter nobody reads.
        """
        if self.tracing.warps:
            self.meter.warp_work = self.download("warp_clocks")
        if self.tracing.rounds:
            self.meter.trace = self.tracing.columns(self.download("trace"), supply)
        self.meter = Meter()

    def _hold(self, name: str, memory: Memory) -> None:
        if name in self.memory:
            self.free(name)
        self.memory[name] = memory
        self.arguments.numbers[name] = memory.address
        self._size += memory.array.nbytes
        self._peak = max(self._peak, self._size)
