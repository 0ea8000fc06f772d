"""A solver's parameters: the values that they may take, and how --param writes them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from wbpr_bench.errors import InputError

Value = bool | int | float | str | None
Grid = dict[str, list[Value]]  # The values to try for each parameter.

_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)


@dataclass(frozen=True)
class Parameter:
    """One that takes any value as it is given."""

    default: Value = None
    is_required: bool = False

    def checked(self, value: Value) -> Value:
        """The value as the solver gets it. Raises ValueError with what it must be instead."""
        return value


@dataclass(frozen=True, kw_only=True)
class Number(Parameter):
    """One that takes numbers in a range. They must be whole if its default is."""

    least: float
    most: float

    def checked(self, value: Value) -> Value:
        is_whole = isinstance(self.default, int)
        with suppress(ValueError):
            number = float(str(value))
            if self.least <= number <= self.most and (number.is_integer() or not is_whole):
                return int(number) if number.is_integer() else number
        kind = "whole number" if is_whole else "number"
        raise ValueError(f"a {kind} from {self.least:,} to {self.most:,}")


@dataclass(frozen=True, kw_only=True)
class Choice(Parameter):
    """One that takes one of a few words."""

    words: tuple[str, ...]

    def checked(self, value: Value) -> Value:
        if value not in self.words:
            raise ValueError(f"one of {', '.join(self.words)}")
        return value


def as_text(value: Value) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def parse(assignments: Iterable[str]) -> Grid:
    """Reads options such as `TILE=2,8`. A name that is repeated gets all its values."""
    grid: Grid = {}
    for assignment in assignments:
        name, _, texts = assignment.partition("=")
        values = [text.strip() for text in texts.split(",")]
        if not all(values):
            raise InputError(f"--param takes NAME=VALUE or NAME=V1,V2, and not {assignment!r}")
        grid.setdefault(name.strip(), []).extend(map(_from_text, values))
    return checked_grid("--param", grid)


def checked_grid(where: str, given: Mapping[Any, Any]) -> Grid:
    """Takes a value, or a list of values, for each name."""
    grid: Grid = {}
    for name, values in given.items():
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise InputError(f"{where}: {name!r} cannot be the name of a parameter")
        values = values.tolist() if hasattr(values, "tolist") else values
        grid[name] = list(values) if isinstance(values, list | tuple | range) else [values]
        if not grid[name] or not all(map(_is_value, grid[name])):
            raise InputError(f"{where}: {name} needs one or more numbers or lines of text")
    return grid


def _is_value(value: Any) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    return value.isprintable() if isinstance(value, str) else isinstance(value, int | None)


def _from_text(text: str) -> Value:
    """A number, if it would be written back as this very text."""
    for kind in (int, float):
        with suppress(ValueError):
            if str(number := kind(text)) == text and _is_value(number):
                return number
    return text
