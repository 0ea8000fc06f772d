"""Families with equal capacities or equal degrees, in which a solver must break many ties."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from wbpr_bench.datasets.generators.assembly import (
    both_ways,
    by_tail,
    cell_pairs,
    family,
    power_law,
    require,
    weighted,
)
from wbpr_bench.network import Bipartite, Network


@family(arcs=lambda side, dimensions, **_: 2 * dimensions * side ** min(dimensions, 32))
def grid(rng: Generator, side: int = 40, dimensions: int = 2, capacity: int = 100) -> Network:
    """A two-way grid of equal capacities, from one face to the opposite one."""
    require(side >= 2, "side must be at least 2")
    shape = (side,) * dimensions
    weights = np.zeros(shape, np.int64)
    weights[0], weights[-1] = 2 * dimensions * capacity, -2 * dimensions * capacity
    u, v = cell_pairs(shape, np.eye(dimensions, dtype=int))
    return weighted(weights, both_ways(u, v, capacity, capacity))


@family(arcs=lambda width, depth, degree, **_: width * depth * degree)
def layers(
    rng: Generator, width: int = 32, depth: int = 16, degree: int = 3, capacity: int = 1
) -> Network:
    """Rings of vertices with equal arcs to the `degree` nearest in the next ring. Every arc between
    two rings is needed in full."""
    require(degree <= width, "degree must not exceed width")
    require(depth >= 2, "depth must be at least 2")
    count, ring = width * depth, np.arange(width)
    tails = np.arange(count - width).repeat(degree)
    turns = np.tile(np.arange(degree), count - width)
    heads = (tails // width + 1) * width + (tails + turns) % width
    return by_tail(
        count + 2,
        count,
        count + 1,
        (tails, heads, capacity),
        (count, ring, degree * capacity),
        (count - width + ring, count + 1, degree * capacity),
    )


@family(arcs=lambda vertices, edges, **_: 2 * edges + vertices)
def densest(
    rng: Generator, vertices: int = 500, edges: int = 3000, density: float = 1.5
) -> Network:
    """Goldberg's test for a subgraph of a power-law graph with `density` times its mean degree."""
    require(vertices >= 2, "vertices must be at least 2")
    u, v = (power_law(rng, vertices, edges, 2.0) for _ in range(2))
    unit = 100  # The capacity of an edge.
    degrees = np.bincount(np.concatenate([u, v]), minlength=vertices)
    threshold = round(unit * density * 2 * edges / vertices)
    return weighted(unit * degrees - threshold, both_ways(u, v, unit, unit))


@family(arcs=lambda left, right: left * right)
def complete(rng: Generator, left: int = 50, right: int = 50) -> Bipartite:
    """A complete bipartite graph."""
    return Bipartite(left, right, *np.indices((left, right), np.int32).reshape(2, -1))


@family(arcs=lambda size, degree: size * degree)
def regular(rng: Generator, size: int = 500, degree: int = 3) -> Bipartite:
    """The union of `degree` disjoint random perfect matchings of `size` pairs."""
    require(4 * degree <= size, "size must be at least four times degree")
    left = np.tile(np.arange(size, dtype=np.int32), (degree, 1))
    right = rng.permuted(left, axis=1)
    for count, mates in enumerate(right):
        # Repeats of earlier edges are drawn again, along with as many others to swap with.
        while len(repeats := np.flatnonzero((right[:count] == mates).any(axis=0))):
            drawn = np.union1d(repeats, rng.integers(0, size, len(repeats)))
            mates[drawn] = rng.permutation(mates[drawn])
    return Bipartite(size, size, left.ravel(), right.ravel()).distinct()
