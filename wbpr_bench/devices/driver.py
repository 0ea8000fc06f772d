"""Asks the NVIDIA driver directly, for what CuPy cannot tell. Nothing here makes a CUDA context."""

from __future__ import annotations

import ctypes
from typing import Any
from uuid import UUID

from wbpr_bench.errors import DeviceError

CAPABILITY = (75, 76)  # The attribute numbers of a compute capability's two parts.
NO_DEVICE = 100  # The status with which both the driver and the runtime say that there is no GPU.
_STUB = 34  # The status of the toolkit's stub library, which stands in for a driver when linking.


def version() -> int:
    """The newest CUDA that the driver runs, as 1000 * major + 10 * minor. 0 if there is none."""
    number = ctypes.c_int(0)
    _call("cuDriverGetVersion", ctypes.byref(number))
    return number.value


def expects_gpu() -> bool:
    """Whether there is a driver, and it either lists a GPU or is too broken to say."""
    return _call("cuInit", 0) not in (NO_DEVICE, _STUB)


def first_capability() -> int | None:
    """The compute capability of the first visible GPU, such as 86."""
    major, minor = ctypes.c_int(0), ctypes.c_int(0)
    if (device := _device(0)) is not None:
        for part, attribute in zip((major, minor), CAPABILITY, strict=True):
            _call("cuDeviceGetAttribute", ctypes.byref(part), attribute, device)
    return 10 * major.value + minor.value or None


def uuid(index: int) -> UUID:
    """The id of a GPU, or of a MIG instance. CuPy's copy of it ends at the first zero byte."""
    found = ctypes.create_string_buffer(16)
    if (device := _device(index)) is None or _call("cuDeviceGetUuid_v2", found, device):
        raise DeviceError(f"the NVIDIA driver cannot identify GPU {index}")
    return UUID(bytes=found.raw)


def has_context(index: int) -> bool:
    """Whether some library in this process has made its context on that GPU."""
    flags, active = ctypes.c_uint(0), ctypes.c_int(0)
    if (device := _device(index)) is not None:
        _call("cuDevicePrimaryCtxGetState", device, ctypes.byref(flags), ctypes.byref(active))
    return bool(active.value)


def _device(index: int) -> int | None:
    device = ctypes.c_int(0)
    failed = _call("cuInit", 0) or _call("cuDeviceGet", ctypes.byref(device), index)
    return None if failed else device.value


def _call(function: str, *arguments: Any) -> int:
    """Returns the driver's status, which is 0 for success. With no driver, there is no device."""
    try:
        return int(getattr(ctypes.CDLL("libcuda.so.1"), function)(*arguments))
    except (OSError, AttributeError):
        return NO_DEVICE
