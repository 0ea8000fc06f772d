"""A user's Python function as a variant."""

from __future__ import annotations

import hashlib
import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from wbpr_bench.errors import UnsupportedError
from wbpr_bench.network import Bipartite, Network, Problem
from wbpr_bench.solvers.contract import Run, Settings, Solution, Solver
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.parameters import Parameter
from wbpr_bench.solvers.reduction import as_matching
from wbpr_bench.solvers.user import device, imports, reads, results
from wbpr_bench.solvers.user.address import Address, users_code
from wbpr_bench.solvers.user.files import Files, under
from wbpr_bench.support.files import file_hash
from wbpr_bench.support.resources import CUDA, code_hash


@dataclass(frozen=True, kw_only=True)
class Function(Solver):
    address: Address
    files: Files
    installed: dict[str, str] = field(default_factory=dict)  # See Survey.packages.
    keywords: dict[str, Parameter] = field(default_factory=dict)
    takes_more_keywords: bool = False
    runs_users_python = True

    def code(self) -> object:
        pickled = hashlib.sha256(self.address.pickled or b"").hexdigest()
        own = [self.address.attribute, pickled, self.files.hashes(), self.installed]
        if not self.on_device:
            return [*own, code_hash(Path(__file__))]
        ours = code_hash(Path(__file__), Path(device.__file__), *sorted(CUDA.glob("*.cuh")))
        return [*own, ours]

    def as_variant(self) -> str:
        file = self.address.file
        return f"{os.path.relpath(file)}:{self.address.attribute}" if file else self.name

    def options(self) -> dict[str, Parameter]:
        return self.keywords

    @property
    def takes_any_parameter(self) -> bool:
        return self.takes_more_keywords

    def also_used(self) -> dict[str, str]:
        loaded = imports.loaded_files()
        loaded |= reads.files_in([Path.cwd(), *map(Path, self.address.folders)])
        loaded |= {path for source in device.sources.values() for path in source.files()}
        root = self.files.root()
        loaded -= {under(top, path) for path in self.files.contents for top in (root, Path("/"))}
        return {str(p): file_hash(p) for p in sorted(loaded) if not p.is_relative_to(CUDA)}

    def prepare(self, problem: Problem, settings: Settings) -> Run:
        self.check_problem(problem)
        root = self.files.root()
        function, keywords = self.address.load(root), dict[str, Any](self.parameters)
        opened = None
        if self.on_device:
            folder = under(root, self.origin).parent if self.origin else Path.cwd()
            keywords["device"] = opened = device.UserDevice(settings, folder)
        given = problem.as_network() if "flow" in self.problems else problem

        def run(meter: Meter) -> Solution:
            with meter.off_clock():
                arguments = _arguments(given)
                if opened:
                    opened.begin_solve(meter)
            with users_code():
                value = results.value_of(result := function(*arguments, **keywords))
            with meter.off_clock():
                solution = _solution(value, result, given)
            if isinstance(problem, Bipartite) and given is not problem:
                return as_matching(solution, problem)
            return solution

        return run


def _arguments(problem: Problem) -> tuple[Any, ...]:
    """The arrays are copies, which the function may change."""
    if isinstance(problem, Bipartite):
        return problem.left.copy(), problem.right.copy()
    arrays = problem.tails, problem.heads, problem.capacities
    return *(array.copy() for array in arrays), int(problem.source), int(problem.sink)


def _solution(value: int, result: Any, problem: Problem) -> Solution:
    witness = None
    with users_code(), suppress(UnsupportedError):  # Our own results raise this if they have none.
        witness = getattr(result, "flow" if isinstance(problem, Network) else "pairs", None)
    if witness is None:
        return Solution(value)
    if isinstance(problem, Network):
        return Solution(value, lambda: results.checked_flow(witness, problem))
    return Solution(value, lambda: results.checked_pairs(witness, problem))
