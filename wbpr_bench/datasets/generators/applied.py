"""Seeded families with the shapes of problems from vision, mining, logistics and sparse algebra."""

from __future__ import annotations

import itertools

import numpy as np
from numpy.random import Generator

from wbpr_bench.datasets.generators.assembly import (
    Array,
    both_ways,
    cell_pairs,
    family,
    require,
    weighted,
)
from wbpr_bench.network import Bipartite, Network

_UNCUT = 10**9  # No minimum cut of these families crosses an arc this wide.


@family(arcs=lambda side: 7 * side**3)
def volume(rng: Generator, side: int = 14) -> Network:
    """A blob in a noisy cube, cut out between seeds at its core and on the cube's faces."""
    require(side >= 6, "side must be at least 6")
    shape = (side,) * 3
    offsets = abs(np.indices(shape) / (side - 1) - 0.5)
    radius = np.sqrt((offsets**2).sum(0))
    grey = (100 * (radius < 0.3 + 0.04 * _terrain(rng, shape)) + rng.normal(0, 16, shape)).ravel()
    u, v = cell_pairs(shape, np.eye(3, dtype=int))
    likeness = 1 + (100 * np.exp(-(((grey[u] - grey[v]) / 30) ** 2))).astype(np.int64)
    seeds = 1000 * (radius < 0.18) - 1000 * (offsets.max(0) > 0.46)
    return weighted(seeds, both_ways(u, v, likeness, likeness))


@family(arcs=lambda side, labels: 6 * side**2 * labels)
def columns(rng: Generator, side: int = 16, labels: int = 8) -> Network:
    """Depths for a noisy image, as a column of vertices per pixel that is cut once (Ishikawa)."""
    require(side >= 2 and labels >= 3, "side must be at least 2, and labels 3")
    depth = labels * (0.5 + 0.25 * np.rint(_terrain(rng, (side, side))))
    misfit = np.minimum(3 * abs(np.arange(labels) - depth[..., None]), 9)
    cost = np.rint(misfit + rng.exponential(6, misfit.shape)).astype(np.int64) + 1
    shape = (side, side, labels - 1)
    ends = np.zeros(shape, np.int64)
    ends[..., 0], ends[..., -1] = cost[..., 0], -cost[..., -1]
    return weighted(
        ends,
        both_ways(*cell_pairs(shape, [(0, 0, 1)]), cost[..., 1:-1].ravel(), _UNCUT),
        both_ways(*cell_pairs(shape, [(0, 1, 0), (1, 0, 0)]), 2, 2),
    )


@family(arcs=lambda side, depth: 10 * side**2 * depth)
def closure(rng: Generator, side: int = 16, depth: int = 8) -> Network:
    """An open pit: a block of ore or waste can be dug only after the nine above it."""
    shape = (depth, side, side)
    require(side >= 2 and depth >= 2, "side and depth must be at least 2")
    grade = np.maximum(_terrain(rng, shape) - 0.6, 0) * rng.exponential(1, shape)
    above = [(-1, *step) for step in itertools.product((-1, 0, 1), repeat=2)]
    profit = np.rint(1500 * grade).astype(np.int64) - 100
    return weighted(profit, (*cell_pairs(shape, above), _UNCUT))


@family(arcs=lambda sites, routes: sites * (routes + 2))
def transport(rng: Generator, sites: int = 1000, routes: int = 8) -> Network:
    """Suppliers and as many customers in a square, with open routes to the nearest customers."""
    from scipy.spatial import KDTree

    require(routes <= sites, "routes must not exceed sites")
    suppliers, customers = rng.random((2, sites, 2))
    nearest = KDTree(customers).query(suppliers, routes)[1].ravel()
    amounts = rng.integers(1, 200, 2 * sites) * np.repeat([1, -1], sites)
    return weighted(amounts, (np.arange(sites).repeat(routes), sites + nearest, _UNCUT))


@family(arcs=lambda side: 12 * side**2)
def hypergraph(rng: Generator, side: int = 30) -> Network:
    """The fewest nets that separate a square circuit's two ends. As in Lawler's construction, each
    net is two vertices with a unit arc between them."""
    require(side >= 8, "side must be at least 8")
    cells = side**2
    net = np.arange(cells).repeat(np.minimum(1 + rng.geometric(0.4, cells), 30))
    # Most pins are close to their net, and a few are far.
    spread = 1 + rng.pareto(2, cells)[net]
    row, column = (
        np.clip(np.rint(at + spread * rng.normal(size=len(net))), 0, side - 1).astype(np.int64)
        for at in divmod(net, side)
    )
    place = rng.permutation(cells)
    pin, way_in = place[row * side + column], cells + 2 * np.arange(cells)
    fixed = np.zeros(3 * cells, np.int64)
    fixed[place[: cells // 5]], fixed[place[-(cells // 5) :]] = 1000, -1000
    return weighted(
        fixed, (way_in, way_in + 1, 1), (pin, way_in[net], _UNCUT), (way_in[net] + 1, pin, _UNCUT)
    )


@family(arcs=lambda side, **_: 7 * side**3)
def stencil(rng: Generator, side: int = 12, gaps: int = 20) -> Bipartite:
    """A seven-point matrix on a cube, in natural order, with `gaps` zeros on its diagonal."""
    require(side >= 2 and gaps <= side**3, "side must be at least 2, and gaps side^3 at most")
    size = side**3
    u, v = cell_pairs((side,) * 3, np.eye(3, dtype=int))
    diagonal = rng.permutation(size)[gaps:]
    rows, columns = np.concatenate([u, v, diagonal]), np.concatenate([v, u, diagonal])
    return Bipartite(size, size, rows, columns).distinct()


@family(arcs=lambda groups, size, reach: 2 * groups * size * reach)
def hilo(rng: Generator, groups: int = 8, size: int = 100, reach: int = 5) -> Bipartite:
    """HiLo of Cherkassky, Goldberg, Martin, Setubal and Stolfi, shuffled: one perfect matching."""
    require(reach <= size, "reach must not exceed size")
    count = groups * size
    u, v = cell_pairs((groups, size), itertools.product((0, 1), range(0, -reach, -1)))
    left, right = (rng.permutation(count).astype(np.int32) for _ in range(2))
    return Bipartite(count, count, left[u], right[v]).distinct()


def _terrain(rng: Generator, shape: tuple[int, ...]) -> Array:
    """A smooth field of mean 0 and variance about 1, with a few hills along each axis."""
    field = np.zeros(shape)
    for _ in range(8):
        axes = zip(np.indices(shape, sparse=True), shape, strict=True)
        field += np.cos(
            sum(at * rng.uniform(-14, 14) / size for at, size in axes) + rng.uniform(0, 7)
        )
    return field / 2
