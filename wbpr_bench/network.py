"""The two kinds of problem, Network and Bipartite, as immutable arrays.

They also carry what is needed to give an answer in the user's terms: the file's names for the
vertices, and the unit of the capacities.
"""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wbpr_bench.support.provenance import Reading

Ids = NDArray[np.int32]
Amounts = NDArray[np.int64]
Mask = NDArray[np.bool_]
Written = NDArray[Any]  # Of the dtype WRITTEN in formats/core/numerals.py.

MAX_CAPACITY = 2**63 - 1
# The largest graph that can be read or generated. These are the limits of `cpu`, which certifies
# the other solvers. Those may have lower ones: see Solver.most_arcs.
# Its forests give each level four ranks, a rank has 29 bits, and there may be a level for each
# vertex.
MAX_VERTICES = 100_000_000
# It stores two residual arcs for each, and holds their indices in 31 bits.
MAX_ARCS = 1_000_000_000


@dataclass(frozen=True, eq=False)
class Names:
    """What a file calls its vertices. Those named by numbers come first, in ascending order."""

    numbers: Amounts
    words: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.numbers) + len(self.words)

    def find(self, name: str) -> int | None:
        """The vertex with this name, if there is one."""
        if name in self.words:
            return len(self.numbers) + self.words.index(name)
        if name.isascii() and name.isdigit() and len(name) < 19:
            position = int(np.searchsorted(self.numbers, int(name)))
            if position < len(self.numbers) and self.numbers[position] == int(name):
                return position
        return None

    def of(self, vertices: NDArray[np.integer[Any]]) -> NDArray[Any]:
        """The names of these vertices: integers if all names are numbers, else strings."""
        if not self.words:
            return self.numbers.take(vertices)
        return np.array([*map(str, self.numbers.tolist()), *self.words], dtype=object).take(
            vertices
        )


@dataclass(frozen=True, eq=False)
class Merged:
    """What a network was before its several sources, and its sinks, were merged into one each."""

    tails: Ids
    heads: Ids
    sources: Sequence[int]


def merge_terminals(
    vertices: int, tails: Ids, heads: Ids, sources: Sequence[int], sinks: Sequence[int]
) -> tuple[Ids, Ids, Merged | None]:
    """Moves the arcs of all sources to the first, and those of all sinks to the first.

    Unlike a super source, this keeps the arcs as they are numbered, and needs no infinite capacity.
    """
    if len(sources) == len(sinks) == 1:
        return tails, heads, None
    becomes = np.arange(vertices, dtype=np.int32)
    becomes[list(sources)], becomes[list(sinks)] = sources[0], sinks[0]
    return becomes[tails], becomes[heads], Merged(tails, heads, sources)


@dataclass(frozen=True, eq=False)
class Digraph:
    """Arcs between the vertices 0 .. vertices - 1. A capacity counts units of 10 ** -decimals."""

    vertices: int
    tails: Ids
    heads: Ids
    capacities: Amounts
    names: Names | None = field(default=None, kw_only=True)
    decimals: int = field(default=0, kw_only=True)
    # Whether MAX_CAPACITY stands for infinity or for a number too large to hold.
    clipped: bool = field(default=False, kw_only=True)
    # The capacities digit for digit, kept only if a flow in these units might pass 63 bits. See
    # scaling/long_decimals.py.
    written: Written | None = field(default=None, kw_only=True)
    reading: Reading | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        _freeze(self, tails=np.int32, heads=np.int32, capacities=np.int64)

    def between(self, source: int, sink: int) -> Network:
        """The maximum-flow problem on these arcs from `source` to `sink`."""
        return Network(
            *(self.vertices, self.tails, self.heads, self.capacities, source, sink),
            names=self.names,
            decimals=self.decimals,
            clipped=self.clipped,
            written=self.written,
            reading=self.reading,
        )

    def between_all(self, sources: Sequence[int], sinks: Sequence[int]) -> Network:
        """The same from several sources to several sinks, of which none is both."""
        tails, heads, merged = merge_terminals(
            self.vertices, self.tails, self.heads, sources, sinks
        )
        return replace(self.between(sources[0], sinks[0]), tails=tails, heads=heads, merged=merged)

    def amount(self, units: int) -> str:
        """A count of units as the exact number that the user's file would show."""
        if self.decimals < 0:
            return str(units * 10**-self.decimals)
        whole, fraction = divmod(units, 10**self.decimals)
        return f"{whole}.{fraction:0{self.decimals}d}".rstrip("0") if fraction else str(whole)


@dataclass(frozen=True, eq=False)
class Network(Digraph):
    """A maximum-flow problem."""

    source: int
    sink: int
    merged: Merged | None = field(default=None, kw_only=True)

    def as_network(self) -> Network:
        """Itself, so that callers can treat both kinds of problem alike."""
        return self


@dataclass(frozen=True, eq=False)
class WideNetwork(Network):
    """A network whose capacities are Python integers of any width. It can only be certified."""

    def __post_init__(self) -> None:
        _freeze(self, tails=np.int32, heads=np.int32)


@dataclass(frozen=True, eq=False)
class Bipartite:
    """A matching problem. Each side numbers its vertices from 0, and edges may repeat."""

    left_count: int
    right_count: int
    left: Ids
    right: Ids
    left_names: Names | None = None
    right_names: Names | None = None
    reading: Reading | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        _freeze(self, left=np.int32, right=np.int32)

    def as_network(self) -> Network:
        """The unit network: the edges in order, then the source's arcs, then the sink's."""
        source = self.left_count + self.right_count
        lefts = np.arange(self.left_count, dtype=np.int32)
        rights = np.arange(self.left_count, source, dtype=np.int32)
        tails = np.concatenate([self.left, np.full_like(lefts, source), rights])
        heads = np.concatenate(
            [self.right + np.int32(self.left_count), lefts, np.full_like(rights, source + 1)]
        )
        return Network(source + 2, tails, heads, np.ones(len(tails), np.int64), source, source + 1)

    def distinct(self) -> Bipartite:
        """The same problem with its edges sorted and each listed once."""
        keys = self.left.astype(np.int64)
        keys <<= 32
        keys |= self.right
        keys.sort()
        first = np.ones(len(keys), bool)
        first[1:] = keys[1:] != keys[:-1]
        keys = keys if first.all() else keys[first]
        return replace(self, left=(keys >> 32).astype(np.int32), right=keys.astype(np.int32))


Problem = Network | Bipartite


def fingerprint(problem: Digraph | Bipartite) -> str:
    """A hash of everything that a solver sees. Records use it to tell problems apart."""
    parts: tuple[Any, ...]
    if isinstance(problem, Bipartite):
        parts = ((problem.left_count, problem.right_count), problem.left, problem.right)
    else:
        terminals = (problem.source, problem.sink) if isinstance(problem, Network) else ()
        sizes = (problem.vertices, problem.decimals, problem.clipped, *terminals)
        parts = (sizes, problem.tails, problem.heads, problem.capacities)
    digest = hashlib.sha256(np.array(parts[0], np.int64).data)
    for array in parts[1:]:
        digest.update(array.data)
    return digest.hexdigest()


def _freeze(problem: object, **dtypes: type) -> None:
    """Replaces each named array by a contiguous read-only view, leaving the caller's writable."""
    for name, dtype in dtypes.items():
        view: NDArray[Any] = np.ascontiguousarray(getattr(problem, name), dtype).view()
        view.flags.writeable = False
        object.__setattr__(problem, name, view)
