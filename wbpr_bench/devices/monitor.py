"""Reads through NVML what could make one repeat slower than another on the current GPU."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypedDict, cast

from wbpr_bench.devices import cuda

# The bits of NVML's clock event reasons that mean a slowdown. The rest mean idleness or a setting.
_THROTTLES = {
    "power": 0x04 | 0x80,
    "heat": 0x20 | 0x40,
    "hardware": 0x08,
    "board-limit": 0x200,
    "reliability": 0x400,
}


class Conditions(TypedDict, total=False):
    """A key is missing if the GPU or its driver does not report it."""

    sm_mhz: int
    memory_mhz: int
    celsius: int
    throttled: list[str]
    other_processes: int


def conditions(own_processes: int) -> Conditions:
    """Empty if nvidia-ml-py is not installed, or cannot see this GPU.

    Processes are counted and not told apart, because in a container NVML gives the host's ids.
    """
    try:
        import pynvml as nvml
    except ImportError:
        return {}
    try:
        nvml.nvmlInit()
        instance, gpu = _handles(nvml)
    except nvml.NVMLError:
        return {}

    def ask(*names: str, arguments: tuple[int, ...] = ()) -> Any:
        """Calls the first of these functions that both the package and the driver have."""
        for name in names[:-1]:
            with suppress(nvml.NVMLError, AttributeError):
                return getattr(nvml, f"nvmlDeviceGet{name}")(gpu, *arguments)
        return getattr(nvml, f"nvmlDeviceGet{names[-1]}")(gpu, *arguments)

    def throttled() -> list[str]:
        reasons = ask("CurrentClocksEventReasons", "CurrentClocksThrottleReasons")
        return [cause for cause, bits in _THROTTLES.items() if reasons & bits]

    def other_processes() -> int:
        running = nvml.nvmlDeviceGetComputeRunningProcesses(instance)
        with suppress(nvml.NVMLError):  # A MIG instance may not support graphics.
            running += nvml.nvmlDeviceGetGraphicsRunningProcesses(instance)
        return max(0, len({process.pid for process in running}) - own_processes)

    queries: dict[str, Callable[[], Any]] = {
        "sm_mhz": lambda: ask("ClockInfo", arguments=(nvml.NVML_CLOCK_SM,)),
        "memory_mhz": lambda: ask("ClockInfo", arguments=(nvml.NVML_CLOCK_MEM,)),
        "celsius": lambda: ask(
            "TemperatureV", "Temperature", arguments=(nvml.NVML_TEMPERATURE_GPU,)
        ),
        "throttled": throttled,
        "other_processes": other_processes,
    }
    found = {}
    for key, query in queries.items():
        with suppress(nvml.NVMLError, AttributeError):
            found[key] = query()
    return cast(Conditions, found)


def _handles(nvml: Any) -> tuple[Any, Any]:
    """What runs our processes, and what has the clocks and the temperature.

    Both are the GPU, unless it is divided by MIG. Then the first is our instance of it.
    """
    with suppress(nvml.NVMLError):
        gpu = nvml.nvmlDeviceGetHandleByUUID(f"GPU-{cuda.uuid()}")
        return gpu, gpu
    instance = nvml.nvmlDeviceGetHandleByUUID(f"MIG-{cuda.uuid()}")
    return instance, nvml.nvmlDeviceGetDeviceHandleFromMigDeviceHandle(instance)
