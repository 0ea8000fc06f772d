"""Proves an answer optimal, in exact arithmetic and with no code shared with any solver.

A feasible flow and a cut of the same value bound each other, so both are optimal. Where the flow
and the cut came from does not matter.
"""

from __future__ import annotations

import numpy as np

from wbpr_bench.errors import WrongAnswerError
from wbpr_bench.network import Amounts, Bipartite, Ids, Mask, Network

_BLOCK = 1 << 20  # Arcs checked at a time, to bound the memory.
_LOW = (1 << 32) - 1


def certify(network: Network, value: int, flow: Amounts, source_side: Mask) -> None:
    """Raises WrongAnswerError unless `flow` is a flow, and `source_side` a cut, of `value`."""
    if flow.shape != network.capacities.shape or source_side.shape != (network.vertices,):
        raise WrongAnswerError("the flow or the cut has the wrong length")
    if not source_side[network.source]:
        raise WrongAnswerError("the cut does not have the source on its side")

    # Each vertex's excess is summed in high and low halves, neither of which can overflow.
    high, low = np.zeros((2, network.vertices), object if flow.dtype == object else np.int64)
    cut = 0
    for start in range(0, len(flow), _BLOCK):
        block = slice(start, start + _BLOCK)
        tails, heads = network.tails[block], network.heads[block]
        capacities, amounts = network.capacities[block], flow[block]
        if (outside := np.flatnonzero((amounts < 0) | (amounts > capacities))).size:
            raise WrongAnswerError(f"the flow on arc {start + outside[0]} is outside its capacity")
        used = np.flatnonzero(amounts)
        for total, half in ((high, amounts[used] >> 32), (low, amounts[used] & _LOW)):
            np.add.at(total, heads[used], half)
            np.subtract.at(total, tails[used], half)
        crossing = capacities[source_side[tails] & ~source_side[heads]]
        cut += (int((crossing >> 32).sum()) << 32) + int((crossing & _LOW).sum())

    unbalanced = (high + (low >> 32) != 0) | (low & _LOW != 0)
    unbalanced[[network.source, network.sink]] = False
    if unbalanced.any():
        raise WrongAnswerError(f"flow is not conserved at vertex {unbalanced.argmax()}")
    if source_side[network.sink]:
        raise WrongAnswerError("it is not a maximum, since the source can still reach the sink")
    arrived = (int(high[network.sink]) << 32) + int(low[network.sink])
    if not value == arrived == cut:
        raise WrongAnswerError(f"the value is {value}, the flow {arrived} and the cut {cut}")


def matching_flow(graph: Bipartite, pairs: Ids) -> Amounts:
    """The flow on graph.as_network() that `pairs` stand for, if they are a matching."""
    counts = (graph.left_count, graph.right_count)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or ((pairs < 0) | (pairs >= counts)).any():
        raise WrongAnswerError("a pair names a vertex that does not exist")
    ends = [np.bincount(pairs[:, side], minlength=counts[side]) for side in (0, 1)]
    if any((matched > 1).any() for matched in ends):
        raise WrongAnswerError("a vertex is in more than one pair")
    mate = np.full(graph.left_count, -1, np.int32)
    mate[pairs[:, 0]] = pairs[:, 1]
    used = np.flatnonzero(mate[graph.left] == graph.right)
    edges = np.zeros(len(graph.left), np.int64)
    edges[used[np.unique(graph.left[used], return_index=True)[1]]] = 1  # One of any repeats.
    if np.count_nonzero(edges) < len(pairs):
        raise WrongAnswerError("a pair is not an edge")
    return np.concatenate([edges, *ends])
