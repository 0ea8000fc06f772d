"""The `cuda` device: the kernels of cuda/, compiled by NVRTC and launched through CuPy.

It uses only CuPy's allocation, copies and events, so no kernel but ours is ever compiled. Nothing
here makes a CUDA context except the class Cuda and `flush_l2`. A GPU in exclusive-process mode
allows only one context, and a sweep must leave that to its worker.
"""

from __future__ import annotations

import ctypes
import functools
import logging
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import UUID

import numpy as np
from numpy.typing import DTypeLike, NDArray

from wbpr_bench.devices import driver
from wbpr_bench.devices.contract import LAYOUT_KERNELS, Launch, Memory
from wbpr_bench.devices.cuda_setup import OLDEST_CUPY, OLDEST_DRIVER, advice
from wbpr_bench.errors import DeviceError, DeviceMemoryError
from wbpr_bench.support.resources import CUDA

OPTIONS = ("--std=c++17",)
_LAYOUT_FILE = "layouts/layout.cu"
_NO_GPU = "the NVIDIA driver lists no GPU"
_SILENT_SECONDS = 2  # A kernel that takes longer than this to load is being compiled.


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
        targets = cuda.nvrtc.getSupportedArchs()
    except (ImportError, RuntimeError, OSError):
        return f"NVRTC was not found; {advice(capability)}"
    # For a GPU past NVRTC's last, CuPy builds for that one, which runs within its major version.
    if min(capability, max(targets)) not in targets or capability // 10 > max(targets) // 10:
        remedy = advice(capability, newer_nvrtc=capability > min(targets))
        return f"NVRTC {_nvrtc_version()} cannot build for this GPU (sm_{capability}); {remedy}"
    return None


def _capability() -> int:
    """The compute capability, such as 86. CuPy's Device.compute_capability would make a context."""
    runtime = load_cupy().cuda.runtime
    major, minor = (runtime.deviceGetAttribute(part, _index()) for part in driver.CAPABILITY)
    return int(10 * major + minor)


def _nvrtc_version() -> str:
    return ".".join(map(str, load_cupy().cuda.nvrtc.getVersion()))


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


def source(path: Path) -> str:
    """A kernel file with our headers inlined, because CuPy's cache key leaves headers out.

    As with `nvcc -I cuda`, a header is looked for beside the file that includes it, then in cuda/.
    """
    seen = set()

    def expand(file: Path) -> str:
        def include(match: re.Match[str]) -> str:
            beside = file.parent / match[1]
            header = (beside if beside.exists() else CUDA / match[1]).resolve()
            if header in seen:
                return ""
            seen.add(header)
            return expand(header)

        text = file.read_text("utf-8").replace("#pragma once", "")
        return re.sub(r'^#include "([^"]+\.cuh)".*$', include, text, flags=re.MULTILINE)

    return expand(path)


class Cuda:
    """The current GPU."""

    name = "cuda"

    def __init__(self, file: str, kernels: Sequence[str], shape: Launch | None) -> None:
        self.slice = 1 << 27  # About a tenth of a second, well inside a display's watchdog.
        self._cupy = cupy = load_cupy()
        self.shape = shape or default_shape()
        threads, multiprocessors = self.shape.threads, default_shape().blocks
        with plain_errors():
            gpu = cupy.cuda.Device().id
            files = dict.fromkeys(kernels, file) | dict.fromkeys(LAYOUT_KERNELS, _LAYOUT_FILE)
            self._kernels = {name: _kernel(gpu, CUDA / files[name], name) for name in files}
            occupancy = cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor
            resident = min(occupancy(k.kernel.ptr, threads, 0) for k in self._kernels.values())
            self._events = cupy.cuda.Event(), cupy.cuda.Event()
        if self.shape.blocks > resident * multiprocessors:
            raise DeviceError(
                f"launch {self.shape} is too large: this GPU holds {resident * multiprocessors} "
                f"blocks of {threads} threads at once; pass a smaller --launch"
            )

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
        """Calls the driver itself. CuPy's own launch first queries the occupancy, and the time of
        that would fall between the two events."""
        cuda, (start, stop) = self._cupy.cuda, self._events
        function, stream = self._kernels[kernel].kernel.ptr, cuda.get_current_stream()
        parameters = ctypes.c_void_p(arguments.ctypes.data)
        grid = (self.shape.blocks, 1, 1, self.shape.threads, 1, 1)
        call = (function, *grid, 0, stream.ptr, ctypes.addressof(parameters))
        with plain_errors():
            start.record(stream)
            cuda.driver.launchCooperativeKernel(*call)
            stop.record(stream)
            stop.synchronize()
            return float(cuda.get_elapsed_time(start, stop))


def load_cupy() -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "CUDA path could not be detected")
        import cupy
    return cupy


@functools.cache
def _module(path: Path) -> Any:
    return load_cupy().RawModule(code=source(path), options=OPTIONS, enable_cooperative_groups=True)


@functools.cache
def _kernel(gpu: int, path: Path, name: str) -> Any:
    """Loads a kernel on the current GPU. `gpu` must be its index, which is the cache's key."""
    notice = threading.Timer(_SILENT_SECONDS, _announce_compilation)
    notice.start()
    try:
        return _module(path).get_function(name)
    finally:
        notice.cancel()


@functools.cache
def _announce_compilation() -> None:
    logging.getLogger("wbpr_bench").warning(
        "compiling the kernels for this GPU, which takes about 20 s; CuPy keeps them for later runs"
    )


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turns CuPy's failures into one-line errors."""
    cuda = load_cupy().cuda
    try:
        yield
    except cuda.memory.OutOfMemoryError as error:
        raise DeviceMemoryError(f"the GPU is out of memory: {error}") from error
    except (RuntimeError, cuda.compiler.CompileException) as error:
        raise DeviceError(f"CUDA failed: {_cause(error)}; see `wbpr-bench doctor`") from error


def _cause(error: Exception) -> str:
    """The line of a long message that is most likely to say what went wrong."""
    lines = [line.strip() for line in str(error).splitlines() if re.search(r"\w", line)]
    return next((line for line in lines if "error" in line.lower()), (lines or [repr(error)])[0])
