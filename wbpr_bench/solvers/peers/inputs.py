"""Puts a problem in the form that suits a peer. None of this is timed."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from wbpr_bench.network import Amounts, Bipartite, Ids, Network


@dataclass(frozen=True)
class Folded:
    """A network with each pair of vertices listed once, and the terminals' arcs summed."""

    lows: Ids
    highs: Ids
    upward: Amounts  # The capacity from the lower-numbered end to the higher.
    downward: Amounts
    from_source_at: Amounts  # Each vertex's capacity from the source.
    to_sink_at: Amounts  # Each vertex's capacity to the sink.
    direct: int  # From the source to the sink.


def smaller_side_first(graph: Bipartite) -> tuple[Bipartite, bool]:
    """The graph with its edges sorted and distinct, and whether its sides were swapped."""
    left, right = (np.count_nonzero(np.bincount(side)) for side in (graph.left, graph.right))
    if left <= right:
        return graph.distinct(), False
    return swapped(graph).distinct(), True


def swapped(graph: Bipartite) -> Bipartite:
    return Bipartite(graph.right_count, graph.left_count, graph.right, graph.left)


def without_parallel_arcs(network: Network) -> Network:
    """Adds each arc's capacity to the first arc between the same ends, in the same order."""
    keys = network.tails.astype(np.int64) << 32 | network.heads
    _, firsts, group = np.unique(keys, return_index=True, return_inverse=True)
    high, low = np.zeros((2, len(keys)), np.int64)  # In halves, so that no sum overflows.
    np.add.at(high, firsts[group], network.capacities >> 32)
    np.add.at(low, firsts[group], network.capacities & 0xFFFFFFFF)
    high += low >> 32
    sums = np.where(high >> 31, np.iinfo(np.int64).max, high << 32 | low & 0xFFFFFFFF)
    kept = np.sort(firsts)
    tails, heads = network.tails[kept], network.heads[kept]
    return replace(network, tails=tails, heads=heads, capacities=sums[kept])


def fold(network: Network) -> Folded:
    g = _useful(network)
    from_source_at, to_sink_at = np.zeros((2, g.vertices), np.int64)
    from_source, to_sink = g.tails == g.source, g.heads == g.sink
    np.add.at(from_source_at, g.heads[from_source], g.capacities[from_source])
    np.add.at(to_sink_at, g.tails[to_sink], g.capacities[to_sink])
    direct = int(from_source_at[g.sink])
    from_source_at[g.sink] = to_sink_at[g.source] = 0
    inner = ~(from_source | to_sink)
    tails, heads = g.tails[inner], g.heads[inner]
    keys = np.minimum(tails, heads).astype(np.int64) << 32 | np.maximum(tails, heads)
    pairs, pair = np.unique(keys, return_inverse=True)
    both = np.zeros((2, len(pairs)), np.int64)
    np.add.at(both, ((tails > heads).astype(np.intp), pair), g.capacities[inner])
    lows, highs = (pairs >> 32).astype(np.int32), pairs.astype(np.int32)
    return Folded(lows, highs, both[0], both[1], from_source_at, to_sink_at, direct)


def with_sums_below(network: Network, limit: int) -> Network | None:
    """Lowers capacities that no flow can use, until every sum of them is at most `limit`.

    The value stays the same. Returns None if that is not enough.
    """
    if _largest_sum(network) <= limit:
        return network
    g = _useful(network)
    capacities = g.capacities.copy()

    def lower(arcs: slice | np.ndarray, bounds: np.ndarray) -> None:
        # A sum of floats is exact below 2**53.
        exact = np.where(bounds < 2**53, bounds, 0).astype(np.int64)
        own = capacities[arcs]
        capacities[arcs] = np.where(bounds < 2**53, np.minimum(own, exact), own)

    from_source, to_sink = g.tails == g.source, g.heads == g.sink
    for arcs, near, far in ((from_source, g.tails, g.heads), (to_sink, g.heads, g.tails)):
        onward = np.bincount(near, capacities, g.vertices).astype(float)
        onward[[g.source, g.sink]] = np.inf
        lower(arcs, onward[far[arcs]])
    totals = [capacities[arcs].sum(dtype=float) for arcs in (from_source, to_sink)]
    lower(slice(None), np.array(min(totals)))
    lowered = replace(g, capacities=capacities)
    return lowered if _largest_sum(lowered) <= limit else None


def _useful(g: Network) -> Network:
    kept = (g.tails != g.heads) & (g.heads != g.source) & (g.tails != g.sink)
    return replace(g, tails=g.tails[kept], heads=g.heads[kept], capacities=g.capacities[kept])


def _largest_sum(network: Network) -> float:
    """The largest of the totals at each terminal and between any two vertices."""
    from scipy.sparse import csr_array

    capacities = network.capacities.astype(float)
    ends = np.minimum(network.tails, network.heads), np.maximum(network.tails, network.heads)
    pairs = csr_array((capacities, ends), shape=(network.vertices, network.vertices))
    return float(
        max(
            capacities[network.tails == network.source].sum(),
            capacities[network.heads == network.sink].sum(),
            pairs.data.max(initial=0),
        )
    )
