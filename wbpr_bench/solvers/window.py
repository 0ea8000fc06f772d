"""The opening cycles of the paper's schedule, from which its workload figure is taken.

That schedule runs |V| cycles between global relabels, and they are much alike, so the first few
show the warps' shares. A window ends at no answer, and is never timed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from wbpr_bench import _native
from wbpr_bench.devices import open_device
from wbpr_bench.devices.contract import Launch
from wbpr_bench.errors import InputError, UnsupportedError
from wbpr_bench.network import Problem
from wbpr_bench.solvers.contract import Settings
from wbpr_bench.solvers.kernels.host_loop import Kernel
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.protocols import protocol
from wbpr_bench.solvers.registry import KERNELS

PROTOCOL = "paper"
VARIANTS = ("tc-rcsr", "vc-rcsr")  # Those of the paper's figure,
LAUNCH = Launch(82, 1024)  # and its launch.


def length(vertices: int) -> int:
    """In cycles. A large graph's cost `sim` seconds each."""
    return min(vertices, 256 if vertices <= 100_000 else 32)


def kernel(variant: str) -> Kernel:
    """Raises InputError unless the variant follows the paper's schedule."""
    able = {name: found for name, found in KERNELS.items() if isinstance(found, Kernel)}
    if variant not in able:
        raise InputError(f"{variant} has no opening window; choose from {', '.join(able)}")
    return able[variant]


def prepare(
    variant: str, problem: Problem, settings: Settings, cycles: int
) -> Callable[[], dict[str, Any]]:
    """The pass, which gives a record's `cycles` and `warp_work`.

    The kernel reads its own clock on both devices. On `sim`, that ticks once a step.
    """
    chosen = kernel(variant)
    device = open_device(settings.device, chosen.file, chosen.entry_points, settings.launch)

    def run() -> dict[str, Any]:
        meter, rules = Meter(clock_warps=True), replace(protocol(PROTOCOL), cycles=cycles)
        try:
            ran = chosen.first_cycles(device, problem, rules, settings.threads, meter)
        except _native.CapacityOverflow:
            raise UnsupportedError("a window needs the capacities' sums to fit 63 bits") from None
        assert meter.warp_work is not None
        return {"cycles": ran, "warp_work": meter.warp_work.tolist()}

    return run
