"""Families built to be slow for some maximum-flow method. Each has about `size` vertices."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from wbpr_bench.datasets.generators.assembly import Group, by_tail, family, require
from wbpr_bench.network import Network


@family(arcs=lambda size: 3 * size)
def ak(rng: Generator, size: int = 400) -> Network:
    """Cherkassky and Goldberg's AK(k): quadratic for push-relabel and for Dinic."""
    require(size >= 256, "size must be at least 256")
    k = size // 4
    steps = np.arange(k)
    upper, lower, path = 2 + steps, k + 3 + steps, 2 * k + 4 + np.arange(2 * k + 2)
    return _network(
        (upper, upper + 1, k + 1 - steps),
        (upper, k + 3, 1),
        (k + 2, [k + 3, 2 * k + 3], 1),
        (lower, lower + 1, k + 1),
        (path[:-1], path[1:], k),
        (path[:k], path[::-1][:k], 1),
        (0, [2, path[0]], 10**6),
        ([2 * k + 3, path[-1]], 1, 10**6),
    )


@family(arcs=lambda size: 3 * size)
def cheriyan(rng: Generator, size: int = 400) -> Network:
    """Cheriyan's: four chains with taps, which send flow to and fro over a bridge of unit arcs."""
    require(size >= 256, "size must be at least 256")
    n = size // 6
    groups: list[Group] = []
    for index, (start, end) in enumerate([(0, 2), (0, 3), (2, 4), (3, 4)]):
        chain = 7 + index * n + np.arange(n)
        groups += [(chain[1:], chain[:-1], 10**8), (chain[0], end, 10**8), (start, chain[2::3], n)]
    bridge = 7 + 4 * n + np.arange(n)
    groups += [(2, 5, n), (5, bridge, n), (bridge, bridge + n, 1), (bridge + n, 6, n), (6, 3, n)]
    return _network(*groups, (4, 1, 10**6))


@family(arcs=lambda size: 3 * size)
def long_path(rng: Generator, size: int = 400) -> Network:
    """Each arc is narrower than the last, so every vertex keeps some excess."""
    require(size >= 256, "size must be at least 256")
    inner = np.arange(2, size)
    return _network((0, 2, 2 * size), (inner, inner + 1, 2 * size - inner), (size, 1, size // 2))


@family(arcs=lambda size: 3 * size)
def dead_ends(rng: Generator, size: int = 400) -> Network:
    """Layers of 64, half of whose vertices lead only to a thin way out."""
    require(size >= 256, "size must be at least 256")
    width = 64
    first = np.arange(2, 2 + width)
    tails = np.arange(2, size - width).repeat(3)
    level, place = np.divmod(tails - 2, width)
    heads = (
        2 + (level + 1) * width + rng.integers(np.where(place < width // 2, 0, width // 2), width)
    )
    last = first + (level[-1] + 1) * width
    exits = np.where(np.arange(width) < width // 2, 10**4, 1)
    return _network(
        (0, first, 10**4), (tails, heads, rng.integers(1, 1000, len(tails))), (last, 1, exits)
    )


def _network(*groups: Group) -> Network:
    """The source is 0 and the sink 1."""
    vertices = 1 + max(int(np.max(ends)) for group in groups for ends in group[:2])
    return by_tail(vertices, 0, 1, *((np.atleast_1d(u), v, c) for u, v, c in groups))
