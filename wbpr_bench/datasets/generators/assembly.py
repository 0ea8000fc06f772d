"""What the generators share: the class of a family, and networks from groups of arcs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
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
    return Network(vertices, tails[order], heads[order], capacities[order], source, sink)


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


def _joined(*groups: Group) -> list[Array]:
    columns = zip(*(np.broadcast_arrays(*group) for group in groups), strict=True)
    return list(map(np.concatenate, columns))
