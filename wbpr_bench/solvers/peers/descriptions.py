"""Reads the descriptions of outside programs: a user's own, and those of configs/programs.toml."""

from __future__ import annotations

import os
import re
import shutil
from pathlib import Path
from typing import Any

from wbpr_bench.errors import InputError
from wbpr_bench.solvers.description import PROBLEMS
from wbpr_bench.solvers.peers.programs import FIRST_ID, Program
from wbpr_bench.solvers.spans import MILLISECONDS, SPANS
from wbpr_bench.support.resources import config
from wbpr_bench.support.tomlfile import check_keys

_KEYS: dict[str, type] = {
    "command": list,
    "value": str,
    "time": str,
    "time_unit": str,
    "span": str,
    "format": str,
    "problems": list,
    "gpu": bool,
    "capacity_bits": int,
    "merge_arcs": bool,
    "both_orders": bool,
    "parameters": dict,
}
_CHOICES = {"time_unit": list(MILLISECONDS), "span": list(SPANS), "format": list(FIRST_ID)}


def program_in(where: str, name: str, folder: Path, table: dict[str, Any]) -> Program:
    """The program of a [solvers.NAME] table, in a file in this folder."""
    check_keys(where, table, _KEYS)
    if fault := _fault(table):
        raise InputError(f"{where}: {fault}")
    return Program.from_table(name, folder, {k: v for k, v in table.items() if k != "parameters"})


def known_program(assignment: str) -> Program:
    """The program that NAME=PATH stands for. It runs in the folder of its executable."""
    name, _, path = assignment.partition("=")
    known = config("programs")
    if name not in known or not path:
        raise InputError(
            f"--program takes NAME=PATH, where NAME is one of {', '.join(known)}; "
            "describe any other program in a file for --solvers"
        )
    path = os.path.expanduser(path)  # noqa: PTH111
    if not (found := shutil.which(Path(path).absolute()) or shutil.which(path)):
        raise InputError(f"--program {name}: {path} was not found, or is not executable")
    executable, table = Path(found).absolute(), dict(known[name])
    del table["summary"]
    table["command"] = [str(executable), *table.pop("arguments")]
    return Program.from_table(name, executable.parent, table)


def _fault(table: dict[str, Any]) -> str | None:
    command = table.get("command")
    are_words = command and all(isinstance(word, str) and "\0" not in word for word in command)
    if not are_words or "value" not in table:
        return "needs `command`, a list of strings, and `value`, a pattern; or else `variant`"
    for key, choices in _CHOICES.items():
        if table.get(key, choices[0]) not in choices:
            return f"{key} must be one of {', '.join(choices)}"
    problems = table.get("problems", PROBLEMS)
    if not problems or any(problem not in PROBLEMS for problem in problems):
        return "problems must list flow, matching or both"
    if not 8 <= table.get("capacity_bits", 64) <= 64:
        return "capacity_bits must be from 8 to 64"
    if "span" in table and "time" not in table:
        return "span says what the program's own time covers, so it needs `time`"
    if table.get("both_orders") and "time" not in table:
        return "both_orders keeps the better of the program's own times, so it needs `time`"
    for key in {"value", "time"} & set(table):
        try:
            groups = re.compile(table[key]).groups
        except re.error as error:
            return f"{key} is not a regular expression: {error}"
        if groups != 1:
            return f"{key} needs exactly one group in parentheses"
    return None
