"""Proves an answer optimal, in exact arithmetic and with no code shared with any solver.

A feasible flow and a cut of the same value bound each other, so both are optimal. So do a matching
and a vertex cover. Where they came from does not matter. native/certificate/ has the loops.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from wbpr_bench import _native
from wbpr_bench.errors import WrongAnswerError
from wbpr_bench.network import Amounts, Bipartite, Ids, Mask, Network

_NOT_MAXIMUM = "it is not a maximum, since the source can still reach the sink"


def certify(network: Network, value: int, flow: Amounts, source_side: Mask) -> None:
    """Raises WrongAnswerError unless `flow` is a flow, and `source_side` a cut, of `value`."""
    if flow.shape != network.capacities.shape or source_side.shape != (network.vertices,):
        raise WrongAnswerError("the flow or the cut has the wrong length")
    if not source_side[network.source]:
        raise WrongAnswerError("the cut does not have the source on its side")
    is_wide = object in (flow.dtype, network.capacities.dtype)
    totals = _wide_totals if is_wide else _totals
    infeasible_arc, unbalanced_vertex, arrived, cut = totals(network, flow, source_side)
    if infeasible_arc >= 0:
        raise WrongAnswerError(f"the flow on arc {infeasible_arc} is outside its capacity")
    if unbalanced_vertex >= 0:
        raise WrongAnswerError(f"flow is not conserved at vertex {unbalanced_vertex}")
    if source_side[network.sink]:
        raise WrongAnswerError(_NOT_MAXIMUM)
    if not value == arrived == cut:
        raise WrongAnswerError(f"the value is {value}, the flow {arrived} and the cut {cut}")


def certify_matching(graph: Bipartite, size: int, pairs: Ids, source_side: Mask) -> None:
    """Raises WrongAnswerError unless `pairs` are a matching of this size, and the cut of
    graph.as_network() stands for a vertex cover of the same size."""
    mates = checked_mates(graph, pairs)
    if source_side.shape != (graph.left_count + graph.right_count + 2,):
        raise WrongAnswerError("the cut has the wrong length")
    covers = ~source_side[: graph.left_count], source_side[graph.left_count : -2]
    edges, uncovered = _native.matching_totals(graph.left, graph.right, mates, *map(_flags, covers))
    if edges < len(pairs):
        raise WrongAnswerError("a pair is not an edge")
    if source_side[-1]:
        raise WrongAnswerError(_NOT_MAXIMUM)
    if uncovered:
        raise WrongAnswerError(f"the cover misses {uncovered} edges")
    cover = sum(map(np.count_nonzero, covers))
    if not size == len(pairs) == cover:
        raise WrongAnswerError(f"the value is {size}, the flow {len(pairs)} and the cut {cover}")


def checked_mates(graph: Bipartite, pairs: Ids) -> Ids:
    """Each left vertex's right one, or -1. Raises WrongAnswerError unless the pairs are of vertices
    that exist, and are disjoint."""
    counts = (graph.left_count, graph.right_count)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or pairs.min(initial=0) < 0:
        raise WrongAnswerError("a pair names a vertex that does not exist")
    mates, is_taken = np.full(counts[0], -1, np.int32), np.zeros(counts[1], bool)
    try:
        is_taken[pairs[:, 1]] = True
        mates[pairs[:, 0]] = pairs[:, 1]
    except IndexError:
        raise WrongAnswerError("a pair names a vertex that does not exist") from None
    if not np.count_nonzero(mates >= 0) == np.count_nonzero(is_taken) == len(pairs):
        raise WrongAnswerError("a vertex is in more than one pair")
    return mates


def matching_flow(graph: Bipartite, pairs: Ids) -> Amounts:
    """The flow on graph.as_network() that `pairs` stand for, if they are a matching."""
    used = np.flatnonzero(checked_mates(graph, pairs)[graph.left] == graph.right)
    edges = np.zeros(len(graph.left), np.int64)
    edges[used[np.unique(graph.left[used], return_index=True)[1]]] = 1  # One of any repeats.
    if np.count_nonzero(edges) < len(pairs):
        raise WrongAnswerError("a pair is not an edge")
    counts = (graph.left_count, graph.right_count)
    return np.concatenate([edges, *(np.bincount(pairs[:, k], minlength=counts[k]) for k in (0, 1))])


def _totals(network: Network, flow: Amounts, side: Mask) -> tuple[int, int, int, int]:
    """The first arc whose flow is outside its capacity and the first unbalanced vertex, or -1 for
    either, and then the net flow into the sink and the capacity of the cut."""
    amounts = np.ascontiguousarray(flow.astype(np.int64, casting="same_kind", copy=False))
    arcs = network.tails, network.heads, network.capacities
    return _native.flow_totals(*arcs, amounts, _flags(side), network.source, network.sink)


def _wide_totals(network: Network, flow: Amounts, side: Mask) -> tuple[int, int, int, int]:
    """The same in Python's integers, which have any width."""
    flow, capacities = flow.astype(object), network.capacities.astype(object)
    balance = np.zeros(network.vertices, object)
    np.add.at(balance, network.heads, flow)
    np.subtract.at(balance, network.tails, flow)
    arrived, balance[[network.source, network.sink]] = balance[network.sink], 0
    faults = (flow < 0) | (flow > capacities), balance != 0
    arc, vertex = (int(mask.argmax()) if mask.any() else -1 for mask in faults)
    return arc, vertex, arrived, sum(capacities[side[network.tails] & ~side[network.heads]])


def _flags(mask: Mask) -> NDArray[np.uint8]:
    return np.ascontiguousarray(mask, np.uint8)
