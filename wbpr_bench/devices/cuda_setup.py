"""Which CuPy suits this machine, and how to get it. Nothing here needs CuPy or makes a context."""

from __future__ import annotations

import importlib.metadata

from wbpr_bench.devices import driver

OLDEST_CUPY = (14, 2)
OLDEST_DRIVER = 12000
_OLDEST_GPU_OF_CUDA_13 = 75


def advice(capability: int | None = None, newer_nvrtc: bool = False) -> str:
    """Says what to install with pip, and whether that needs a fresh environment.

    The Makefile must choose between CUDA 12 and 13 before Python can run, so it repeats this rule.
    """
    capability = capability or driver.first_capability() or _OLDEST_GPU_OF_CUDA_13
    only_12 = 0 < driver.version() < 13000 or capability < _OLDEST_GPU_OF_CUDA_13
    installed = installed_cupys()
    major = 12 if only_12 or installed == ["cupy-cuda12x"] else 13
    package = f"cupy-cuda{major}x"
    command = (
        f"run: pip install {'--upgrade ' * newer_nvrtc}"
        f"'{package}>={'.'.join(map(str, OLDEST_CUPY))}' "
        f"'cuda-toolkit[cccl,cudart,nvrtc]=={major}.*'"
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
