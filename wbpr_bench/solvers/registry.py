"""Every built-in variant, by name."""

from __future__ import annotations

from wbpr_bench.errors import InputError
from wbpr_bench.solvers.contract import Solver
from wbpr_bench.solvers.cpu import CPU
from wbpr_bench.solvers.kernels.adaptive import Adaptive
from wbpr_bench.solvers.kernels.device_solver import DeviceSolver
from wbpr_bench.solvers.kernels.host_loop import Kernel
from wbpr_bench.solvers.peers.libraries import PEERS

KERNELS: dict[str, DeviceSolver] = {
    "tc-rcsr": Kernel("thread_centric.cu", "tc_rcsr", "rcsr", paper_column=0),
    "tc-bcsr": Kernel("thread_centric.cu", "tc_bcsr", "bcsr", paper_column=1),
    "vc-rcsr": Kernel("vertex_centric.cu", "vc_rcsr", "rcsr", paper_column=2),
    "vc-bcsr": Kernel("vertex_centric.cu", "vc_bcsr", "bcsr", paper_column=3),
    "adaptive": Adaptive(),
}
KERNELS = {name: kernel.named(name) for name, kernel in KERNELS.items()}

SOLVERS: dict[str, Solver] = {solver.name: solver for solver in (*KERNELS.values(), CPU, *PEERS)}
OURS = tuple(name for name, solver in SOLVERS.items() if not solver.is_peer)


def find(name: str) -> Solver:
    if not isinstance(name, str) or name not in SOLVERS:
        raise InputError(f"unknown variant {name!r}; choose from {', '.join(SOLVERS)}")
    return SOLVERS[name]


def reads_arrays_in_place(name: object) -> bool:
    """False for anything that is no variant's name."""
    return isinstance(name, str) and name in SOLVERS and SOLVERS[name].reads_arrays_in_place
