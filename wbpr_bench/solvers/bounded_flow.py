"""Keeps a flow between terminals whose arcs add up to more than 63 bits, as infinite ones do."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wbpr_bench import _native
from wbpr_bench.network import Amounts, Digraph, Ids
from wbpr_bench.solvers.contract import KeptFlow, Threads

# No excess can pass this. It is above any flow of floats, and leaves room for later edits.
_BOUND = 2**62


class BoundedFlow:
    """A KeptFlow for one set of terminals. A new source feeds all the sources through a single arc
    of capacity _BOUND, and the sinks drain likewise."""

    def __init__(
        self,
        keep_flow: Callable[[Digraph], KeptFlow],
        graph: Digraph,
        sources: list[int],
        sinks: list[int],
    ) -> None:
        self._vertices, self._arcs = graph.vertices, len(graph.tails)
        self._source, feed, drain, self._sink = range(graph.vertices, graph.vertices + 4)
        tails = np.array([self._source, drain, *[feed] * len(sources), *sinks], np.int32)
        heads = np.array([feed, self._sink, *sources, *[drain] * len(sinks)], np.int32)
        # The terminals are now inner vertices, so the arcs that they must not use are closed.
        self._is_open = ~(np.isin(graph.heads, sources) | np.isin(graph.tails, sinks))
        capacities = np.append(graph.capacities * self._is_open, np.full(len(tails), _BOUND))
        ends = np.append(graph.tails, tails), np.append(graph.heads, heads)
        self._graph = Digraph(graph.vertices + 4, *ends, capacities)  # The flow reads its ends.
        self._flow = keep_flow(self._graph)

    def set_capacities(self, arcs: Ids, capacities: Amounts, /) -> None:
        self._flow.set_capacities(arcs, capacities * self._is_open[arcs])

    def solve(self, sources: list[int], sinks: list[int], threads: Threads, /) -> int:
        """The terminals must be those that it was made for."""
        value = self._flow.solve([self._source], [self._sink], threads)
        if value == _BOUND:
            raise _native.CapacityOverflow
        return value

    def source_side(self, threads: Threads, /) -> NDArray[Any]:
        return self._flow.source_side(threads)[: self._vertices]

    def pseudoflow(self) -> Amounts:
        return self._flow.pseudoflow()[: self._arcs]
