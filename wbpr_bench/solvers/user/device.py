"""The `device` that a user's function gets. docs/extending.md is the reference for it."""

from __future__ import annotations

from collections.abc import Sequence
from operator import index
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from wbpr_bench import devices
from wbpr_bench.devices.contract import Counts, Extent, Memory
from wbpr_bench.devices.modules import Source
from wbpr_bench.devices.ptx.syntax import Variable
from wbpr_bench.solvers.contract import Settings
from wbpr_bench.solvers.meter import BUILDING, Meter
from wbpr_bench.solvers.parameters import Value, as_text

_Key = tuple[Path, tuple[tuple[str, str], ...]]
# The files that this process has loaded. Each is read only once.
sources: dict[_Key, Source] = {}


class UserDevice:
    """A GPU or `sim`, whose copies and launches are timed or counted."""

    def __init__(self, settings: Settings, folder: Path) -> None:
        self._settings, self._folder = settings, folder
        self._device = devices.new_device(settings.device, settings.launch)
        self._loaded: dict[_Key, Kernels] = {}
        self._meter = Meter()
        self.name = self._device.name
        self.blocks, self.threads = self._device.shape.blocks, self._device.shape.threads

    def begin_solve(self, meter: Meter) -> None:
        self._meter = meter
        meter.details["launch"] = str(self._device.shape)
        if self.name == "sim":  # So that there are counts even if nothing is launched.
            meter.add_launch("kernels", Counts(0, 0, 0, np.zeros(0)), discharging=False)

    def load(self, file: str | Path, /, **macros: Value) -> Kernels:
        """Compiles a file, whose path starts from the function's folder. This is not timed."""
        key = self._folder / file, tuple((name, as_text(value)) for name, value in macros.items())
        if key not in self._loaded:
            with self._meter.off_clock():
                self._loaded[key] = Kernels(self, sources.setdefault(key, Source(*key)))
        return self._loaded[key]

    def allocate(self, length: int, dtype: DTypeLike) -> Memory:
        """An array with undefined contents."""
        return self._device.allocate(index(length), dtype)

    def upload(self, array: ArrayLike) -> Memory:
        with self._meter.phase("upload"):
            return self._meter.wait_for(self._device.upload, np.ravel(array))

    def overwrite(self, memory: Memory, values: ArrayLike) -> None:
        """Takes a value for each entry, or one for all."""
        array = np.empty(len(memory), memory.array.dtype)
        array[:] = values
        self._meter.wait_for(self._device.overwrite, memory, array)

    def download(self, memory: Memory) -> NDArray[Any]:
        array = self._meter.wait_for(self._device.download, memory)
        return array.copy() if self.name == "sim" else array


class Kernels:
    """Those of one file. Each file has a device of its own, so that names cannot clash."""

    def __init__(self, owner: UserDevice, source: Source) -> None:
        settings, self._owner, self._file = owner._settings, owner, source.path.name
        self._device = devices.new_device(owner.name, settings.launch, settings.schedule)
        self._parameters = self._device.load_all(source)

    def launch(
        self,
        kernel: str,
        /,
        *arguments: Any,
        blocks: int | Sequence[int] | None = None,
        threads: int | Sequence[int] | None = None,
        layout: bool = False,
    ) -> None:
        """Runs a kernel to its end. With `layout`, its cost counts as building the graph."""
        if (declared := self._parameters.get(kernel)) is None:
            raise ValueError(
                f'{self._file} has no kernel {kernel}; declare it extern "C" __global__. '
                f"It has {', '.join(self._parameters) or 'none'}"
            )
        if len(arguments) != len(declared):
            raise TypeError(f"{kernel} takes {len(declared)} arguments, not {len(arguments)}")
        places = (f"argument {number} of {kernel}" for number in range(1, len(arguments) + 1))
        packed = list(map(_packed, places, arguments, declared))
        owner, meter = self._owner, self._owner._meter
        grid = _extent(owner.blocks if blocks is None else blocks)
        block = _extent(owner.threads if threads is None else threads)
        if min(*grid, *block) < 1:
            raise ValueError(f"{kernel} needs at least one block of at least one thread")
        meter.launched[kernel] = None
        cost = meter.wait_for(self._device.run, kernel, grid, block, packed)
        if layout and isinstance(cost, Counts):
            meter.add_layout_launch(cost)
        else:
            is_usual_shape = (grid, block) == (_extent(owner.blocks), _extent(owner.threads))
            meter.add_launch(BUILDING if layout else "kernels", cost, is_usual_shape)


def _extent(sizes: int | Sequence[int]) -> Extent:
    x, y, z = map(index, (*sizes, 1, 1)[:3] if isinstance(sizes, Sequence) else (sizes, 1, 1))
    return x, y, z


def _packed(place: str, argument: Any, declared: Variable) -> NDArray[Any]:
    """The argument's bytes. A number is converted to the type that the kernel declares."""
    size, is_float = declared.size, declared.kind[0] == "f"
    is_number = size <= 8 and (declared.kind != "b8" or size == 1)
    if isinstance(argument, Memory) and size == 8 and not is_float:
        return np.array(argument.address, np.uint64)
    if is_number and is_float and isinstance(argument, int | float | np.number):
        return np.array(argument, f"f{size}")
    if is_number and not is_float and isinstance(argument, int | np.integer | np.bool_):
        if not -(1 << 8 * size - 1) <= int(argument) < 1 << 8 * size:
            raise OverflowError(f"{place} has {8 * size} bits, which cannot hold {argument}")
        return np.array(int(argument) % (1 << 8 * size), f"u{size}")
    is_struct = isinstance(argument, np.ndarray | np.void) and argument.dtype.names
    if is_struct and argument.nbytes != size:
        raise TypeError(f"{place} has {size} bytes, but the record has {argument.nbytes}")
    if is_struct:
        return np.ascontiguousarray(argument)
    hint = "; upload it first" if isinstance(argument, np.ndarray | list) else ""
    given = "an array on the device" if isinstance(argument, Memory) else type(argument).__name__
    raise TypeError(f"{place} is a .{declared.kind} of {size} bytes, and cannot be {given}{hint}")
