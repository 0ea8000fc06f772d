"""Finds the solver in a user's own .cu file."""

from __future__ import annotations

import re
from pathlib import Path

from wbpr_bench.devices import modules
from wbpr_bench.errors import InputError
from wbpr_bench.solvers.contract import Solver
from wbpr_bench.solvers.kernels.host_loop import Kernel

_WORD = re.compile(r"(.*\.cu)(?::(\w+))?", re.DOTALL)
# The SOLVER macro of cuda/entry_points.cuh leaves this variable in the PTX.
_DECLARED = re.compile(r"\bwbpr_rows_of_(\w+) = (\d+);")


def names_a_file(variant: str) -> bool:
    return bool(_WORD.fullmatch(variant))


def solver_in(variant: str) -> Solver:
    """`variant` is like `mine.cu` or, to choose among several solvers, `mine.cu:name`."""
    word = _WORD.fullmatch(variant)
    assert word
    file, wanted = word.groups()
    if not (path := Path(file).expanduser()).is_file():
        raise InputError(f"{file}: there is no such file of kernels")
    rows = dict(_DECLARED.findall(modules.ptx(modules.Source(path.resolve()))))
    if not rows:
        raise InputError(
            f"{file} defines no solver; include entry_points.cuh, and end the file with a line "
            "like SOLVER(mine, Bcsr, preflow, discharge)"
        )
    name = wanted or next(iter(rows))
    if name not in rows or (len(rows) > 1 and not wanted):
        choices = ", ".join(f"{file}:{name}" for name in rows)
        raise InputError(f"choose a solver of {file} with --variant: {choices}")
    kernel = Kernel(str(path.resolve()), name, "rcsr" if rows[name] == "2" else "bcsr")
    return Solver(name, "kernel", f"{file} on {kernel.layout} rows", kernel.prepare)
