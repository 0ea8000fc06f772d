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
from contextlib import suppress
from dataclasses import dataclass

from wbpr_bench import _native
from wbpr_bench.devices import cuda, nvrtc, sim
from wbpr_bench.devices.contract import LAYOUT_KERNELS, Device, Launch
from wbpr_bench.devices.modules import LAYOUTS, Source
from wbpr_bench.errors import DeviceError, InputError
from wbpr_bench.support.files import short_hash
from wbpr_bench.support.resources import PACKAGE, code_hash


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


def new_device(name: str, launch: Launch | None, schedule: int | None = None) -> Device:
    """`schedule` is the seed of a random schedule, for `sim`."""
    if resolve(name) == "cuda":
        return cuda.Cuda(launch)
    return sim.Sim(launch) if schedule is None else sim.Sim.racing(launch, schedule)


def open_device(
    name: str,
    source: Source,
    kernels: Sequence[str],
    launch: Launch | None,
    schedule: int | None = None,
) -> Device:
    """A device with these kernels, and those of cuda/layouts/, ready to launch."""
    device = new_device(name, launch, schedule)
    device.load(source, kernels)
    device.load(LAYOUTS, LAYOUT_KERNELS)
    return device


def software(name: str) -> dict[str, str]:
    """The versions of what runs kernels on a device, for a record. Counts and times are compared
    only if these are the same."""
    found = {}
    with suppress(DeviceError):  # The case will fail, and say why.
        found["nvrtc"] = nvrtc.toolkit().version
    if name == "sim":
        ours = code_hash(PACKAGE / "devices/ptx", PACKAGE / "devices/sim")
        found["sim"] = short_hash([_native.SIM_CODE, ours])
    return found


def host_code() -> str:
    """A hash of the code that loads and launches kernels, apart from that of `sim`."""
    files = ("arguments", "contract", "cuda", "modules")
    return code_hash(*(PACKAGE / f"devices/{name}.py" for name in files))
