"""Makes a problem on which a solver fails smaller, by Zeller and Hildebrandt's delta debugging."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wbpr_bench.network import Bipartite, Mask, Network, Problem


def size(problem: Problem) -> int:
    """Its arcs or edges."""
    return len(problem.left if isinstance(problem, Bipartite) else problem.tails)


def as_read(problem: Problem, kept: Mask | slice = slice(None)) -> Problem:
    """The problem with only these arcs, and numbered as it will be when it is read from a file."""
    if isinstance(problem, Bipartite):
        (lefts, left), (rights, right) = (
            np.unique(side[kept], return_inverse=True) for side in (problem.left, problem.right)
        )
        return Bipartite(
            len(lefts), len(rights), left.astype(np.int32), right.astype(np.int32)
        ).distinct()
    ends = problem.tails[kept], problem.heads[kept], [problem.source, problem.sink]
    used, ids = np.unique(np.concatenate(ends), return_inverse=True)
    tails, heads = ids[:-2].astype(np.int32).reshape(2, -1)
    return Network(len(used), tails, heads, problem.capacities[kept], int(ids[-2]), int(ids[-1]))


def simpler(problem: Problem, longest_run: int) -> Iterator[tuple[Problem, int]]:
    """Problems that lack a run of arcs, with the length of the run, the longest first. Then come
    those with a vertex bypassed, and last those with smaller capacities."""
    count = size(problem)
    run = min(longest_run, count // 2)
    while run:
        for start in range(0, count, run):
            kept = np.ones(count, bool)
            kept[start : start + run] = False
            yield as_read(problem, kept), run
        run //= 2
    if isinstance(problem, Network):
        yield from ((each, 1) for each in (*_contracted(problem), *_narrower(problem)))


def _contracted(network: Network) -> Iterator[Problem]:
    """With one arc gone and its ends made one, which shortens a path without breaking it."""
    terminals = network.source, network.sink
    for arc, ends in enumerate(zip(network.tails.tolist(), network.heads.tolist(), strict=True)):
        gone, stays = sorted(ends, key=lambda vertex: vertex in terminals)
        if gone not in terminals and size(network) > 1:
            tails, heads = (np.where(a == gone, stays, a) for a in (network.tails, network.heads))
            kept = np.arange(size(network)) != arc
            yield as_read(replace(network, tails=tails, heads=heads), kept)


def _narrower(network: Network) -> Iterator[Problem]:
    capacities = network.capacities
    ranks = np.searchsorted(np.unique(np.append(capacities, 0)), capacities)
    for lower in (np.minimum(capacities, 1), ranks, (capacities >> 1) + (capacities & 1)):
        if (lower != capacities).any():
            yield replace(network, capacities=lower)
