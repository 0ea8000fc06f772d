"""Finds the solvers that --variant, --solvers and --program name, with each of their parameters."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from pathlib import Path

from wbpr_bench.bench.process.supervisor import supervise
from wbpr_bench.bench.process.worker import LOADING, Emit, Message, solving
from wbpr_bench.errors import InputError
from wbpr_bench.solvers import registry
from wbpr_bench.solvers.contract import Solver
from wbpr_bench.solvers.parameters import Grid, checked_grid
from wbpr_bench.solvers.peers.descriptions import known_program, program_in
from wbpr_bench.solvers.user import examination, kernel_file
from wbpr_bench.solvers.user.address import Address
from wbpr_bench.support.tomlfile import check_keys, read_toml

_FILE = re.compile(r"(.*\.(cu|py))(?::([\w.]+))?", re.DOTALL)
_MODULE = re.compile(r"(\w+(?:\.\w+)*):([\w.]+)")
_KEYS: dict[str, type] = {"variant": str, "parameters": dict, "files": list}
_GROUPS: dict[str, Callable[[Solver], bool]] = {
    "all": lambda solver: True,
    "peers": lambda solver: solver.is_peer,
    "kernels": lambda solver: solver.on_device,
}
_USUAL_IMPORT_SECONDS = 120


@dataclass(frozen=True)
class Named:
    """A solver to which the user has given a name, in a [solvers.NAME] table or from Python."""

    name: str
    what: Solver | Address | str  # A string is as for --variant.
    folder: Path = Path()  # Where its paths start.
    parameters: Grid = field(default_factory=dict)
    files: tuple[Path, ...] = ()  # What a function needs, apart from what it imports.
    where: str = ""  # For errors.


def named_in(files: Sequence[Path], known_programs: Sequence[str] = ()) -> dict[str, Named]:
    """The solvers of these TOML files, and those of --program."""
    found = [each for file in files for each in _tables(file)]
    found += [Named(program.name, program) for program in map(known_program, known_programs)]
    return {each.name: each for each in found}


def choose(
    words: Sequence[str], named: dict[str, Named], grid: Grid, timeout: float | None = None
) -> list[Solver]:
    """A solver for each of these variants, and each combination of the parameters that it has.

    With no words, that is ours and the named ones. `timeout` limits the import of a function.
    """
    finder = _Finder(named, grid, timeout or _USUAL_IMPORT_SECONDS)
    found = [pair for word in words or [*registry.OURS, *named] for pair in finder.find(word)]
    options = [solver.options() for solver, _ in found]
    unclaimed = [name for name in grid if not any(name in own for own in options)]
    if unclaimed and not any(solver.takes_any_parameter for solver, _ in found):
        raise _unknown_parameter("no variant here has", unclaimed[0], [s for s, _ in found])
    chosen = {}
    for (solver, own), known in zip(found, options, strict=True):
        taken = [*known, *(unclaimed if solver.takes_any_parameter else ())]
        own = own | {name: values for name, values in grid.items() if name in taken}
        for values in product(*own.values()):
            each = solver.with_parameters(dict(zip(own, values, strict=True)))
            chosen[each.name, each.origin, each.setting] = each
    return list(chosen.values())


def only_variant(word: str, files: Sequence[Path], grid: Grid) -> Solver:
    """For a command that takes one solver."""
    if several := [name for name, values in grid.items() if values[1:]]:
        raise InputError(f"this command takes one value of {several[0]}; `run` takes several")
    first, *others = choose([word], named_in(files), grid)
    if any(other.name != first.name for other in others):
        names = dict.fromkeys(solver.name for solver in (first, *others))
        choices = (f"{word}:{name}" if word.endswith(".cu") else name for name in names)
        raise InputError(f"choose one solver with --variant: {', '.join(choices)}")
    if others:
        raise InputError(f"choose one setting of {word} with --param, such as {first.setting}")
    return first


@dataclass
class _Finder:
    named: dict[str, Named]
    grid: Grid
    import_seconds: float
    _found: dict[str, list[tuple[Solver, Grid]]] = field(default_factory=dict)

    def find(self, word: str) -> list[tuple[Solver, Grid]]:
        """The solvers that a word stands for, each with the parameters that its table gives."""
        if word not in self._found:
            self._found[word] = self._find(word)
        return self._found[word]

    def _find(self, word: str) -> list[tuple[Solver, Grid]]:
        if word in self.named:
            return [(self._one(self.named[word]), self.named[word].parameters)]
        if is_in_group := _GROUPS.get(word):
            every = (pair for name in (*registry.SOLVERS, *self.named) for pair in self.find(name))
            return [pair for pair in every if is_in_group(pair[0])]
        return [(solver, {}) for solver in self._solvers(Named("", word))]

    def _one(self, named: Named) -> Solver:
        try:
            solver, *others = self._solvers(named)
            if others:
                raise InputError(f"it needs one solver, such as {named.what}:{solver.name}")
            for name in named.parameters.keys() - solver.options().keys():
                if not solver.takes_any_parameter:
                    raise _unknown_parameter("it does not have", name, [solver])
        except InputError as error:
            raise InputError(f"{named.where or named.name}: {error}") from None
        return replace(solver, name=named.name)

    def _solvers(self, named: Named) -> Sequence[Solver]:
        word, folder = named.what, named.folder
        if isinstance(word, Solver):
            return [word]
        if isinstance(word, Address):
            return [self._function(named.name, word, named)]
        if file := _FILE.fullmatch(word):
            path = folder / os.path.expanduser(file[1])  # noqa: PTH111
            if not path.is_file():
                raise InputError(f"{path}: there is no such file")
            if file[2] == "cu":
                first = {name: values[0] for name, values in (named.parameters | self.grid).items()}
                return kernel_file.solvers_in(path, file[3], first)
            address = Address.in_file(path.resolve(), file[3] or "solve")
            return [self._function(f"{path.name}:{address.attribute}", address, named)]
        if module := _MODULE.fullmatch(word):
            address = Address((str(folder.resolve()),), module[1], attribute=module[2])
            return [self._function(word, address, named)]
        if word not in registry.SOLVERS:
            names = ", ".join(registry.SOLVERS if named.where else [*registry.SOLVERS, *self.named])
            raise InputError(
                f"unknown variant {word!r}; choose from {names}, "
                "or give FILE.cu or FILE.py:FUNCTION"
            )
        return [registry.SOLVERS[word]]

    def _function(self, name: str, address: Address, named: Named) -> Solver:
        found: Message = {}
        for message in supervise(partial(_examine, address), self.import_seconds, threads=1):
            found |= message
        return examination.from_findings(name, address, found, named.files)


def _examine(address: Address, emit: Emit) -> None:
    with solving(emit, LOADING):
        examination.examine(address, emit)


def _unknown_parameter(subject: str, name: str, solvers: list[Solver]) -> InputError:
    known = ", ".join(dict.fromkeys(option for solver in solvers for option in solver.options()))
    hint = f"the parameters are {known}" if known else "there are no parameters"
    if name.isupper() and any(solver.origin and solver.can_be_traced for solver in solvers):
        hint += f"; a kernel's own #define must be inside #ifndef {name}"
    return InputError(f"{subject} the parameter {name}; {hint}")


def _tables(path: Path) -> list[Named]:
    found, folder = [], path.parent.resolve()
    for name, table in read_toml(path).get("solvers", {}).items():
        where = f"{path}: solver {name!r}"
        what: Solver | str
        if isinstance(table, dict) and "variant" in table:
            check_keys(where, table, _KEYS)
            what = table["variant"]
        else:
            what = program_in(where, name, folder, table)
        if name in registry.SOLVERS:
            raise InputError(f"{where}: a built-in variant has this name")
        files = tuple(folder / str(file) for file in table.get("files", ()))
        if absent := [file for file in files if not file.is_file()]:
            raise InputError(f"{where}: {absent[0]} is not a file")
        grid = checked_grid(where, table.get("parameters", {}))
        found.append(Named(name, what, folder, grid, tuple(map(Path.resolve, files)), where))
    return found
