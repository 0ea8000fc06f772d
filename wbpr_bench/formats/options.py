"""What a user can say about a file that the file does not say itself."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

FORMATS = (
    *("snap", "konect", "dimacs", "mtx", "csv", "npz", "networkx", "tntp", "metis", "matrix"),
    *("graphml", "gml", "pajek", "parquet", "egr", "bk", "bbk"),
)
PROBLEMS = ("flow", "matching")
SIDES = ("separate", "shared")
DECIMAL_MARKS = {"point": ".", "comma": ","}
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "blank": " "}

Terminals = str | tuple[str, ...] | None  # One vertex's name, or several.


def as_terminals(names: Iterable[str]) -> Terminals:
    distinct = tuple(dict.fromkeys(names))
    return distinct[0] if len(distinct) == 1 else distinct or None


def listed(terminals: Terminals) -> tuple[str, ...]:
    return (terminals,) if isinstance(terminals, str) else terminals or ()


@dataclass(frozen=True)
class ReadOptions:
    """The options of `solve`, and the keys of a file in a suite. None means "work it out"."""

    format: str | None = None
    problem: str | None = None
    source: Terminals = None
    sink: Terminals = None
    undirected: bool = False
    columns: str | None = None  # TAIL,HEAD by name or by number from 1.
    capacity: str | None = None  # A column by name or number, or "none".
    header: bool | None = None
    decimal: str | None = None
    exact_names: bool = False
    encoding: str | None = None
    directed: bool = False
    sides: str | None = None  # Whether a name in both columns of a matching is one vertex.
    separator: str | None = None  # A key of SEPARATORS.

    @property
    def wants_capacities(self) -> bool:
        return self.capacity != "none" and self.problem != "matching"

    @property
    def names_capacity(self) -> bool:
        return self.capacity not in (None, "none")

    @property
    def terminals(self) -> set[str]:
        """The names of all sources and sinks."""
        return {*listed(self.source), *listed(self.sink)}
