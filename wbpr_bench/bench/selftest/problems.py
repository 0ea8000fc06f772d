"""The problems on which solvers are tested: awkward ones, and seeded random ones."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wbpr_bench.datasets.generators import generate
from wbpr_bench.network import Bipartite, Network, Problem

HUB_ARCS = 520  # More than kHubDegree of cuda/adaptive/tuning.cuh.
_LONG_ROW = 1100  # More than a block has threads.
# Each is a list of (tail, head, capacity). The source is 0 and the sink is 1.
_AWKWARD_FLOWS = {
    "one arc": [(0, 1, 7)],
    "a path": [(0, 2, 5), (2, 3, 3), (3, 1, 4)],
    "a sink that cannot be reached": [(0, 2, 5), (2, 3, 5), (4, 1, 5)],
    "a source with no arcs": [(2, 0, 5), (2, 1, 5)],
    "capacities of 0": [(0, 2, 0), (2, 1, 4), (0, 3, 4), (3, 1, 0), (3, 2, 1)],
    "self loops": [(0, 0, 3), (0, 2, 5), (2, 2, 9), (2, 1, 4), (1, 1, 2)],
    "parallel arcs": [(0, 2, 2), (0, 2, 3), (2, 3, 1), (2, 3, 1), (2, 3, 2), (3, 1, 9)],
    "opposite arcs": [(0, 2, 9), (2, 3, 4), (3, 2, 6), (0, 3, 1), (2, 1, 2), (3, 1, 9)],
    "arcs into the source and out of the sink": [
        (0, 2, 5),
        (2, 0, 3),
        (2, 1, 4),
        (1, 2, 9),
        (1, 0, 2),
    ],
    "excess that is stranded in a cycle": [(0, 2, 9), (2, 3, 9), (3, 4, 9), (4, 2, 9), (2, 1, 1)],
    "a shortest path that must be undone": [
        (u, v, 1)
        for u, v in ((0, 2), (2, 3), (3, 1), (0, 4), (4, 5), (5, 3), (2, 6), (6, 7), (7, 1))
    ],
}


def awkward() -> Iterator[tuple[str, Problem]]:
    """Each with what is special about it, and roughly the smallest first."""
    yield from ((name, _network(arcs)) for name, arcs in _AWKWARD_FLOWS.items())
    yield "one edge", _bipartite([(0, 0)])
    yield "a first choice that must be undone", _bipartite([(0, 0), (0, 1), (1, 0)])
    yield "a star", _bipartite([(u, 0) for u in range(5)])
    yield (
        "a long augmenting path",
        _bipartite([*((u, u + v) for u in range(39) for v in (0, 1)), (39, 0)]),
    )
    for bits in (31, 32, 53):
        big = 2**bits
        arcs = [(0, 2, big + 3), (0, 3, big - 1), (2, 3, big - 1), (3, 2, big - 1), (2, 1, 2)]
        yield f"capacities near 2^{bits}", _network([*arcs, (3, 1, big + 1)])
    for length in (31, 32, 33, 65, 200):
        stops = [0, *range(2, length), 1]
        arcs = [(u, v, 3 + u % 5) for u, v in pairwise(stops)]
        yield f"a path of {length} vertices", _network(arcs)
    spokes = range(4, 4 + _LONG_ROW)
    arcs = [arc for v in spokes for arc in ((2, v, v % 3), (v, 3, 1))]
    yield f"rows of {_LONG_ROW} arcs", _network([(0, 2, _LONG_ROW), *arcs, (3, 1, _LONG_ROW)])
    yield f"a matching with rows of {HUB_ARCS} edges", matching_with_hubs()


def random_problem(seed: int) -> Problem:
    """A small one in which many vertices push to the same few. Every fourth is a matching."""
    random = np.random.default_rng(seed)
    vertices = int(random.integers(4, 70))
    draws = random.random((2, int(random.integers(vertices, 7 * vertices)))) ** random.choice(
        [1, 2]
    )
    tails, heads = (vertices * draws).astype(np.int32)
    if seed % 4 == 3:
        return Bipartite(vertices, vertices, tails, heads)
    share = len(tails) // 6 + 1
    source, sink = random.choice(vertices, 2, replace=False).tolist()
    tails[:share], heads[-share:] = source, sink
    capacities = random.integers(0, random.choice([2, 5, 1000, 2**32, 2**45]), len(tails))
    return Network(vertices, tails, heads, capacities, source, sink)


def all_active(middle: int) -> Network:
    """The source feeds this many vertices, so that all of them are active in the first round."""
    between = range(2, 2 + middle)
    return _network([arc for v in between for arc in ((0, v, 2), (v, 1, 1 + v % 2))])


def _network(arcs: Sequence[tuple[int, int, int]]) -> Network:
    tails, heads, capacities = np.array(arcs).T
    return Network(int(max(tails.max(), heads.max())) + 1, tails, heads, capacities, 0, 1)


def _bipartite(edges: Sequence[tuple[int, int]]) -> Bipartite:
    left, right = np.array(edges).T
    return Bipartite(int(left.max()) + 1, int(right.max()) + 1, left, right)


def small_problems() -> list[Problem]:
    """Flows with narrow and with wide capacities, and matchings with either side the smaller."""
    narrow = generate("skewed", {"vertices": 500, "arcs": 4000}, 1)
    assert isinstance(narrow, Network)
    wide = replace(narrow, capacities=narrow.capacities << 33)
    swapped = generate("bipartite", {"left": 250, "right": 600}, 1)
    return [narrow, wide, generate("bipartite", {}, 1), swapped]


def matching_with_hubs() -> Bipartite:
    """A matching in which `adaptive` must give a whole block to some rows, in any schedule.

    30 hubs on the left share the same neighbours. All but 20 of those also have a leaf, so at least
    10 hubs lose their mates. Separate short paths keep the mean degree low, and the left side the
    smaller.
    """
    hubs, leaves, paths = 30, HUB_ARCS - 20, 500
    degrees = [HUB_ARCS] * hubs + [1] * leaves + [2] * paths
    left = np.arange(len(degrees)).repeat(degrees)
    shared = np.arange(HUB_ARCS)
    right = np.concatenate([*[shared] * hubs, shared[:leaves], HUB_ARCS + np.arange(2 * paths)])
    sides = len(degrees), HUB_ARCS + 2 * paths
    return Bipartite(*sides, left.astype(np.int32), right.astype(np.int32))


def sparse_bipartite(vertices: int, seed: int = 1) -> Problem:
    sizes = {"left": vertices * 5 // 8, "right": vertices * 3 // 8, "edges": 2 * vertices}
    return generate("bipartite", {**sizes, "skew": 1.2}, seed)
