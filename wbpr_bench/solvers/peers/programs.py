"""A user's own program as a variant: anything that reads DIMACS and prints a value."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Container
from dataclasses import asdict, dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from wbpr_bench.errors import InputError, UnsupportedError
from wbpr_bench.formats.writing import write_problem
from wbpr_bench.network import Problem
from wbpr_bench.solvers.contract import Run, Settings, Solution, Solver
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.support.files import file_hash, short_hash
from wbpr_bench.support.tomlfile import check_keys, read_toml

_MILLISECONDS = {"s": 1000.0, "ms": 1.0, "us": 0.001}
_SCRIPTS_AND_SETTINGS = (
    *(".py", ".sh", ".pl", ".rb", ".jl", ".js", ".r", ".lua", ".jar"),
    *(".toml", ".ini", ".cfg", ".conf", ".yaml", ".yml"),
)
_KEYS: dict[str, type] = {
    "command": list,
    "value": str,
    "time": str,
    "time_unit": str,
    "capacity_bits": int,
}


@dataclass(frozen=True)
class Program:
    """A [solvers.NAME] table. docs/extending.md describes its keys."""

    name: str
    folder: str  # Where it runs: the folder of the TOML file.
    command: list[str]  # {file}, {source} and {sink} are filled in. No shell is involved.
    value: str
    time: str | None = None
    time_unit: str = "s"
    capacity_bits: int = 64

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
        network = problem.as_network()
        if int(network.capacities.max(initial=0)) >= 2 ** (self.capacity_bits - 1):
            raise UnsupportedError(f"{self.name} holds capacities in {self.capacity_bits} bits")
        scratch = tempfile.TemporaryDirectory()
        write_problem(Path(scratch.name, "graph.max"), network)
        terminals = {"source": str(network.source + 1), "sink": str(network.sink + 1)}
        # The closure keeps the scratch folder alive.
        return lambda meter: self._run({"file": f"{scratch.name}/graph.max", **terminals}, meter)

    def _run(self, fields: dict[str, str], meter: Meter) -> Solution:
        command = [
            re.sub(r"\{(file|source|sink)\}", lambda m: fields[m[1]], w) for w in self.command
        ]
        with Path(fields["file"]).open("rb") as graph:
            ended = subprocess.run(
                command,
                cwd=self.folder,
                stdin=graph,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
        output = ended.stdout.decode(errors="replace")
        if ended.returncode:
            raise RuntimeError(
                f"{self.name} exited with {ended.returncode}: {output.strip()[-200:]}"
            )
        if self.time:
            meter.own_ms = float(self._number(self.time, output)) * _MILLISECONDS[self.time_unit]
        value = self._number(self.value, output)
        if value != int(value):
            raise RuntimeError(f"{self.name} printed {value} for a network of whole capacities")
        return Solution(int(value))

    def _number(self, pattern: str, output: str) -> Decimal:
        try:
            number = Decimal(re.findall(pattern, output, re.MULTILINE)[-1])
            if 0 <= number < 2**64:
                return number
        except (IndexError, InvalidOperation):
            pass
        raise RuntimeError(f"no number matches {pattern!r} in the output of {self.name}")


def read_programs(path: Path, taken: Container[str]) -> dict[str, Program]:
    """The [solvers.NAME] tables of a TOML file.

    `taken` holds the names of the built-in variants.
    """
    tables = read_toml(path).get("solvers", {})
    return {name: _program(path, name, table, taken) for name, table in tables.items()}


def _program(path: Path, name: str, table: Any, taken: Container[str]) -> Program:
    where = f"{path}: solver {name!r}"
    check_keys(where, table, _KEYS)
    command = table.get("command")
    if name in taken:
        raise InputError(f"{where}: a built-in variant has this name")
    if (
        not command
        or not all(isinstance(w, str) and "\0" not in w for w in command)
        or "value" not in table
    ):
        raise InputError(f"{where}: needs `command`, a list of strings, and `value`, a pattern")
    if (
        table.get("time_unit", "s") not in _MILLISECONDS
        or not 8 <= table.get("capacity_bits", 64) <= 64
    ):
        raise InputError(f"{where}: time_unit must be s, ms or us, and capacity_bits from 8 to 64")
    for key in {"value", "time"} & set(table):
        try:
            groups = re.compile(table[key]).groups
        except re.error as error:
            raise InputError(f"{where}: {key} is not a regular expression: {error}") from error
        if groups != 1:
            raise InputError(f"{where}: {key} needs exactly one group in parentheses")
    return Program(name, str(path.parent.resolve()), **table)
