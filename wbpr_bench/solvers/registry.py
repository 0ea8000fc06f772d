"""Every built-in variant, by name."""

from __future__ import annotations

from wbpr_bench.errors import InputError
from wbpr_bench.solvers import cpu
from wbpr_bench.solvers.contract import Solver
from wbpr_bench.solvers.kernels.adaptive import Adaptive
from wbpr_bench.solvers.kernels.host_loop import Kernel
from wbpr_bench.solvers.kernels.user_file import names_a_file
from wbpr_bench.solvers.peers.libraries import PEERS

KERNELS: dict[str, Kernel | Adaptive] = {
    "tc-rcsr": Kernel("thread_centric.cu", "tc_rcsr", "rcsr"),
    "tc-bcsr": Kernel("thread_centric.cu", "tc_bcsr", "bcsr"),
    "vc-rcsr": Kernel("vertex_centric.cu", "vc_rcsr", "rcsr"),
    "vc-bcsr": Kernel("vertex_centric.cu", "vc_bcsr", "bcsr"),
    "adaptive": Adaptive(),
}
PAPER_KERNELS = ("tc-rcsr", "tc-bcsr", "vc-rcsr", "vc-bcsr")  # In the order of the paper's tables.

SOLVERS = {
    solver.name: solver
    for solver in (
        *(
            Solver(name, "kernel", f"cuda/{kernel.file} on {kernel.layout} rows", kernel.prepare)
            for name, kernel in KERNELS.items()
        ),
        Solver("cpu", "cpu", "Threaded C++ flow and matching", cpu.prepare),
        *PEERS,
    )
}
OURS = tuple(name for name, solver in SOLVERS.items() if solver.kind != "peer")


def find(name: str) -> Solver:
    if isinstance(name, str) and names_a_file(name):
        raise InputError(f"only `wbpr-bench solve` takes a file of kernels, such as {name!r}")
    if not isinstance(name, str) or name not in SOLVERS:
        raise InputError(f"unknown variant {name!r}; choose from {', '.join(SOLVERS)}")
    return SOLVERS[name]
