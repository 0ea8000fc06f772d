"""The device itself: it holds arrays, loads kernels and launches them."""

from __future__ import annotations

import math
import os
import random
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from wbpr_bench.devices.contract import (
    LAYOUT_KERNELS,
    TIME_SLICE,
    Counts,
    Extent,
    Launch,
    Memory,
    dynamic_shared_bytes,
)
from wbpr_bench.devices.modules import LAYOUTS, Source, ptx
from wbpr_bench.devices.ptx.syntax import Variable, kernel_parameters
from wbpr_bench.devices.sim import cycle_model, loading, memory, printing, profile
from wbpr_bench.devices.sim.faults import PATIENCE_VARIABLE, Reporter
from wbpr_bench.errors import DeviceError, DeviceMemoryError, InputError

DEFAULT_SHAPE = Launch(8, 256)
MAX_THREADS = 1 << 19  # All run at once, and each takes up to a kilobyte.
_SHORT_SLICE = 4000  # With this, a launch pauses after nearly every round.


class Sim:
    """Runs kernels on the CPU, and counts their work.

    Given a seed, it instead preempts warps and splits them at random, to look for races. With
    `stale`, a cached load may then return an old value.
    """

    name = "sim"

    def __init__(
        self, shape: Launch | None = None, seed: int | None = None, stale: bool = False
    ) -> None:
        self.shape = shape or DEFAULT_SHAPE
        if self.shape.blocks * self.shape.threads > MAX_THREADS:
            raise DeviceError(f"launch {self.shape} is too large: sim runs {MAX_THREADS:,} threads")
        self.slice = TIME_SLICE
        self.patience = _patience()
        self._seeds = None if seed is None else random.Random(seed)
        self._stale = stale
        self._kernels: dict[str, loading.Loaded] = {}

    @classmethod
    def racing(cls, shape: Launch | None, seed: int) -> Sim:
        """One whose schedule, and all else that varies between runs on a GPU, has this seed."""
        device = cls(shape, seed, stale=seed % 3 > 0)
        if seed % 5 == 0:
            device.slice = _SHORT_SLICE
        return device

    def load(self, source: Source, kernels: Sequence[str]) -> None:
        module = loading.load(source)
        self._kernels |= {name: module.kernel(name) for name in kernels}

    def load_all(self, source: Source) -> dict[str, list[Variable]]:
        kernels = kernel_parameters(ptx(source))
        self.load(source, list(kernels))
        return kernels

    def allocate(self, length: int, dtype: DTypeLike) -> Memory:
        return memory.allocate(length, dtype)

    def upload(self, array: NDArray[Any]) -> Memory:
        return memory.expose(np.array(array, order="C"))

    def overwrite(self, memory: Memory, array: NDArray[Any]) -> None:
        memory.array[:] = array

    def download(self, memory: Memory) -> NDArray[Any]:
        return np.asarray(memory.array)

    def launch(self, kernel: str, arguments: NDArray[Any]) -> Counts:
        if kernel not in self._kernels:
            self.load(LAYOUTS, LAYOUT_KERNELS)
        grid, block = (self.shape.blocks, 1, 1), (self.shape.threads, 1, 1)
        return self.run(kernel, grid, block, [arguments])

    def run(
        self,
        kernel: str,
        grid: Extent,
        block: Extent,
        parameters: Sequence[NDArray[Any] | np.generic],
        shared_bytes: int | None = None,
    ) -> Counts:
        """Launches any kernel in any shape. By default it gets the shared memory that is left."""
        loaded = self._kernels[kernel]
        if shared_bytes is None:
            shared_bytes = dynamic_shared_bytes(loaded.static_shared_bytes)
        blocks, threads = math.prod(grid), math.prod(block)
        _check_launch(loaded, blocks, threads, parameters)
        multiprocessors = cycle_model.multiprocessors(blocks, threads)
        bank = bytearray(loaded.code.parameter_bytes)
        for (offset, size), value in zip(loaded.code.parameters, parameters, strict=True):
            bank[offset : offset + size] = value.tobytes()
        bank += struct.pack("8I", *block, *grid, shared_bytes, multiprocessors) + loaded.end_of_bank
        parts = loaded.shared_parts(shared_bytes)

        def reporter() -> Reporter:
            arrays = {name: variable.address for name, variable in loaded.variables.items()}
            sizes = [size for _, size in parts]
            return Reporter(kernel, loaded.code, threads, sizes, arrays | _fields(parameters))

        try:
            intervals, warp_steps, by_operation = loaded.program.run(
                grid,
                block,
                multiprocessors,
                memory.table(),
                bytes(bank),
                b"".join([struct.pack("II", *part) for part in parts]),
                seed=self._seeds.getrandbits(64) if self._seeds else None,
                stale=self._stale,
                is_profiled=profile.current.get() is not None,
                patience=self.patience,
                call_host=lambda *call: printing.call_host(reporter(), *call),
                fail=lambda *fault: reporter().fail(*fault),
            )
        except MemoryError:
            raise DeviceMemoryError(f"no memory for the threads of launch {self.shape}") from None
        counts = _counts(intervals, warp_steps)
        if (profiled := profile.current.get()) and counts.intervals is not None:
            profiled.add(kernel, loaded.code, by_operation, counts.intervals)
        return counts


def _patience() -> float:
    text = os.environ.get(PATIENCE_VARIABLE) or "1"
    try:
        if float(text) > 0:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"{PATIENCE_VARIABLE} must be a positive number, and is {text!r}")


def _check_launch(
    loaded: loading.Loaded,
    blocks: int,
    threads: int,
    parameters: Sequence[NDArray[Any] | np.generic],
) -> None:
    most = loaded.code.most_threads or 1024
    if not (0 < threads <= most and 0 < blocks * threads <= MAX_THREADS):
        raise DeviceError(
            f"{loaded.name} cannot run as {blocks}x{threads}: a block has up to {most} threads, "
            f"and sim runs {MAX_THREADS:,} in all"
        )
    wanted, given = [size for _, size in loaded.code.parameters], [p.nbytes for p in parameters]
    if wanted != given:
        raise DeviceError(f"{loaded.name} takes parameters of {wanted} bytes, and not {given}")


def _fields(parameters: Sequence[NDArray[Any] | np.generic]) -> dict[str, int]:
    """The parameters, and the fields of those that are structs, that may be pointers."""
    fields: dict[str, NDArray[Any]] = {}
    for number, value in enumerate(parameters, 1):
        array: Any = np.asarray(value)
        named = {name: array[name] for name in array.dtype.names or ()}
        fields |= named or {f"argument {number}": array}
    pointers = {name: f for name, f in fields.items() if f.dtype == np.uint64 and f.size == 1}
    return {name: int(field.item()) for name, field in pointers.items()}


def _counts(rows: bytes, warp_steps: NDArray[Any]) -> Counts:
    intervals = np.frombuffer(rows, np.uint64).reshape(-1, len(cycle_model.COLUMNS))
    steps, instructions, sectors = intervals[:, :3].sum(axis=0).tolist()
    model_cycles = round(cycle_model.cycles(intervals)) + cycle_model.LAUNCH_CYCLES
    return Counts(steps, sectors, len(intervals), warp_steps, model_cycles, instructions, intervals)
