"""The two devices that run the kernels of cuda/: a GPU through CuPy, and the `sim` executor."""

from __future__ import annotations

from collections.abc import Sequence

from wbpr_bench.devices import cuda, sim
from wbpr_bench.devices.contract import Device, Launch
from wbpr_bench.errors import InputError


def resolve(name: str) -> str:
    """`cuda` or `sim`. Raises DeviceError if `cuda` is asked for and cannot be had."""
    if name == "auto":
        return "sim" if cuda.obstacle() else "cuda"
    if name == "cuda":
        cuda.require()
    elif name != "sim":
        raise InputError(f"unknown device {name!r}; choose from auto, cuda, sim")
    return name


def announce(name: str) -> str:
    """A line that says which device `name` comes to, and why."""
    if resolve(name) == "cuda":
        return f"device: cuda, {cuda.describe()['gpu']}"
    reason = f" because {cuda.obstacle()}" if name == "auto" else ""
    return f"device: sim{reason}; it counts steps, and its figures are not GPU times"


def open_device(name: str, file: str, kernels: Sequence[str], launch: Launch | None) -> Device:
    """A device with these kernels of cuda/FILE, and those of cuda/layout.cu, ready to launch."""
    if resolve(name) == "cuda":
        return cuda.Cuda(file, kernels, launch)
    return sim.Sim(launch)
