"""One certified solve of one file, in this process. `solve` and `profile` share it."""

from __future__ import annotations

import ctypes
import faulthandler
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from wbpr_bench import devices
from wbpr_bench.bench import measure
from wbpr_bench.errors import InputError
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.formats.reading import read_graph
from wbpr_bench.network import Bipartite, Network, Problem
from wbpr_bench.scaling.long_decimals import fit_63_bits
from wbpr_bench.solvers.answer import Answer
from wbpr_bench.solvers.contract import Run, Settings, Solver
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.support.provenance import Reading


@dataclass(frozen=True)
class OneSolve:
    file: Path
    problem: Problem
    reading: Reading
    solver: Solver
    settings: Settings  # Its device is cuda, sim or host.
    notices: list[str]  # Which device was chosen, and why.

    @classmethod
    def of(cls, file: Path, options: ReadOptions, solver: Solver, settings: Settings) -> OneSolve:
        device, notices = settings.device, []
        solver.check_device(device)
        if settings.schedule is not None:
            if device == "cuda" or not solver.on_device:
                raise InputError("--schedule applies only to a kernel on sim")
            device = "sim"
        if solver.on_device:
            choice = devices.choose(device)
            device, notices = choice.device, [str(choice)]
        problem = read_graph(file, options)
        if not isinstance(problem, Network | Bipartite):
            raise InputError(
                f"{file}: the file names no terminals; "
                "pass --source and --sink, or --problem matching"
            )
        problem, _ = fit_63_bits(problem)
        assert problem.reading is not None
        settings = replace(settings, device=device if solver.on_device else "host")
        return cls(file, problem, problem.reading, solver, settings, notices)

    def warmed_up(self) -> Run:
        with self._guarded():
            return measure.warmed_up(self.solver, self.problem, self.settings)

    def certified(self, run: Run) -> tuple[Answer, float, Meter]:
        """Also returns the solve's milliseconds, and the rest of its cost."""
        with self._guarded():
            answer, solve_ms = measure.timed(run, self.problem, meter := Meter())
            answer.certify()
        return answer, solve_ms, meter

    def verdict(self, answer: Answer) -> str:
        what = "matching" if isinstance(self.problem, Bipartite) else "flow"
        precision = f" to {self.reading.digits} digits" if self.reading.digits else ""
        return f"maximum {what}: {answer.text} (certified{precision})"

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with _beside_native_code() if self.solver.runs_users_python else nullcontext():
                yield
        except OverflowError as error:
            raise InputError(f"{self.file}: {error}") from error


@contextmanager
def _beside_native_code() -> Iterator[None]:
    """A crash lists the stack, and what a library in C prints goes to standard error."""
    if not faulthandler.is_enabled():
        faulthandler.enable(2, all_threads=False)
    output = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(output, 1)
        os.close(output)
