"""Source and sink pairs for graphs that come without terminals."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from wbpr_bench import _native
from wbpr_bench.errors import InputError
from wbpr_bench.formats.core.numerals import INFINITE
from wbpr_bench.network import MAX_CAPACITY, Digraph, Ids, Network
from wbpr_bench.support.allowance import usable_cores
from wbpr_bench.support.mapped import extended

PAIRS = 20
_SEARCHES_AT_ONCE = 8  # Each takes 4 bytes a vertex.


def far_pairs(graph: Digraph, count: int = PAIRS, seed: int = 0) -> Ids:
    """Up to `count` (source, sink) rows with distinct ends, far apart by BFS.

    Each start vertex of a seeded sample is paired with its farthest vertex, and the quarter with
    the longest distances is kept. Starts tend to share their farthest vertex, so one whose farthest
    is taken gets the farthest that is free. The sample doubles until it yields `count` pairs; a
    graph too small for that gives as many as it has.
    """
    searcher = _native.Searcher(graph)
    starts = np.random.default_rng(seed).permutation(searcher.starts())
    searches: list[tuple[int, list[int], int]] = []

    def search(start: int) -> tuple[int, list[int], int]:
        return *searcher.farthest(start, 2 * count), start

    size = 4 * count
    while True:
        with ThreadPoolExecutor(min(_SEARCHES_AT_ONCE, usable_cores())) as pool:
            searches += pool.map(search, starts[len(searches) : size].tolist())
        ranked = sorted(searches, key=lambda search: -search[0])[: size // 4]
        pairs: list[tuple[int, int]] = []
        taken: set[int] = set()
        for _, farthest, start in ranked:
            end = next((v for v in farthest if v not in taken), None)
            if start not in taken and end is not None and len(pairs) < count:
                pairs.append((start, end))
                taken |= {start, end}
        if len(pairs) == count or size // 4 >= min(len(starts), 64 * count):
            break
        size *= 2
    if not pairs:
        raise InputError("no vertex reaches another, so there is no source and sink to pick")
    return np.array(pairs, np.int32)


def join_terminals(graph: Digraph, pairs: Ids, unbounded: bool = False) -> Network:
    """Joins the pairs to a super source and sink, by arcs of capacity 1 or without bound."""
    source, sink = graph.vertices, graph.vertices + 1
    capacities = np.full(2 * len(pairs), min(10**graph.decimals, MAX_CAPACITY), np.int64)
    if unbounded:
        # More than all of a graph's capacity, which keeps small graphs in 32 bits.
        capacities[:] = min(int(graph.capacities.sum(dtype=float) * 1.001) + 1, MAX_CAPACITY)
    written = graph.written
    if written is not None:
        added = np.array([(1, INFINITE if unbounded else 0)] * len(capacities), written.dtype)
        written = extended(written, added)
    joined = replace(
        graph,
        vertices=graph.vertices + 2,
        tails=extended(graph.tails, np.append(np.full_like(pairs[:, 0], source), pairs[:, 1])),
        heads=extended(graph.heads, np.append(pairs[:, 0], np.full_like(pairs[:, 1], sink))),
        capacities=extended(graph.capacities, capacities),
        names=None,
        written=written,
        clipped=graph.clipped or int(capacities[0]) == MAX_CAPACITY,
    )
    return joined.between(source, sink)
