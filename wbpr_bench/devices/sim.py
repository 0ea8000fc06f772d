"""The `sim` device: the kernels of cuda/, run thread by thread by native/sim/."""

from __future__ import annotations

import ctypes
import functools
import random
import threading
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from wbpr_bench.devices.contract import Counts, Launch, Memory
from wbpr_bench.errors import DeviceError, DeviceMemoryError
from wbpr_bench.support.resources import SIM_LIBRARY

DEFAULT_SHAPE = Launch(8, 256)
MAX_THREADS = 1 << 19  # A fiber takes about 5 kB.
_RUNNING, _FINISHED, _FAULTED = range(3)
_ALIGNMENT = 256  # As CUDA's allocator gives, so that sector counts do not depend on addresses.
_one_launch_at_a_time = threading.RLock()  # An interrupt may leave a thread holding it.


class KernelFaultError(DeviceError):
    """A deadlock, a divergent barrier or a partial-warp collective, named by source line."""


class Sim:
    """Runs kernels on the CPU, and counts their steps.

    Given a seed, it instead preempts threads at random, to look for races. With `stale`, a
    cacheable load may then return an old value. Tests pass a `library` of their own kernels, and
    any kernel that it lacks comes from the package's.
    """

    name = "sim"

    def __init__(
        self,
        shape: Launch | None = None,
        seed: int | None = None,
        stale: bool = False,
        library: Path = SIM_LIBRARY,
    ) -> None:
        self.shape = shape or DEFAULT_SHAPE
        if self.shape.blocks * self.shape.threads > MAX_THREADS:
            raise DeviceError(f"launch {self.shape} is too large: sim runs {MAX_THREADS:,} threads")
        self.slice = 1 << 20
        self._library = _load(library)
        self._mode = 0 if seed is None else 1 + stale
        self._seeds = random.Random(seed)

    def allocate(self, length: int, dtype: DTypeLike) -> Memory:
        space = np.empty(length * np.dtype(dtype).itemsize + _ALIGNMENT, np.uint8)
        if self._mode:
            space.fill(0xAB)  # Fresh device memory is not zero.
        address = ctypes.addressof(ctypes.c_char.from_buffer(space.data))  # NumPy is slower.
        padding = -address % _ALIGNMENT
        return Memory(np.ndarray(length, dtype, space, padding), address + padding)

    def upload(self, array: NDArray[Any]) -> Memory:
        if array.ctypes.data % _ALIGNMENT == 0:
            return Memory(array, array.ctypes.data)
        memory = self.allocate(len(array), array.dtype)
        self.overwrite(memory, array)
        return memory

    def overwrite(self, memory: Memory, array: NDArray[Any]) -> None:
        memory.array[:] = array

    def download(self, memory: Memory) -> NDArray[Any]:
        return np.asarray(memory.array)

    def launch(self, kernel: str, arguments: NDArray[Any]) -> Counts:
        library = self._library if hasattr(self._library, kernel) else _load(SIM_LIBRARY)
        totals = np.zeros(4, np.uint64)
        warp_steps = np.zeros(self.shape.warps, np.uint64)
        with _one_launch_at_a_time:
            status = library.sim_start(
                getattr(library, kernel),
                _pointer(arguments),
                self.shape.blocks,
                self.shape.threads,
                self._mode,
                ctypes.c_uint64(self._seeds.getrandbits(64)),
                _pointer(warp_steps),
            )
            while status == _RUNNING:
                status = library.sim_resume(_pointer(totals))
            if status == _FAULTED:
                raise KernelFaultError(f"{kernel}: {library.sim_fault().decode()}")
        if status != _FINISHED:
            raise DeviceMemoryError(f"no memory for the threads of launch {self.shape}")
        steps, sectors, barriers, model_cycles = totals.tolist()
        return Counts(steps, sectors, barriers, warp_steps, model_cycles)


def _pointer(array: NDArray[Any]) -> ctypes.c_void_p:
    """Given `array.ctypes`, ctypes would run Python code, and turn Ctrl-C into ArgumentError."""
    return ctypes.c_void_p(array.ctypes.data)


@functools.cache
def _load(path: Path) -> ctypes.CDLL:
    library = ctypes.CDLL(str(path))
    library.sim_fault.restype = ctypes.c_char_p
    return library
