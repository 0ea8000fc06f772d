"""Saves the graph on which a solver failed, and gives the command that repeats the failure."""

from __future__ import annotations

import filecmp
import shlex
import tempfile
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from wbpr_bench.bench.selftest.trials import Trial
from wbpr_bench.bench.variants import named_in
from wbpr_bench.formats.writing import write_problem
from wbpr_bench.network import Bipartite, Problem
from wbpr_bench.solvers.contract import Solver
from wbpr_bench.solvers.parameters import as_text
from wbpr_bench.support.files import slug


def save(solver: Solver, trial: Trial, solver_files: Sequence[Path]) -> dict[str, str]:
    """Returns the `file`, its `size` in words, and the `command`."""
    problem, settings = trial.problem, trial.settings
    file = _write(f"{slug(solver.name)}-failure", problem)
    command = ["wbpr-bench", "solve", str(file)]
    if solver.name in named_in(solver_files):
        command += [word for each in solver_files for word in ("--solvers", str(each))]
        command += ["--variant", solver.name]
    else:
        command += ["--variant", solver.as_variant()]
    for name, value in solver.parameters.items():
        command += ["--param", f"{name}={as_text(value)}"]
    if solver.on_device:
        protocol = None if settings.protocol == "fair" else settings.protocol
        more = {"device": settings.device, "launch": settings.launch, "protocol": protocol}
        for name, setting in (more | {"schedule": settings.schedule}).items():
            command += [] if setting is None else [f"--{name}", str(setting)]
    return {"file": str(file), "size": _size(problem), "command": shlex.join(command)}


def _write(stem: str, problem: Problem) -> Path:
    """In the current folder, and never over a file that differs."""
    suffix = ".konect" if isinstance(problem, Bipartite) else ".max"
    with tempfile.TemporaryDirectory() as folder:
        write_problem(draft := Path(folder, "draft"), problem)
        files = (Path(f"{stem}-{number}{suffix}") for number in count(1))
        file = next(f for f in files if not f.exists() or filecmp.cmp(f, draft, shallow=False))
    write_problem(file, problem)
    return file


def _size(problem: Problem) -> str:
    if isinstance(problem, Bipartite):
        vertices, links, word = problem.left_count + problem.right_count, len(problem.left), "edge"
    else:
        vertices, links, word = problem.vertices, len(problem.tails), "arc"
    return f"{vertices} vertices and {links} {word}{'' if links == 1 else 's'}"
