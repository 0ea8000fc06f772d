"""A `flow_func` for NetworkX."""

from __future__ import annotations

import math
import operator
from collections.abc import Hashable
from decimal import ROUND_CEILING, Context, Decimal, localcontext
from fractions import Fraction
from functools import cached_property
from numbers import Integral, Rational
from typing import Any
from weakref import WeakKeyDictionary

import networkx as nx
import numpy as np
from networkx.algorithms.flow import build_residual_network, shortest_augmenting_path

from wbpr_bench.api import FlowNetwork, max_flow
from wbpr_bench.scaling.rationals import UNROUNDED, TooWideError

__all__ = ["push_relabel"]

_kept: WeakKeyDictionary[Any, _Arcs] = WeakKeyDictionary()  # By the residual networks being reused.
_CAPACITY = operator.itemgetter("capacity")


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
        A residual network of G to reuse, which saves building the graph again. Its flows are
        overwritten.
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
    if (arcs := _kept.get(R)) is None or not arcs.matches(R, (variant, device)):
        arcs = _Arcs(R, (variant, device))
    if residual is not None:
        _kept[R] = arcs
    # NetworkX writes infinity as a large finite number. This test comes before any cutoff hides it.
    if R.graph["inf"] in arcs.distinct and _unbounded(R, s, t):
        raise nx.NetworkXUnbounded("Infinite capacity path, flow unbounded above.")
    limit = cutoff if cutoff is not None and cutoff < R.graph["inf"] else None
    try:
        value, flows = arcs.max_flow(s, t, limit)
    except TooWideError:
        return shortest_augmenting_path(G, s, t, capacity, R, value_only, cutoff=cutoff)
    arcs.set_flows(flows)
    R.graph["flow_value"], R.graph["algorithm"] = value, "push_relabel"
    (R.__networkx_cache__ or {}).clear()  # Other backends' copies are now stale.
    return R


class _Arcs:
    """A residual network's edges as arrays, and as a FlowNetwork."""

    def __init__(self, R: Any, options: tuple[str, str]) -> None:
        self.options, self.number = options, {node: i for i, node in enumerate(R)}
        rows = [row for _, row in R.adjacency()]
        self.edges = [data for row in rows for data in row.values()]
        self.reverses = [rows[self.number[v]][u] for u, row in R.adjacency() for v in row]
        self.tails = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
        self.heads = np.array([self.number[node] for row in rows for node in row], np.int64)
        self.given = list(map(_CAPACITY, self.edges))
        self.distinct, self.kind = set(self.given), _kind(self.given)
        self.capacities = list(map(float, self.given)) if self.kind is float else self.given

    def matches(self, R: Any, options: tuple[str, str]) -> bool:
        """Whether R is as it was. Equal capacities are not enough, since their types may differ."""
        edges = [data for _, row in R.adjacency() for data in row.values()]
        return (
            (options, list(R), len(edges)) == (self.options, list(self.number), len(self.edges))
            and all(map(operator.is_, edges, self.edges))
            and all(map(operator.is_, map(_CAPACITY, edges), self.given))
        )

    @cached_property
    def network(self) -> FlowNetwork:
        return FlowNetwork(self.tails, self.heads, self.capacities, *self.options)

    def max_flow(self, s: Hashable, t: Hashable, cutoff: Any) -> tuple[Any, dict[int, Any]]:
        """Returns the value, and the flow on each edge that has some."""
        source, sink = self.number[s], self.number[t]
        arcs = self.tails, self.heads, self.capacities
        if cutoff is not None:
            arcs, source = self._behind_one_arc(source, cutoff), len(self.number)
        is_too_wide = False
        try:
            if cutoff is None:
                result = self.network.max_flow(source, sink)
            else:
                result = max_flow(*arcs, source, sink, *self.options)
        except OverflowError:
            if not (is_too_wide := self.kind is int):
                raise
            # Integers past 63 bits are taken only as Fractions.
            exact = np.array([Fraction(int(c)) for c in arcs[2]], object)
            result = max_flow(*arcs[:2], exact, source, sink, *self.options)
        used = np.flatnonzero(result.flow[: len(self.edges)])
        amounts = [result.value, *result.flow[used].tolist()]
        value, *flows = map(int, amounts) if is_too_wide else amounts
        return value, dict(zip(used.tolist(), flows, strict=True))

    def _behind_one_arc(self, source: int, cutoff: Any) -> tuple[Any, Any, list[Any]]:
        """The arcs, and one more from a new vertex that lets no more than the cutoff in."""
        pairs = zip(self.heads.tolist(), self.capacities, strict=True)
        capacities = [0 if head == source else capacity for head, capacity in pairs]
        capacities.append(_at_least(max(0, cutoff), self.kind))
        return np.append(self.tails, len(self.number)), np.append(self.heads, source), capacities

    def set_flows(self, flows: dict[int, Any]) -> None:
        for data in self.edges:
            data["flow"] = 0
        with localcontext(UNROUNDED):
            for arc, flow in flows.items():
                self.edges[arc]["flow"] += flow
                self.reverses[arc]["flow"] -= flow
            # `minimum_cut` finds saturated edges by equality, which rounding to floats would break.
            for arc in flows:
                forward = self.edges[arc]
                if forward["flow"] == self.capacities[arc]:
                    if forward["flow"] != forward["capacity"]:
                        self.reverses[arc]["flow"] = -forward["capacity"]
                    forward["flow"] = forward["capacity"]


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
