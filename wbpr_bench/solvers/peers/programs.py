"""An outside program as a variant: anything that reads a graph file and prints a value."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import tempfile
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, NamedTuple

from wbpr_bench.errors import UnsupportedError, WrongAnswerError
from wbpr_bench.formats.writing import write_egr, write_problem
from wbpr_bench.network import Bipartite, Network, Problem
from wbpr_bench.solvers.contract import Run, Settings, Solution, Solver
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.peers.inputs import swapped, with_sums_below, without_parallel_arcs
from wbpr_bench.solvers.peers.output import last_matches
from wbpr_bench.solvers.spans import MILLISECONDS, WHOLE
from wbpr_bench.support.files import file_hash, short_hash

PROBLEMS = ("flow", "matching")
FIRST_ID = {"dimacs": 1, "egr": 0}  # By format.
_NANOSECOND = 1e-6  # In milliseconds. No clock is finer, however many zeros a program prints.
_SCRIPTS_AND_SETTINGS = (
    *(".py", ".sh", ".pl", ".rb", ".jl", ".js", ".r", ".lua", ".jar"),
    *(".toml", ".ini", ".cfg", ".conf", ".yaml", ".yml"),
)


class _OwnTime(NamedTuple):
    ms: float
    under_ms: float | None = None  # As in Meter.


@dataclass(frozen=True)
class Program:
    """A [solvers.NAME] table. docs/extending.md describes its keys."""

    name: str
    folder: str  # Where it runs.
    command: list[str]  # {file}, {source} and {sink} are filled in. No shell is involved.
    value: str
    time: str | None = None
    time_unit: str = "s"
    span: str = WHOLE
    format: str = "dimacs"
    problems: list[str] = field(default_factory=lambda: list(PROBLEMS))
    gpu: bool = False
    capacity_bits: int | None = None
    merge_arcs: bool = False
    both_orders: bool = False

    def solver(self) -> Solver:
        return Solver(self.name, "peer", " ".join(self.command), self._prepare)

    def describe(self) -> dict[str, Any]:
        """The `program` of a record: its settings, and hashes of its files.

        `hashes` covers the executable and every file that it is given. `build` covers only those
        that look like code or settings, because the program may itself write to the others.
        """
        files = [(path, file_hash(path)) for path in self._files()]
        code = [
            digest
            for path, digest in files
            if os.access(path, os.X_OK) or path.suffix.lower() in _SCRIPTS_AND_SETTINGS
        ]
        return asdict(self) | {"hashes": [digest for _, digest in files], "build": short_hash(code)}

    def _files(self) -> list[Path]:
        paths = [Path(self._executable() or ""), *(Path(self.folder, w) for w in self.command[1:])]
        return [path for path in paths if len(path.name) < 256 and path.is_file()]

    def _executable(self) -> str | None:
        word = self.command[0]
        return shutil.which(Path(self.folder, word) if "/" in word else word)

    def _prepare(self, problem: Problem, settings: Settings) -> Run:
        if self._executable() is None:
            raise UnsupportedError(f"{self.command[0]} was not found, or is not executable")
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
        kind = "matching" if isinstance(problem, Bipartite) else "flow"
        if kind not in self.problems:
            raise UnsupportedError(f"{self.name} does not solve {kind} problems")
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
        placeholder = re.compile(rf"\{{({'|'.join(fields)})\}}")
        command = [placeholder.sub(lambda match: fields[match[1]], word) for word in self.command]
        # CUDA would load each kernel at its first launch, inside the span that the program times.
        eager = {"CUDA_MODULE_LOADING": "EAGER"} if self.gpu and self.time else {}
        start = time.perf_counter()
        with (
            Path(fields["file"]).open("rb") as graph,
            subprocess.Popen(
                command,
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
        if process.returncode:
            raise RuntimeError(f"{self.name} exited with {process.returncode}: {ending}")
        own = None
        if self.time:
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
