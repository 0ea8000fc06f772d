"""Graphs and suites by name: those of configs/, and a user's own."""

from __future__ import annotations

import difflib
import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import product
from numbers import Integral
from pathlib import Path
from typing import Any

from wbpr_bench.errors import InputError
from wbpr_bench.formats.options import (
    DECIMAL_MARKS,
    FORMATS,
    PROBLEMS,
    SEPARATORS,
    SIDES,
    ReadOptions,
    Terminals,
    as_terminals,
    listed,
)
from wbpr_bench.support.resources import config
from wbpr_bench.support.tomlfile import check_keys, read_toml

_READ_KEYS: dict[str, type] = {
    option.name: bool if "bool" in str(option.type) else str for option in fields(ReadOptions)
}
_COMMON_KEYS: dict[str, type] = {"name": str, "seed": int}
_ROLES = ("source", "sink")
BUILT_IN = "builtin:"  # A user puts this before a name to say that it does not mean a file.
_CHOICES = {
    "format": FORMATS,
    "problem": PROBLEMS,
    "decimal": tuple(DECIMAL_MARKS),
    "sides": SIDES,
    "separator": tuple(SEPARATORS),
}


@dataclass(frozen=True)
class Graph:
    """How to get one graph: from `url`, from `file`, or from the generator `family`."""

    name: str
    label: str | None = None
    url: str | None = None
    sha256: str | None = None
    counts: dict[str, int] = field(default_factory=dict)
    file: Path | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    family: str | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    seed: int = 1  # Of the generator, or of the terminal pairs.
    structural_rank: int | None = None  # Of a matrix, as published. It makes the graph a matching.
    fallbacks: Sequence[str] = ()  # Folders on other hosts that have the file of `url`.

    @property
    def file_name(self) -> str:
        """The name of a download at its host, in a mirror and in the data folder."""
        return str(self.url).rpartition("/")[2]

    def may_have_hash(self, sha256: str) -> bool:
        """False if the catalogue gives another hash for this download."""
        return self.sha256 in (None, sha256)


@functools.cache
def catalogue() -> dict[str, Graph]:
    return {
        name: Graph(name, options=_reading(entry), **entry)
        for name, entry in config("datasets").items()
    }


def _reading(entry: dict[str, Any]) -> ReadOptions:
    return ReadOptions(problem="matching" if "structural_rank" in entry else None)


def suite_names() -> list[str]:
    return list(config("suites"))


def find_graph(word: str, options: ReadOptions | None = None) -> Graph:
    """The graph that a user's word means: a file, or else what `built_in_graph` finds."""
    if known := _by_name_or_label().get(word.lower()):
        _refuse_if_file(word, f"the catalogue's graph {known.name}")
    elif not word.startswith(BUILT_IN) and Path(word).is_file():
        return Graph(Path(word).name, file=Path(word), options=options or ReadOptions())
    return built_in_graph(word)


def built_in_graph(word: str) -> Graph:
    """By the paper's label, by catalogue name, or by its name in a built-in suite."""
    name, known = word.removeprefix(BUILT_IN), _by_name_or_label()
    if name.lower() in known:
        return known[name.lower()]
    for suite in config("suites").values():
        for entry in suite.get("graphs", []):
            if isinstance(entry, dict) and entry.get("name") == name:
                return Graph(**entry)
    close = difflib.get_close_matches(name.lower(), known, 1)
    hint = f"did you mean {close[0]}?" if close else "see `wbpr-bench list`"
    raise InputError(f"unknown graph {name!r}: it is no label, catalogue name or file; {hint}")


def _by_name_or_label() -> dict[str, Graph]:
    return {key.lower(): g for g in catalogue().values() for key in (g.name, g.label) if key}


def find_suite(word: str) -> list[Graph]:
    """A built-in suite, or a TOML file whose paths are relative to itself."""
    if file := suite_file(word):
        graphs = _graphs(word, read_toml(file), file.parent)
        if not graphs:
            raise InputError(f"{word}: there are no graphs in this suite")
        return graphs
    return built_in_suite(word.removeprefix(BUILT_IN))


def built_in_suite(name: str) -> list[Graph]:
    return _graphs(name, config("suites")[name], None)


def suite_file(word: str) -> Path | None:
    """The TOML file that a user's word means, or None if it names a built-in suite."""
    if word.removeprefix(BUILT_IN) in suite_names():
        _refuse_if_file(word, "a built-in suite")
        return None
    if not Path(word).is_file():
        raise InputError(
            f"unknown suite {word!r}; give a TOML file or one of {', '.join(suite_names())}"
        )
    return Path(word)


def _refuse_if_file(word: str, meaning: str) -> None:
    if not word.startswith(BUILT_IN) and Path(word).is_file():
        raise InputError(
            f"{word} is ambiguous: write ./{word} for the file of that name, "
            f"or {BUILT_IN}{word} for {meaning}"
        )


