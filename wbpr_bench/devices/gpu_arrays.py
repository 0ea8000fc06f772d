"""Callers' arrays on a GPU: CuPy's, and any with DLPack or the CUDA Array Interface."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wbpr_bench.devices import cuda
from wbpr_bench.errors import InputError

_DLPACK_GPUS = (2, 13)  # Device memory, and managed memory.


@dataclass(frozen=True)
class Gpu:
    """The GPU that a call's arrays are on."""

    index: int

    def made_current(self) -> AbstractContextManager[object]:
        scope: AbstractContextManager[object] = cuda.load_cupy().cuda.Device(self.index)
        return scope

    def upload(self, array: NDArray[Any]) -> Any:
        with cuda.plain_errors(), self.made_current():
            copy = cuda.load_cupy().empty(array.shape, array.dtype)
            copy.set(np.ascontiguousarray(array))
            return copy

    def download(self, values: Any) -> Any:
        """Copies a vector or a scalar to the host, and returns what is there already as it is.

        An array of more dimensions will be refused, so only its shape is kept.
        """
        if not is_on_gpu(values):
            return values
        if values.ndim == 0:
            return self.download(values.reshape(1)).reshape(())
        if values.ndim != 1 or not values.size:
            return np.broadcast_to(np.zeros((), values.dtype), values.shape)
        # CuPy would compile a kernel to pack a strided array, so its whole span is copied.
        reach = (len(values) - 1) * values.strides[0]
        start = min(reach, 0)
        with cuda.plain_errors(), self.made_current():
            span = cuda.load_cupy().ndarray(abs(reach) + values.itemsize, "u1", values.data + start)
            return np.ndarray(len(values), values.dtype, span.get(), -start, values.strides)


def is_on_gpu(values: Any) -> bool:
    if isinstance(values, getattr(sys.modules.get("cupy"), "ndarray", ())):
        return True  # Its __dlpack_device__ would ask the driver.
    if hasattr(values, "__dlpack_device__"):
        return values.__dlpack_device__()[0] in _DLPACK_GPUS
    return hasattr(values, "__cuda_array_interface__")


def as_cupy(arguments: Sequence[Any]) -> tuple[Gpu | None, list[Any]]:
    """Returns the GPU that any of the arguments are on, and the arguments with each such array
    replaced by a CuPy view of it.

    Both exchange protocols make the current stream wait for the work that produced the array.
    """
    on_gpu = list(map(is_on_gpu, arguments))
    if not any(on_gpu):
        return None, list(arguments)
    cuda.require()
    views = [_view(a) if there else a for a, there in zip(arguments, on_gpu, strict=True)]
    indices = {view.device.id for view, there in zip(views, on_gpu, strict=True) if there}
    if len(indices) > 1:
        raise InputError("the arrays are on different GPUs; move them to one")
    return Gpu(indices.pop()), views


def _view(values: Any) -> Any:
    cupy = cuda.load_cupy()
    if isinstance(values, cupy.ndarray):
        return values
    try:
        if hasattr(values, "__dlpack__"):
            with Gpu(values.__dlpack_device__()[1]).made_current():
                return cupy.from_dlpack(values)
        # This interface names no GPU, and CuPy would copy the array to the current one.
        runtime, address = cupy.cuda.runtime, values.__cuda_array_interface__["data"][0]
        index = runtime.pointerGetAttributes(address).device if address else runtime.getDevice()
        with Gpu(index).made_current():
            return cupy.asarray(values)
    except (BufferError, RuntimeError, TypeError) as error:
        raise InputError(f"an array on the GPU cannot be read: {error}") from error
