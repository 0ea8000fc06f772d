"""Finds the user's files, and the installed packages, that a Python function depends on."""

from __future__ import annotations

import ast
import importlib.metadata
import importlib.util
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from wbpr_bench.support.files import short_hash
from wbpr_bench.support.user_code import is_code, is_users

_IN_EVERY_RECORD = ("numpy", "wbpr_bench")


def _module_files() -> set[Path]:
    modules = list(sys.modules.values())
    names = (getattr(module, "__dict__", {}).get("__file__") for module in modules)
    return {Path(name) for name in names if isinstance(name, str) and is_users(name)}


_BEFOREHAND = _module_files()  # Such as a sitecustomize.py, which is no part of any solver.


def loaded_files() -> set[Path]:
    """The files of the user's modules that this process has imported for its solver."""
    return {path for path in _module_files() - _BEFOREHAND if path.is_absolute() and path.is_file()}


class Survey:
    """Follows every import statement, including those inside functions, and runs none of them.

    A string that names a file of code beside a module, such as "mine.cu", counts as an import.
    """

    def __init__(self, script: Path | None = None) -> None:
        """With a script, only the modules beside it are followed, and sys.path plays no part."""
        self._folder = script.parent if script else None
        self.files: dict[Path, None] = {}
        self._installed: set[str] = set()  # Top-level modules.
        if script:
            self.add_file(script)

    def add_file(self, path: Path) -> None:
        if path in self.files:
            return
        self.files[path] = None
        for node in _nodes(path):
            if isinstance(node, ast.Import):
                for alias in node.names:
                    self.add_module(alias.name)
            elif isinstance(node, ast.ImportFrom):
                folder = (
                    path.parents[min(node.level, len(path.parents)) - 1] if node.level else None
                )
                for alias in node.names:  # Each may be a module, or only a name in one.
                    self.add_module(".".join(filter(None, [node.module, alias.name])), folder)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                self._add_if_code(path.parent / node.value)

    def add_module(self, name: str, folder: Path | None = None) -> None:
        """Adds a module, and the packages that hold it. With a folder, the import is relative."""
        for spec in _specs(name, folder or self._folder):
            if spec.origin and spec.has_location and is_users(spec.origin):
                self.add_file(Path(spec.origin))
            elif spec.origin or not all(map(is_users, spec.submodule_search_locations or ())):
                self._installed.add(name.partition(".")[0])
                return

    def _add_if_code(self, path: Path) -> None:
        with suppress(OSError, ValueError):  # Most strings are no paths at all.
            if path.is_file() and is_code(path) and is_users(str(path)):
                self.add_file(path.resolve())

    def packages(self) -> dict[str, str]:
        """For each installed distribution that is imported, a hash of the code that it installed.
        Unlike its version, that changes if it is edited and installed again."""
        wanted = self._installed - {*sys.stdlib_module_names, *_IN_EVERY_RECORD}
        owners = importlib.metadata.packages_distributions() if wanted else {}
        names = sorted({owner for module in wanted for owner in owners.get(module, ())})
        return {name: _installed_code(name) for name in names}


def _nodes(path: Path) -> Iterable[ast.AST]:
    with suppress(SyntaxError, ValueError, OSError):  # Importing it will say what is wrong.
        if path.suffix == ".py":
            return ast.walk(ast.parse(path.read_bytes()))
    return ()


def _specs(name: str, folder: Path | None) -> Iterator[ModuleSpec]:
    """That of each part of a dotted name, for as long as the parts are modules."""
    places = [str(folder)] if folder else None
    for part in name.split("."):
        spec = None
        with suppress(ImportError, ValueError):
            spec = PathFinder.find_spec(part, places) if places else importlib.util.find_spec(part)
        if spec is None:
            return
        if places and spec.origin is None:  # A folder with no __init__.py.
            places = [f"{place}/{part}" for place in places]
            continue
        yield spec
        if not (places := list(spec.submodule_search_locations or ())):
            return


def _installed_code(distribution: str) -> str:
    lines = (importlib.metadata.distribution(distribution).read_text("RECORD") or "").splitlines()
    return short_hash([line for line in lines if ".py," in line or ".so" in line])
