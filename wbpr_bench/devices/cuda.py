"""The `cuda` device, which loads what `modules` has compiled and launches it through CuPy.

It uses only CuPy's allocation, copies and events, so CuPy never compiles a kernel. Nothing
here makes a CUDA context except the class Cuda and `flush_l2`. A GPU in exclusive-process mode
allows only one context, and a sweep must leave that to its worker.
"""

from __future__ import annotations

import ctypes
import functools
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from math import prod
from typing import Any
from uuid import UUID

import numpy as np
from numpy.typing import DTypeLike, NDArray

from wbpr_bench.devices import driver, modules, nvrtc
from wbpr_bench.devices.contract import TIME_SLICE, Extent, Launch, Memory, dynamic_shared_bytes
from wbpr_bench.devices.cuda_setup import OLDEST_CUPY, OLDEST_DRIVER, advice
from wbpr_bench.devices.modules import Source
from wbpr_bench.devices.ptx.syntax import Variable, kernel_parameters
from wbpr_bench.errors import DeviceError, DeviceMemoryError

_NO_GPU = "the NVIDIA driver lists no GPU"
_STATIC_SHARED_BYTES = 1  # The number of this attribute of a function.


def obstacle() -> str | None:
    """Why no GPU can be used, or None if one can."""
    reason = _software_obstacle() or _gpu_obstacle()
    if reason and driver.version() < OLDEST_DRIVER:
        if not driver.version():
            return "no NVIDIA driver was found"
        return "the NVIDIA driver is older than CUDA 12, and needs updating"
    return reason


def _software_obstacle() -> str | None:
    try:
        version = load_cupy().__version__
    except (
        Exception
    ) as error:  # A CuPy that does not suit its NumPy or its CUDA can raise anything.
        if isinstance(error, ImportError) and error.name == "cupy":
            return f"CuPy is not installed; {advice()}"
        return f"CuPy cannot be imported ({_cause(error)}); {advice()}"
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < OLDEST_CUPY:
        return f"CuPy {version} is older than 14.2; {advice()}"
    return None


def _gpu_obstacle() -> str | None:
    cuda = load_cupy().cuda
    try:
        if cuda.runtime.getDeviceCount() == 0:
            return _NO_GPU
        if not cuda.Device().attributes["CooperativeLaunch"]:
            return "this GPU or its driver mode has no cooperative launch, which grid barriers need"
        capability = _capability()
    except cuda.runtime.CUDARuntimeError as error:
        if error.status == driver.NO_DEVICE:
            return _NO_GPU
        return f"CUDA cannot start ({error}); if CuPy does not suit the driver, {advice()}"
    try:
        targets = nvrtc.architectures()
    except DeviceError:
        return f"NVRTC was not found; {advice(capability)}"
    # Code for NVRTC's last architecture also runs on later ones of the same major version.
    if min(capability, max(targets)) not in targets or capability // 10 > max(targets) // 10:
        remedy = advice(capability, newer_nvrtc=capability > min(targets))
        return f"NVRTC {_nvrtc_version()} cannot build for this GPU (sm_{capability}); {remedy}"
    if nvrtc.toolkit().release[0] > driver.version() // 1000:
        return f"NVRTC {_nvrtc_version()} is too new for the NVIDIA driver; {advice(capability)}"
    return None


def _capability() -> int:
    """The compute capability, such as 86. CuPy's Device.compute_capability would make a context."""
    runtime = load_cupy().cuda.runtime
    major, minor = (runtime.deviceGetAttribute(part, _index()) for part in driver.CAPABILITY)
    return int(10 * major + minor)


def _nvrtc_version() -> str:
    return ".".join(map(str, nvrtc.toolkit().release))


def _index() -> int:
    """The current GPU's."""
    with plain_errors():
        return int(load_cupy().cuda.runtime.getDevice())


def require() -> None:
    """Raises DeviceError unless a GPU can be used."""
    if reason := obstacle():
        raise DeviceError(f"cannot use the cuda device: {reason}")


def describe() -> dict[str, str]:
    """The GPU and its software."""
    with plain_errors():
        name = load_cupy().cuda.runtime.getDeviceProperties(_index())["name"].decode()
        return {"gpu": f"{name} (sm_{_capability()})", **describe_software()}


def uuid() -> UUID:
    """An id of the GPU that all processes agree on. Its index is not one: under Slurm, each task's
    GPU has index 0."""
    return driver.uuid(_index())


