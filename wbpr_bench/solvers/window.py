"""A window: the first rounds of the paper's schedule, from which its workload figure is taken.

That schedule runs |V| rounds between global relabels. They are much alike, so the first few show
how the work is shared among the warps. A window is a traced solve that stops early
(kernels/tracing.py), so it reaches no answer, and is never timed.
"""

from __future__ import annotations

from wbpr_bench.devices.contract import Launch
from wbpr_bench.errors import InputError
from wbpr_bench.solvers.contract import Solver
from wbpr_bench.solvers.kernels.host_loop import Kernel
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
