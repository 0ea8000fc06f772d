"""Which CuPy suits this machine, and how to get it. Nothing here needs CuPy or makes a context."""

from __future__ import annotations

import ctypes
import importlib.metadata
from contextlib import suppress

OLDEST_CUPY = (14, 2)
OLDEST_DRIVER = 12000
_OLDEST_GPU_OF_CUDA_13 = 75
CAPABILITY = (75, 76)  # The driver's attribute numbers for a compute capability's two parts.


def driver_version() -> int:
    """The newest CUDA that the NVIDIA driver runs, as 1000 * major + 10 * minor. 0 if none."""
    version = ctypes.c_int(0)
    with suppress(OSError):
        ctypes.CDLL("libcuda.so.1").cuDriverGetVersion(ctypes.byref(version))
    return version.value


def first_capability() -> int | None:
    """The compute capability of the first visible GPU, such as 86."""
    device, major, minor = ctypes.c_int(0), ctypes.c_int(0), ctypes.c_int(0)
    with suppress(OSError, AttributeError):
        driver = ctypes.CDLL("libcuda.so.1")
        if driver.cuInit(0) == 0 and driver.cuDeviceGet(ctypes.byref(device), 0) == 0:
            for part, attribute in zip((major, minor), CAPABILITY, strict=True):
                driver.cuDeviceGetAttribute(ctypes.byref(part), attribute, device)
    return 10 * major.value + minor.value or None


def advice(capability: int | None = None, newer_nvrtc: bool = False) -> str:
    """Says what to install with pip, and whether that needs a fresh environment.

    The Makefile must choose between CUDA 12 and 13 before Python can run, so it repeats this rule.
    """
    capability = capability or first_capability() or _OLDEST_GPU_OF_CUDA_13
    only_12 = 0 < driver_version() < 13000 or capability < _OLDEST_GPU_OF_CUDA_13
    installed = installed_cupys()
    major = 12 if only_12 or installed == ["cupy-cuda12x"] else 13
    package = f"cupy-cuda{major}x"
    command = (
        f"run: pip install {'--upgrade ' * newer_nvrtc}"
        f"'{package}>={'.'.join(map(str, OLDEST_CUPY))}' 'cuda-toolkit[cudart,nvrtc]=={major}.*'"
    )
    if others := [name for name in installed if name != package]:
        return (
            f"{package} cannot share an environment with {' or '.join(others)}, "
            f"so install wbpr-bench in a fresh one, and there {command}"
        )
    return command


def installed_cupys() -> list[str]:
    """The distributions that provide the package `cupy`."""
    names = ("cupy", "cupy-cuda11x", "cupy-cuda12x", "cupy-cuda13x")
    return [name for name in names if any(importlib.metadata.distributions(name=name))]
