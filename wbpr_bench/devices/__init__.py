"""The two devices that run the kernels of cuda/: a GPU through CuPy, and the `sim` executor.

Start with `contract`, which has the protocol that `cuda` and `sim` both follow. Both get their
kernels from `modules`, which calls `nvrtc` and keeps the results. `ptx` translates those for `sim`.
`arguments` packs what a kernel is passed. `driver` asks the NVIDIA driver what is there,
`cuda_setup` says which CuPy to install, and `gpu_arrays` takes callers' arrays that are on a GPU.
`monitor` reads a GPU's clocks and load, and `nvtx` marks phases for a profiler. This file chooses a
device and opens it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from wbpr_bench.devices import cuda, sim
from wbpr_bench.devices.contract import LAYOUT_KERNELS, Device, Launch
from wbpr_bench.devices.modules import LAYOUTS, Source
from wbpr_bench.errors import InputError


@dataclass(frozen=True)
class Choice:
    device: str  # cuda or sim.
    obstacle: str | None = None  # Why `auto` could not take a GPU.

    def __str__(self) -> str:
        if self.device == "cuda":
            return f"device: cuda, {cuda.describe()['gpu']}"
        reason = f" because {self.obstacle}" if self.obstacle else ""
        return f"device: sim{reason}; it counts steps, and its figures are not GPU times"


def choose(name: str) -> Choice:
    """Raises DeviceError if `cuda` is asked for and cannot be had."""
    if name == "auto":
        obstacle = cuda.obstacle()
        return Choice("sim" if obstacle else "cuda", obstacle)
    if name == "cuda":
        cuda.require()
    elif name != "sim":
        raise InputError(f"unknown device {name!r}; choose from auto, cuda, sim")
    return Choice(name)


def resolve(name: str) -> str:
    return choose(name).device


def open_device(name: str, source: Source, kernels: Sequence[str], launch: Launch | None) -> Device:
    """A device with these kernels, and those of cuda/layouts/, ready to launch."""
    device: Device = cuda.Cuda(launch) if resolve(name) == "cuda" else sim.Sim(launch)
    device.load(source, kernels)
    device.load(LAYOUTS, LAYOUT_KERNELS)
    return device
