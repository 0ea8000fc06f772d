"""The families of the DIMACS challenge, and others that resemble the paper's graphs."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from wbpr_bench.datasets.generators.assembly import Array, by_tail, family, power_law, require
from wbpr_bench.datasets.terminals import far_pairs, join_terminals
from wbpr_bench.network import Bipartite, Digraph, Network


@family(arcs=lambda rows, levels, **_: 3 * rows * levels)
def washington(rng: Generator, rows: int = 64, levels: int = 64, capacity: int = 20) -> Network:
    """Washington random level graph: three arcs from each vertex to the next level."""
    require(rows >= 3, "rows must be at least 3")
    inner = rows * (levels - 1)
    # Three distinct picks: each later draw skips over the earlier ones.
    first, second, third = (rng.integers(0, rows - taken, inner) for taken in range(3))
    second += second >= first
    third += third >= np.minimum(first, second)
    third += third >= np.maximum(first, second)
    tails = np.arange(inner)
    heads = np.column_stack([first, second, third]) + (tails // rows + 1)[:, None] * rows
    source, sink, level = 0, rows * levels + 1, np.arange(rows) + 1
    return by_tail(
        sink + 1,
        source,
        sink,
        (source, level, 3 * capacity),
        (tails.repeat(3) + 1, heads.ravel() + 1, rng.integers(1, capacity + 1, 3 * inner)),
        (level + inner, sink, 3 * capacity),
    )


@family(arcs=lambda a, b, **_: 5 * a * a * b)
def genrmf(rng: Generator, a: int = 8, b: int = 8, c1: int = 10, c2: int = 20) -> Network:
    """Genrmf: b frames of a-by-a grids, joined by random permutations."""
    require(c1 <= c2 and b >= 2, "c1 must not exceed c2, and b must be at least 2")
    area = a * a
    starts = np.arange(b, dtype=np.int32)[:, None] * area
    u, v = ((starts + ends.astype(np.int32)).ravel() for ends in _grid_edges(a))
    targets = rng.permuted(np.tile(np.arange(area), (b - 1, 1)), axis=1) + starts[1:]
    return by_tail(
        area * b,
        0,
        area * b - 1,
        (u, v, c2 * area),
        (v, u, c2 * area),
        (np.arange(area * (b - 1)), targets.ravel(), rng.integers(c1, c2 + 1, area * (b - 1))),
    )


@family(arcs=lambda vertices, arcs: arcs + vertices)
def skewed(rng: Generator, vertices: int = 2000, arcs: int = 16000) -> Network:
    """Power-law digraph, capacities 1..99, with 1% of the vertices as sources and 1% as sinks."""
    require(vertices >= 2, "vertices must be at least 2")
    order = rng.permutation(vertices)
    tails, heads = (order[power_law(rng, vertices, arcs, 3.0)] for _ in range(2))
    count = max(1, vertices // 100)
    ends = rng.choice(vertices, 2 * count, replace=False)
    return by_tail(
        vertices + 2,
        vertices,
        vertices + 1,
        (tails, heads, rng.integers(1, 100, arcs)),
        (vertices, ends[:count], 100_000),
        (ends[count:], vertices + 1, 100_000),
    )


@family(arcs=lambda side, **_: 4 * side * side)
def road(rng: Generator, side: int = 50, pairs: int = 20) -> Network:
    """A two-way unit grid with 28% of its edges removed, between far pairs found by BFS."""
    require(side >= 2, "side must be at least 2")
    u, v = _grid_edges(side)
    kept = rng.random(len(u)) >= 0.28
    grid = by_tail(side * side, 0, 1, (u[kept], v[kept], 1), (v[kept], u[kept], 1))
    graph = Digraph(grid.vertices, grid.tails, grid.heads, grid.capacities)
    return join_terminals(graph, far_pairs(graph, pairs, int(rng.integers(2**31))))


@family(arcs=lambda side: 5 * side * side)
def segmentation(rng: Generator, side: int = 50) -> Network:
    """Two-label segmentation of a noisy image of blobs: a terminal arc on each pixel."""
    require(side >= 2, "side must be at least 2")
    y, x = np.indices((side, side)) / side
    waves = rng.uniform(-12, 12, (6, 3))
    blobs = np.sign(sum(np.sin(fx * x + fy * y + phase) for fx, fy, phase in waves))
    evidence = np.rint(20 * blobs + rng.normal(0, 60, blobs.shape)).astype(np.int64).ravel()
    u, v = _grid_edges(side)
    smoothness = rng.integers(10, 51, len(u))
    pixels = side * side
    bright, dark = np.flatnonzero(evidence >= 0), np.flatnonzero(evidence < 0)
    return by_tail(
        pixels + 2,
        pixels,
        pixels + 1,
        (u, v, smoothness),
        (v, u, smoothness),
        (pixels, bright, evidence[bright] + 1),
        (dark, pixels + 1, -evidence[dark]),
    )


@family(arcs=lambda edges, **_: edges)
def bipartite(
    rng: Generator, left: int = 600, right: int = 250, edges: int = 2000, skew: float = 2.0
) -> Bipartite:
    """Every vertex has an edge, and the rest follow a power law (skew 1 is uniform)."""
    require(edges >= max(left, right), "edges must be at least the larger side")

    def ends(count: int) -> Array:
        drawn = np.concatenate([np.arange(count), power_law(rng, count, edges - count, skew)])
        return rng.permutation(count).take(rng.permutation(drawn))

    return Bipartite(left, right, ends(left), ends(right)).distinct()


def _grid_edges(side: int) -> tuple[Array, Array]:
    cells = np.arange(side * side).reshape(side, side)
    return (
        np.concatenate([cells[:, :-1].ravel(), cells[:-1].ravel()]),
        np.concatenate([cells[:, 1:].ravel(), cells[1:].ravel()]),
    )
