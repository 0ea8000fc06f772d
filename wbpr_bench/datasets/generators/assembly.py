"""What the generators share: the class of a family, and networks from groups of arcs."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from wbpr_bench.errors import InputError
from wbpr_bench.network import Network, Problem

Array = NDArray[Any]
Group = tuple[Any, Any, Any]  # Tails, heads and capacities, which are broadcast together.


@dataclass(frozen=True)
class Family:
    make: Callable[..., Problem]  # Takes a random generator, and then the parameters.
    arcs: Callable[..., int]  # About how many arcs or edges the same parameters give.


def family(arcs: Callable[..., int]) -> Callable[[Callable[..., Problem]], Family]:
    return partial(Family, arcs=arcs)


def require(holds: bool, message: str) -> None:
    if not holds:
        raise InputError(message)


def by_tail(vertices: int, source: int, sink: int, *groups: Group) -> Network:
    """The arcs are sorted by tail, as files list them."""
    tails, heads, capacities = _joined(*groups)
    order = np.argsort(tails, kind="stable")
    for column in (tails, heads, capacities):
        column[:] = column[order]  # One at a time, to save memory.
    return Network(vertices, tails, heads, capacities, source, sink)


def weighted(weights: Array, *groups: Group) -> Network:
    """The arcs as given, and a terminal arc for each vertex with a weight: from the source if the
    weight is positive, and to the sink if it is negative."""
    weights = weights.ravel()
    source, sink = len(weights), len(weights) + 1
    positive, negative = np.flatnonzero(weights > 0), np.flatnonzero(weights < 0)
    tails, heads, capacities = _joined(
        *groups, (source, positive, weights[positive]), (negative, sink, -weights[negative])
    )
    return Network(sink + 1, tails, heads, capacities, source, sink)


def cell_pairs(shape: tuple[int, ...], steps: Iterable[Iterable[int]]) -> tuple[Array, Array]:
    """The pairs of cells of a grid that are one of the steps apart, in order of the first."""
    places = np.indices(shape, np.int32, sparse=True)
    moves = np.array([list(step) for step in steps])
    inside = np.ones((*shape, len(moves)), bool)
    for place, size, move in zip(places, shape, moves.T, strict=True):
        inside &= (place[..., None] + move >= 0) & (place[..., None] + move < size)
    cell, move = np.divmod(np.flatnonzero(inside), len(moves))
    strides = np.cumprod((1, *shape[:0:-1]))[::-1]
    return cell, cell + (moves @ strides)[move]


def both_ways(u: Array, v: Array, there: Array | int, back: Array | int) -> Group:
    """Each arc followed by its opposite, as graph-cut programs list them."""
    tails, heads, capacities = (
        np.column_stack(np.broadcast_arrays(u, *pair)[1:]).ravel()
        for pair in ((u, v), (v, u), (there, back))
    )
    return tails, heads, capacities


def power_law(rng: Generator, count: int, draws: int, skew: float) -> Array:
    """Ranks below `count`, rank r with probability proportional to r ** (1 / skew - 1)."""
    return (count * rng.random(draws) ** skew).astype(np.int64)


def _joined(*groups: Group) -> list[Array]:
    columns = zip(*(np.broadcast_arrays(*group) for group in groups), strict=True)
    return [
        np.concatenate(column, dtype=kind, casting="unsafe")
        for column, kind in zip(columns, (np.int32, np.int32, np.int64), strict=True)
    ]
