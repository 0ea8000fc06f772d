"""A `flow_func` for NetworkX."""

from __future__ import annotations

import math
from collections.abc import Hashable
from decimal import ROUND_CEILING, Context, Decimal, localcontext
from fractions import Fraction
from numbers import Integral, Rational
from typing import Any

import networkx as nx
import numpy as np
from networkx.algorithms.flow import build_residual_network, shortest_augmenting_path

from wbpr_bench.api import max_flow
from wbpr_bench.scaling.rationals import UNROUNDED, TooWideError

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
    """Finds a maximum flow in a NetworkX graph. Pass this as a `flow_func`.

    Parameters
    ----------
    G : networkx.Graph or networkx.DiGraph
    s, t : node
        The source and the sink.
    capacity : str
        The edge attribute that holds the capacity. An edge without it has no limit. Integers,
        Decimals and Fractions stay exact.
    residual : networkx.DiGraph, optional
        A residual network of G to reuse. Its flows are overwritten.
    value_only : bool
        Ignored. The flow is always filled in, because `minimum_cut` sets this and then reads it.
    cutoff : number, optional
        The flow is not raised further once its value has reached this.
    variant, device
        As for `wbpr_bench.max_flow`.

    Returns
    -------
    networkx.DiGraph
        NetworkX's residual network, with a "flow" on each edge and a "flow_value" on the graph.

    Raises
    ------
    networkx.NetworkXError
        If s or t is not in G, if they are the same node, or if G is a multigraph.
    networkx.NetworkXUnbounded
        If a path of unlimited edges leads from s to t.

    Examples
    --------
    >>> import networkx as nx
    >>> G = nx.DiGraph([("s", "a", {"capacity": 3}), ("a", "t", {"capacity": 2})])
    >>> nx.maximum_flow_value(G, "s", "t", flow_func=push_relabel)
    2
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
    # NetworkX writes infinity as a large finite number. This test comes before any cutoff hides it.
    if infinity in capacities and _unbounded(R, s, t):
        raise nx.NetworkXUnbounded("Infinite capacity path, flow unbounded above.")
    kind = _kind(capacities)
    if kind is float:
        capacities = list(map(float, capacities))

    arcs = tails, heads, capacities
    if cutoff is not None and cutoff < infinity:
        # One arc in front of the source lets no more than the cutoff in.
        closed = [
            0 if head == source else c for head, c in zip(heads.tolist(), capacities, strict=True)
        ]
        limit = _at_least(max(0, cutoff), kind)
        arcs, source = (
            (np.append(tails, len(rows)), np.append(heads, source), [*closed, limit]),
            len(rows),
        )
    try:
        value, flows = _solve(*arcs, source, sink, variant, device)
    except TooWideError:
        return shortest_augmenting_path(G, s, t, capacity, R, value_only, cutoff=cutoff)

    for data in edges:
        data["flow"] = 0
    nodes = list(number)
    used = [
        (arc, edges[arc], rows[heads[arc]][nodes[tails[arc]]])
        for arc in np.flatnonzero(flows[: len(edges)]).tolist()
    ]
    with localcontext(UNROUNDED):
        for arc, forward, backward in used:
            forward["flow"] += flows[arc]
            backward["flow"] -= flows[arc]
        # `minimum_cut` finds saturated edges by equality, which rounding to a float would break.
        for arc, forward, backward in used:
            if forward["flow"] == capacities[arc]:
                if forward["flow"] != forward["capacity"]:
                    backward["flow"] = -forward["capacity"]
                forward["flow"] = forward["capacity"]
    R.graph["flow_value"], R.graph["algorithm"] = value, "push_relabel"
    (R.__networkx_cache__ or {}).clear()  # Other backends' copies are now stale.
    return R


def _unbounded(R: Any, s: Hashable, t: Hashable) -> bool:
    infinite = nx.subgraph_view(R, filter_edge=lambda u, v: R[u][v]["capacity"] == R.graph["inf"])
    return bool(nx.has_path(infinite, s, t))


def _kind(capacities: list[Any]) -> type:
    """The type that the sum of these capacities would have."""
    kinds = {kind for kind in set(map(type, capacities)) if not issubclass(kind, Integral)}
    if not kinds:
        return int
    if all(issubclass(kind, Decimal) for kind in kinds):
        return Decimal
    return Fraction if all(issubclass(kind, Rational) for kind in kinds) else float


def _at_least(cutoff: Any, kind: type) -> Any:
    """The cutoff as a number of this type, rounded up where the type cannot hold it."""
    if kind is int or kind is float:
        return math.ceil(cutoff) if kind is int else float(cutoff)
    exact = Fraction(cutoff.item() if isinstance(cutoff, np.generic) else cutoff)
    if kind is Fraction:
        return exact
    return Context(rounding=ROUND_CEILING).divide(exact.numerator, exact.denominator)


def _solve(tails: Any, heads: Any, capacities: list[Any], *rest: Any) -> tuple[Any, list[Any]]:
    try:
        result = max_flow(tails, heads, capacities, *rest)
    except OverflowError:
        if _kind(capacities) is not int:
            raise
        # max_flow takes integers past 63 bits only as Fractions.
        capacities = [Fraction(int(c)) for c in capacities]
        result = max_flow(tails, heads, capacities, *rest)
        return int(result.value), list(map(int, result.flow))
    return result.value, result.flow.tolist()
