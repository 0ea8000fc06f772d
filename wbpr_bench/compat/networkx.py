"""A `flow_func` for NetworkX."""

from __future__ import annotations

import math
from collections.abc import Hashable
from fractions import Fraction
from numbers import Integral, Rational
from typing import Any

import networkx as nx
import numpy as np
from networkx.algorithms.flow import build_residual_network

from wbpr_bench.api import max_flow

__all__ = ["push_relabel"]


def push_relabel(
    G: Any,
    s: Hashable,
    t: Hashable,
    capacity: str = "capacity",
    residual: Any = None,
    value_only: bool = False,
    cutoff: float | None = None,
    *,
    variant: str = "cpu",
    device: str = "auto",
) -> Any:
    """Returns NetworkX's residual network, with a maximum flow or one that reaches `cutoff`.

    An edge with no `capacity` is infinite. The flow is always filled in, whatever `value_only`
    says, because `minimum_cut` sets that and then reads it.
    """
    for node in (s, t):
        if node not in G:
            raise nx.NetworkXError(f"node {node!s} not in graph")
    if s == t:
        raise nx.NetworkXError("source and sink are the same node")
    R = build_residual_network(G, capacity) if residual is None else residual
    number = {node: i for i, node in enumerate(R)}
    rows = [row for _, row in R.adjacency()]
    edges = [data for row in rows for data in row.values()]
    tails = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    heads = np.array([number[node] for row in rows for node in row], np.int64)
    capacities = [data["capacity"] for data in edges]
    source, sink, infinity = number[s], number[t], R.graph["inf"]

    arcs = tails, heads, capacities
    if cutoff is not None and cutoff < infinity:
        # One arc in front of the source lets no more than the cutoff in.
        exact = all(isinstance(c, Integral) for c in capacities)
        limit = max(0, math.ceil(cutoff) if exact else cutoff)
        closed = [
            0 if head == source else c for head, c in zip(heads.tolist(), capacities, strict=True)
        ]
        arcs, source = (
            (np.append(tails, len(rows)), np.append(heads, source), [*closed, limit]),
            len(rows),
        )
    # NetworkX's stand-in for infinity is over twice any finite cut. A cutoff must not hide it.
    if infinity in capacities and _unbounded(R, s, t):
        raise nx.NetworkXUnbounded("Infinite capacity path, flow unbounded above.")
    value, flows = _solve(*arcs, source, sink, variant, device)

    for data in edges:
        data["flow"] = 0
    nodes = list(number)
    for arc in np.flatnonzero(flows[: len(edges)]).tolist():
        amount, backward = flows[arc], rows[heads[arc]][nodes[tails[arc]]]
        edges[arc]["flow"] += amount
        backward["flow"] -= amount
    R.graph["flow_value"], R.graph["algorithm"] = value, "push_relabel"
    nx._clear_cache(R)
    return R


def _unbounded(R: Any, s: Hashable, t: Hashable) -> bool:
    infinite = nx.subgraph_view(R, filter_edge=lambda u, v: R[u][v]["capacity"] == R.graph["inf"])
    return bool(nx.has_path(infinite, s, t))


def _solve(
    tails: Any, heads: Any, capacities: list[Any], source: int, sink: int, variant: str, device: str
) -> tuple[Any, list[Any]]:
    """The value and the flows, as exact integers or fractions unless a capacity is a float."""
    kinds = set(map(type, capacities))
    scale = 1
    if all(issubclass(kind, Rational) for kind in kinds) and not all(
        issubclass(k, Integral) for k in kinds
    ):
        scale = math.lcm(*(c.denominator for c in capacities))
        capacities = [int(c * scale) for c in capacities]
    elif not all(issubclass(kind, Integral) for kind in kinds):
        capacities = list(map(float, capacities))
    result = max_flow(tails, heads, capacities, source, sink, variant, device)
    if scale == 1:
        return result.value, result.flow.tolist()
    return Fraction(result.value, scale), [Fraction(flow, scale) for flow in result.flow.tolist()]
