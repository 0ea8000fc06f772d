"""Describes a user's function: its signature, its files and the packages that it needs.

Importing it may crash, hang or take the GPU. So a worker runs `examine`, and `from_findings` reads
what that found.
"""

from __future__ import annotations

import ast
import importlib
import importlib.util
import inspect
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from wbpr_bench.errors import InputError
from wbpr_bench.solvers.parameters import Parameter, Value, as_text
from wbpr_bench.solvers.user import imports
from wbpr_bench.solvers.user.address import Address
from wbpr_bench.solvers.user.files import Files
from wbpr_bench.solvers.user.function import Function
from wbpr_bench.support.user_code import git_commit, is_users

_FLOW, _MATCHING = ("tails", "heads", "capacities", "source", "sink"), ("left", "right")


@dataclass(frozen=True)
class Keyword(Parameter):
    def checked(self, value: Value) -> Value:
        """Text is read as a Python literal, unless the default is text."""
        if isinstance(self.default, str):
            return as_text(value)
        with suppress(ValueError, SyntaxError):
            literal = ast.literal_eval(value.capitalize()) if isinstance(value, str) else value
            if isinstance(literal, int | float | None) and not isinstance(literal, complex):
                return literal
        return value


def examine(address: Address, emit: Callable[[dict[str, Any]], None]) -> None:
    """The task that finds a function's files and its signature.

    It emits the files before it imports anything, so that they are known even if that fails.
    """
    survey, root = imports.Survey(), Path("/")

    def emit_files() -> None:
        folders = [folder for folder in sys.path if Path(folder).is_absolute() and is_users(folder)]
        found = {"files": list(map(str, survey.files)), "installed": survey.packages()}
        emit(found | {"folders": folders})

    address.add_folders(root)
    if address.file:
        survey.add_file(Path(address.file))
    if address.module and (not address.file or "." in address.module):
        if not importlib.util.find_spec(top := address.module.partition(".")[0]):
            emit({"refusal": f"there is no module {top}"})
            return
        survey.add_module(address.module)
    emit_files()
    beforehand = set(sys.modules)
    try:
        signature = _signature(address.load(root))
    except InputError as error:
        emit({"refusal": str(error)})
        return
    if address.pickled:
        for name in sys.modules.keys() - beforehand:
            survey.add_module(name.partition(".")[0])
    for path in sorted(imports.loaded_files()):
        survey.add_file(path)
    emit_files()
    emit(signature)


def _signature(function: Callable[..., Any]) -> dict[str, Any]:
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:  # A compiled function may have none.
        return {"arity": len(_FLOW), "takes_more_keywords": True}
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    has_device = any(p.name == "device" and p.default is p.empty for p in named)
    named = [p for p in named if not (has_device and p.name == "device")]
    positional = [p for p in named if p.kind != p.KEYWORD_ONLY]
    required = sum(p.default is p.empty for p in positional)
    is_variadic = any(p.kind == p.VAR_POSITIONAL for p in parameters)
    if tuple(p.name for p in positional[:2]) == _MATCHING or (required == 2 and not is_variadic):
        arity = len(_MATCHING)
    elif len(positional) >= len(_FLOW) or is_variadic:
        arity = len(_FLOW)
    else:
        raise InputError(f"the function must take ({', '.join(_FLOW)}) or ({', '.join(_MATCHING)})")
    return {
        "arity": arity,
        "has_device": has_device,
        "keywords": {
            p.name: [p.default if type(p.default) is str else None, p.default is p.empty]
            for p in named
            if p not in positional[:arity] and p.kind != p.POSITIONAL_ONLY
        },
        "takes_more_keywords": any(p.kind == p.VAR_KEYWORD for p in parameters),
    }


def from_findings(
    name: str, address: Address, found: dict[str, Any], more_files: Sequence[Path] = ()
) -> Function:
    """`found` is all that `examine` emitted. If the import failed, the function is taken to have
    any parameter, so that each of its cases runs, and records the failure."""
    if "refusal" in found:
        raise InputError(f"{name}: {found['refusal']}")
    paths = list(map(Path, found.get("files", filter(None, [address.file]))))
    stem = address.module.rpartition(".")[2]
    of_module = (p for p in paths if stem == (p.parent.name if p.stem == "__init__" else p.stem))
    main = Path(address.file) if address.file else next(of_module, None)
    files = Files.read([*filter(None, [main]), *paths, *more_files])
    folders = [f for f in found.get("folders", ()) if any(p.is_relative_to(f) for p in paths)]
    keywords = found.get("keywords", {})
    on_device = found.get("has_device", False)
    return Function(
        name=name,
        summary="a Python function",
        address=replace(address, folders=tuple(dict.fromkeys([*address.folders, *folders]))),
        files=files,
        origin=str(main) if main else None,
        commit=git_commit(list(files.contents)),
        installed=found.get("installed", {}),
        packages=tuple(found.get("installed", ())),
        problems=("matching",) if found.get("arity") == len(_MATCHING) else ("flow", "matching"),
        on_device=on_device,
        own_host_loop=on_device,
        is_peer=not on_device,
        keywords={name: Keyword(*facts) for name, facts in keywords.items()},
        takes_more_keywords=found.get("takes_more_keywords", True),
    )