def _graphs(where: str, suite: dict[str, Any], folder: Path | None) -> list[Graph]:
    """The graphs of a suite.

    `folder` is None for a built-in suite, whose names never mean files.
    """
    graphs = []
    for name in suite.get("suites", []):
        if name not in suite_names():
            raise InputError(f"{where}: unknown suite {name!r}")
        graphs += built_in_suite(name)
    for number, entry in enumerate(suite.get("graphs", []), 1):
        if not isinstance(entry, str):
            place = f"{where}: graph {number}"
            graphs += [_entry(place, each, folder or Path()) for each in _varied(place, entry)]
        elif folder is None:
            graphs.append(built_in_graph(entry))
        else:
            beside = folder != Path() and (folder / entry).is_file()
            graphs.append(find_graph(str(folder / entry) if beside else entry))
    return graphs


def _varied(where: str, entry: Any) -> list[Any]:
    """An entry for each combination of the values, if its seed or any parameter is a list.

    `parameters` may also be a list of tables.
    """
    if not isinstance(entry, dict):
        return [entry]

    def each_of(table: dict[str, Any], keys: Iterable[str]) -> list[dict[str, Any]]:
        lists = {key: table[key] for key in keys if isinstance(table.get(key), list)}
        if empty := [key for key, values in lists.items() if not values]:
            raise InputError(f"{where}: {empty[0]} is an empty list")
        return [table | dict(zip(lists, row, strict=True)) for row in product(*lists.values())]

    entries = []
    for one in each_of(entry, ("parameters", "seed")):
        if isinstance(parameters := one.get("parameters"), dict):
            entries += [one | {"parameters": each} for each in each_of(parameters, parameters)]
        else:
            entries.append(one)
    return entries


def _entry(where: str, entry: Any, folder: Path) -> Graph:
    """The graph that one table in a suite's `graphs` describes."""
    if not isinstance(entry, dict) or len(entry.keys() & {"family", "file", "graph"}) != 1:
        raise InputError(
            f"{where}: give a name, or a table with either `file` or `family`, or with `graph`"
        )
    if type(entry.get("seed")) is int and entry["seed"] < 0:
        raise InputError(f"{where}: seed must not be negative")
    if "family" in entry:
        check_keys(where, entry, _COMMON_KEYS | {"family": str, "parameters": dict})
        return Graph(**{"name": entry["family"], **entry})
    if "graph" in entry:
        return _between(where, *_without_terminals(where, entry))
    return file_graph(where, entry, folder)


def file_graph(where: str, entry: dict[str, Any], folder: Path) -> Graph:
    """The graph of a table that has `file`, and perhaps options for reading it."""
    entry = {k: str(v) if k == "capacity" and type(v) is int else v for k, v in entry.items()}
    entry, terminals = _without_terminals(where, entry)
    check_keys(where, entry, _COMMON_KEYS | {"file": str} | _READ_KEYS)
    for key, choices in _CHOICES.items():
        if entry.get(key, choices[0]) not in choices:
            raise InputError(f"{where}: {key} must be one of {', '.join(choices)}")
    file = folder / entry["file"]
    if not file.is_file():
        raise InputError(f"{where}: there is no file {file}")
    options = ReadOptions(**{key: entry[key] for key in _READ_KEYS if key in entry} | terminals)
    return Graph(
        entry.get("name", file.name), file=file, options=options, seed=entry.get("seed", 1)
    )


def _without_terminals(where: str, entry: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The table's other keys, and its terminals."""
    terminals = {role: _terminals(where, role, entry[role]) for role in _ROLES if role in entry}
    return {key: value for key, value in entry.items() if key not in _ROLES}, terminals


def _terminals(where: str, role: str, given: Any) -> Terminals:
    """A suite's `source` or `sink`, which is one vertex or a list of them."""
    names = given if isinstance(given, list | tuple) else [given]
    if not names or any(type(n) is bool or not isinstance(n, str | Integral) for n in names):
        raise InputError(f"{where}: {role} must be a vertex's name or number, or a list of them")
    return as_terminals(map(str, names))


def _between(where: str, entry: dict[str, Any], terminals: dict[str, Any]) -> Graph:
    """One of the catalogue's downloads, with terminals of its own."""
    check_keys(where, entry, dict.fromkeys(("graph", *_ROLES), str))
    graph = built_in_graph(entry["graph"])
    if "arcs" not in graph.counts or len(terminals) < 2:
        raise InputError(f"{where}: `graph` takes a SNAP graph, with a `source` and a `sink`")
    options = ReadOptions(**terminals)
    name = f"{graph.name}, {' to '.join(' and '.join(listed(terminals[r])) for r in _ROLES)}"
    return replace(graph, name=name, label=None, options=options)
