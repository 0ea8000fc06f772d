"""A window: the first rounds of the paper's schedule, from which its workload figure is taken.

That schedule runs |V| rounds between global relabels. They are much alike, so the first few show
how the work is shared among the warps. A window reaches no answer, and is never timed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from wbpr_bench import _native
from wbpr_bench.devices.contract import Launch
from wbpr_bench.errors import InputError, UnsupportedError
from wbpr_bench.network import Problem
from wbpr_bench.solvers.contract import Settings, Solver
from wbpr_bench.solvers.kernels.host_loop import Kernel
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.protocols import protocol
from wbpr_bench.solvers.registry import KERNELS

PROTOCOL = "paper"
# The kernels and the launch of the paper's figure.
VARIANTS = ("tc-rcsr", "vc-rcsr")
LAUNCH = Launch(82, 1024)


def length(vertices: int) -> int:
    """The window's length in rounds. On a large graph, each round takes `sim` seconds."""
    return min(vertices, 256 if vertices <= 100_000 else 32)


def kernel(solver: Solver) -> Kernel:
    """Raises InputError unless the solver follows the paper's schedule."""
    if not isinstance(solver, Kernel):
        able = ", ".join(name for name, each in KERNELS.items() if isinstance(each, Kernel))
        raise InputError(f"{solver.name} has no opening window; choose from {able}")
    return solver


def prepare(
    solver: Solver, problem: Problem, settings: Settings, rounds: int
) -> Callable[[], tuple[int, list[int]]]:
    """Returns a function that runs the window, and gives the rounds run and each warp's work.

    That is its clocks on a GPU, and its steps on `sim`.
    """
    chosen = kernel(solver).compiled()
    device = chosen.open(settings)

    def run() -> tuple[int, list[int]]:
        meter = Meter(clock_warps=device.name == "cuda")
        rules = replace(protocol(PROTOCOL), rounds=rounds)
        try:
            ran = chosen.first_rounds(device, problem, rules, settings.threads, meter)
        except _native.CapacityOverflow:
            raise UnsupportedError("a window needs the capacities' sums to fit 63 bits") from None
        assert meter.warp_work is not None
        return ran, meter.warp_work.tolist()

    return run
