"""An outside program as a variant: anything that reads a graph file and prints a value."""

from __future__ import annotations

import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, NamedTuple

from wbpr_bench.errors import UnsupportedError, WrongAnswerError
from wbpr_bench.formats.writing import write_egr, write_problem
from wbpr_bench.network import Bipartite, Network, Problem
from wbpr_bench.solvers.contract import Run, Settings, Solution, Solver
from wbpr_bench.solvers.description import PROBLEMS
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.parameters import Parameter, as_text
from wbpr_bench.solvers.peers.inputs import swapped, with_sums_below, without_parallel_arcs
from wbpr_bench.solvers.peers.output import last_matches
from wbpr_bench.solvers.spans import MILLISECONDS
from wbpr_bench.solvers.user.imports import Survey
from wbpr_bench.support.files import file_hash
from wbpr_bench.support.resources import code_hash
from wbpr_bench.support.user_code import git_commit, is_code

FIRST_ID = {"dimacs": 1, "egr": 0}  # By format.
_NANOSECOND = 1e-6  # In milliseconds. No clock is finer, however many zeros a program prints.
_PLACEHOLDER = re.compile(r"\{(\w+)\}")


class _OwnTime(NamedTuple):
    ms: float
    under_ms: float | None = None  # As in Meter.


@dataclass(frozen=True, kw_only=True)
class Program(Solver):
    """docs/extending.md describes the keys of its [solvers.NAME] table."""

    is_peer: bool = True
    is_program: bool = True
    folder: str  # Where it runs.
    command: list[str]  # Its placeholders, such as {file}, are filled in. No shell is involved.
    value: str
    time: str | None = None
    format: str = "dimacs"
    merge_arcs: bool = False
    both_orders: bool = False

    @classmethod
    def from_table(cls, name: str, folder: Path, table: dict[str, Any]) -> Program:
        """The table's keys must have been checked."""
        keys = dict(table)
        unit = keys.pop("time_unit", "s")
        program = cls(
            name=name,
            summary=" ".join(keys["command"]),
            folder=str(folder),
            problems=tuple(keys.pop("problems", PROBLEMS)),
            needs_gpu=keys.pop("gpu", False),
            time_unit=unit if "time" in keys else None,
            **keys,
        )
        return replace(program, commit=git_commit(program._code_files()))

    def code(self) -> object:
        """This leaves out the program's other files, because it may itself write to them."""
        settings = self.program_settings() | {"hashes": list(map(file_hash, self._code_files()))}
        ours = (Path(__file__).with_name(f"{name}.py") for name in ("programs", "inputs"))
        return [settings, code_hash(*ours)]

    def program_settings(self) -> dict[str, Any]:
        """`hashes` covers the executable and every file that it is given."""
        keys = "name folder command value time time_unit span format capacity_bits merge_arcs"
        return {key: getattr(self, key) for key in keys.split()} | {
            "both_orders": self.both_orders,
            "problems": list(self.problems),
            "gpu": self.needs_gpu,
            "hashes": list(map(file_hash, self._files())),
        }

    def options(self) -> dict[str, Parameter]:
        """A placeholder that gets no value stays as it is, since it may be a script's own text."""
        names = (name for word in self.command for name in _PLACEHOLDER.findall(word))
        return {name: Parameter() for name in names if name not in ("file", "source", "sink")}

    def _words(self, fields: dict[str, str] | None = None) -> list[str]:
        """The command, with the parameters and these fields filled in."""
        texts = {name: as_text(value) for name, value in self.parameters.items()} | (fields or {})
        return [_PLACEHOLDER.sub(lambda m: texts.get(m[1], m[0]), word) for word in self.command]

    def _code_files(self) -> list[Path]:
        """Those in its command and, for a Python script, the modules that it imports."""
        return [path for file in filter(is_code, self._files()) for path in Survey(file).files]

    def _files(self) -> list[Path]:
        paths = [Path(self._executable() or ""), *(Path(self.folder, w) for w in self._words()[1:])]
        return [path for path in paths if len(path.name) < 256 and path.is_file()]

    def _executable(self) -> str | None:
        word = self._words()[0]
        return shutil.which(Path(self.folder, word) if "/" in word else word)

    def prepare(self, problem: Problem, settings: Settings) -> Run:
        if self._executable() is None:
            raise UnsupportedError(f"{self._words()[0]} was not found, or is not executable")
        orders = [problem]
        if self.both_orders and isinstance(problem, Bipartite):
            orders.append(swapped(problem))
        scratch = tempfile.TemporaryDirectory()
        inputs = [
            self._write(self._fitted(order), Path(scratch.name, str(number)))
            for number, order in enumerate(orders)
        ]

        def run(meter: Meter, _scratch: object = scratch) -> Solution:
            """The default argument keeps the scratch folder alive."""
            values, times = zip(*map(self._run, inputs), strict=True)
            if values[0] != values[-1]:
                raise WrongAnswerError(
                    f"{self.name} printed {values[0]}, but {values[-1]} with the sides swapped"
                )
            meter.own_ms, meter.under_ms = min(filter(None, times), default=(None, None))
            return Solution(values[0])

        return run

    def _write(self, given: Problem, folder: Path) -> dict[str, str]:
        """Writes the program's input in a new folder, and returns the fields of its command."""
        folder.mkdir()
        file = folder / ("graph.egr" if self.format == "egr" else "graph.max")
        try:
            (write_egr if self.format == "egr" else write_problem)(file, given)
        except OverflowError as error:
            raise UnsupportedError(str(error)) from error
        fields, first = {"file": str(file)}, FIRST_ID[self.format]
        if isinstance(given, Network):
            fields |= {"source": str(given.source + first), "sink": str(given.sink + first)}
        return fields

    def _fitted(self, problem: Problem) -> Problem:
        """The problem as the program takes it. Raises UnsupportedError if it cannot."""
        self.check_problem(problem)
        if self.format == "egr" and "flow" not in self.problems:
            return problem
        network = problem.as_network()
        if self.capacity_bits is not None:
            if not (fitted := with_sums_below(network, 2 ** (self.capacity_bits - 1) - 1)):
                raise UnsupportedError(
                    f"{self.name} holds capacities and their sums in {self.capacity_bits} bits"
                )
            network = fitted
        return without_parallel_arcs(network) if self.merge_arcs else network

    def _run(self, fields: dict[str, str]) -> tuple[int, _OwnTime | None]:
        """Returns the value that the program prints, and its own time if it gives one."""
        # CUDA would load each kernel at its first launch, inside the span that the program times.
        eager = {"CUDA_MODULE_LOADING": "EAGER"} if self.needs_gpu and self.time else {}
        start = time.perf_counter()
        with (
            Path(fields["file"]).open("rb") as graph,
            subprocess.Popen(
                self._words(fields),
                cwd=self.folder,
                env=os.environ | eager,
                stdin=graph,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            ) as process,
        ):
            assert process.stdout is not None
            found, ending = last_matches(process.stdout, [*filter(None, [self.value, self.time])])
        whole_ms = (time.perf_counter() - start) * 1000
        if code := process.returncode:
            cause = f"died of {signal.strsignal(-code)}" if code < 0 else f"exited with {code}"
            raise RuntimeError(f"{self.name} {cause}: {ending}")
        own = None
        if self.time and self.time_unit:
            printed, unit = self._number(self.time, found), MILLISECONDS[self.time_unit]
            own = _OwnTime(float(printed) * unit)
            if not own.ms:  # It took less than its last digit, and less than the whole process.
                digit = float(f"1e{printed.as_tuple().exponent}") * unit
                own = _OwnTime(0, max(_NANOSECOND, min(digit, whole_ms)))
        value = self._number(self.value, found)
        if value != int(value):
            raise RuntimeError(f"{self.name} printed {value} for a network of whole capacities")
        return int(value), own

    def _number(self, pattern: str, found: dict[str, str]) -> Decimal:
        with suppress(InvalidOperation):
            if 0 <= (number := Decimal(found.get(pattern, ""))) < 2**64:
                return number
        raise RuntimeError(f"no number matches {pattern!r} in the output of {self.name}")