def has_context() -> bool:
    """Whether this process has a context on the GPU, as a worker of dask-cuda always does."""
    return driver.has_context(_index())


def describe_software() -> dict[str, str]:
    """The versions of the driver, CuPy and NVRTC, or how to get them."""
    version = driver.version()
    missing = f"not installed; {'' if version else 'for a GPU, '}{advice()}"
    cuda = f"CUDA {version // 1000}.{version % 1000 // 10}" if version else "none"
    found = {"driver": cuda, "cupy": missing, "nvrtc": missing}
    with suppress(Exception):  # `obstacle` says what is wrong.
        found["cupy"] = load_cupy().__version__
    with suppress(DeviceError):
        found["nvrtc"] = _nvrtc_version()
    return found


def default_shape() -> Launch:
    """The paper's launch: one block of 1024 threads on each multiprocessor."""
    with plain_errors():
        return Launch(load_cupy().cuda.Device().attributes["MultiProcessorCount"], 1024)


def flush_l2() -> None:
    """Evicts whatever an earlier solve left in the L2 cache, by filling a buffer twice its size."""
    cuda = load_cupy().cuda
    with plain_errors():
        if size := 2 * cuda.Device().attributes["L2CacheSize"]:
            cuda.alloc(size).memset(0, size)
            cuda.Stream.null.synchronize()


class Cuda:
    """The current GPU."""

    name = "cuda"

    def __init__(self, shape: Launch | None) -> None:
        self.slice = TIME_SLICE
        self._cupy = cupy = load_cupy()
        self.shape = shape or default_shape()
        self._kernels: dict[str, _Kernel] = {}
        with plain_errors():
            self._events = cupy.cuda.Event(), cupy.cuda.Event()

    def load(self, source: Source, kernels: Sequence[str]) -> None:
        loaded, threads = _kernels(source, kernels), self.shape.threads
        most = min(_resident_blocks(kernel, threads) for kernel in loaded.values())
        if self.shape.blocks > most:
            raise DeviceError(
                f"launch {self.shape} is too large: this GPU holds {most} "
                f"blocks of {threads} threads at once; pass a smaller --launch"
            )
        self._kernels |= loaded

    def load_all(self, source: Source) -> dict[str, list[Variable]]:
        with plain_errors():
            kernels = kernel_parameters(_machine_code(source).ptx)
        self._kernels |= _kernels(source, list(kernels))
        return kernels

    def _check_free(self, size: int) -> None:
        """Raises DeviceMemoryError unless `size` bytes are free."""
        pool = self._cupy.get_default_memory_pool()
        if self._cupy.cuda.get_allocator() != pool.malloc:
            return  # The driver counts the free memory of another allocator, such as RMM, as used.
        if size <= pool.free_bytes():
            return  # Asking the driver would take longer than a small graph's solve.
        with plain_errors():
            if size <= self._cupy.cuda.runtime.memGetInfo()[0]:
                return
            pool.free_all_blocks()
            free = self._cupy.cuda.runtime.memGetInfo()[0]
        if size > free:
            raise DeviceMemoryError(
                f"the graph needs another {size:,} bytes on the GPU and {free:,} are free; "
                "use --variant cpu or a larger GPU"
            )

    def allocate(self, length: int, dtype: DTypeLike) -> Memory:
        self._check_free(length * np.dtype(dtype).itemsize)
        try:
            with plain_errors():
                array = self._cupy.empty(length, dtype)
        except MemoryError as error:  # It comes from another allocator than CuPy's.
            raise DeviceMemoryError(f"the GPU is out of memory: {error}") from error
        return Memory(array, array.data.ptr)

    def upload(self, array: NDArray[Any]) -> Memory:
        memory = self.allocate(len(array), array.dtype)
        self.overwrite(memory, array)
        return memory

    def overwrite(self, memory: Memory, array: NDArray[Any]) -> None:
        with plain_errors():
            memory.array.set(array)

    def download(self, memory: Memory) -> NDArray[Any]:
        with plain_errors():
            return np.asarray(memory.array.get())

    def launch(self, kernel: str, arguments: NDArray[Any]) -> float:
        shape = (self.shape.blocks, 1, 1, self.shape.threads, 1, 1)
        return self._launch(self._kernels[kernel], shape, [arguments], cooperative=True)

    def run(
        self, kernel: str, grid: Extent, block: Extent, parameters: Sequence[NDArray[Any]]
    ) -> float:
        """A grid barrier needs a cooperative launch, whose blocks must all be resident at once."""
        loaded = self._kernels[kernel]
        fits = loaded.may_wait_for_grid and prod(grid) <= _resident_blocks(loaded, prod(block))
        return self._launch(loaded, (*grid, *block), parameters, cooperative=fits)

    def _launch(
        self,
        kernel: _Kernel,
        shape: tuple[int, ...],
        parameters: Sequence[NDArray[Any]],
        cooperative: bool,
    ) -> float:
        """Calls the driver itself. CuPy's own launch first queries the occupancy, and the time of
        that would fall between the two events."""
        cuda, (start, stop) = self._cupy.cuda, self._events
        stream = cuda.get_current_stream()
        pointers = (ctypes.c_void_p * len(parameters))(*[each.ctypes.data for each in parameters])
        call = (
            *(kernel.function.ptr, *shape, kernel.shared_bytes),
            *(stream.ptr, ctypes.addressof(pointers)),
        )
        with plain_errors(), _output_to_stderr() if kernel.prints else nullcontext():
            start.record(stream)
            if cooperative:
                cuda.driver.launchCooperativeKernel(*call)
            else:
                cuda.driver.launchKernel(*call, 0)
            stop.record(stream)
            stop.synchronize()
            return float(cuda.get_elapsed_time(start, stop))


