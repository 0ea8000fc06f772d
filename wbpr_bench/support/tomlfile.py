"""Reads a user's TOML file, and checks its keys and their types."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wbpr_bench.errors import InputError

_KINDS = {
    str: "a string",
    int: "a whole number",
    bool: "true or false",
    list: "a list",
    dict: "a table",
}


def read_toml(path: Path) -> dict[str, Any]:
    try:
        content = tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML in UTF-8: {error}") from error
    check_keys(str(path), content, {"graphs": list, "suites": list, "solvers": dict})
    return content


def check_keys(where: str, table: Any, types: Mapping[str, type]) -> None:
    if not isinstance(table, dict):
        raise InputError(f"{where}: expected a table, not {table!r}")
    for key, value in table.items():
        if key not in types:
            raise InputError(f"{where}: unknown key {key!r}; the keys are {', '.join(types)}")
        if type(value) is not types[key]:
            raise InputError(f"{where}: {key} must be {_KINDS[types[key]]}")