def load_cupy() -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "CUDA path could not be detected")
        import cupy
    return cupy


@dataclass(frozen=True, eq=False)
class _Kernel:
    function: Any
    shared_bytes: int  # Of dynamic shared memory.
    # These two are true if they are of any kernel in its module.
    prints: bool
    may_wait_for_grid: bool


def _machine_code(source: Source) -> nvrtc.Compiled:
    return modules.machine_code(source, min(_capability(), max(nvrtc.architectures())))


def _kernels(source: Source, names: Sequence[str]) -> dict[str, _Kernel]:
    gpu = _index()
    with plain_errors():
        return {name: _kernel(gpu, source.fingerprint, source, name) for name in names}


@functools.cache
def _module(gpu: int, fingerprint: str, source: Source) -> tuple[Any, str]:
    """Loads a module on the current GPU, whose index is `gpu`, and returns it with its PTX. The
    first two arguments are for the cache's key."""
    compiled, module = _machine_code(source), load_cupy().cuda.Module()
    module.load(compiled.cubin)
    return module, compiled.ptx


@functools.cache
def _kernel(gpu: int, fingerprint: str, source: Source, name: str) -> _Kernel:
    module, ptx = _module(gpu, fingerprint, source)
    function, shared_bytes = module.get_function(name), 0
    if ".extern .shared" in ptx:
        static = load_cupy().cuda.driver.funcGetAttribute(_STATIC_SHARED_BYTES, function.ptr)
        shared_bytes = dynamic_shared_bytes(static)
    # Cooperative groups find their grid barrier through the registers %envreg1 and %envreg2.
    return _Kernel(function, shared_bytes, " vprintf" in ptx, "%envreg" in ptx)


@functools.cache
def _resident_blocks(kernel: _Kernel, threads: int) -> int:
    """How many blocks of this size the GPU holds at once."""
    with plain_errors():
        occupancy = load_cupy().cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor
        each = occupancy(kernel.function.ptr, threads, kernel.shared_bytes)
    return int(each) * default_shape().blocks


@contextmanager
def _output_to_stderr() -> Iterator[None]:
    """The driver writes what a kernel prints to standard output, which is for the answer."""
    saved = os.dup(1)
    try:
        os.dup2(2, 1)
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turns CuPy's failures into one-line errors."""
    cuda = load_cupy().cuda
    try:
        yield
    except cuda.memory.OutOfMemoryError as error:
        raise DeviceMemoryError(f"the GPU is out of memory: {error}") from error
    except DeviceError:
        raise
    except RuntimeError as error:
        raise DeviceError(f"CUDA failed: {_cause(error)}; see `wbpr-bench doctor`") from error


def _cause(error: Exception) -> str:
    """The line of a long message that is most likely to say what went wrong."""
    lines = [line.strip() for line in str(error).splitlines() if re.search(r"\w", line)]
    return next((line for line in lines if "error" in line.lower()), (lines or [repr(error)])[0])
