"""A maximum-flow function for wbpr-bench, to start from: shortest paths with capacity scaling.

    wbpr-bench doctor --full --variant FILE:solve
    wbpr-bench run --variant FILE:solve --variant cpu --param base=2,16

A function of (left, right) solves matchings instead. The manual's page extending.md says more.
"""

from collections import defaultdict, deque
from types import SimpleNamespace
from typing import Any

from numpy.typing import NDArray


def solve(
    tails: NDArray[Any],
    heads: NDArray[Any],
    capacities: NDArray[Any],
    source: int,
    sink: int,
    base: int = 16,
) -> SimpleNamespace:
    """Arc i goes from tails[i] to heads[i]. A keyword argument, such as `base`, is a parameter.

    Returning only the value would do. With the flow, the certificate checks that too.
    """
    # Arc 2i is the input's arc i, and arc 2i + 1 is its reverse.
    head: list[int] = []
    residual: list[int] = []
    arcs_from = defaultdict(list)
    for u, v, capacity in zip(tails.tolist(), heads.tolist(), capacities.tolist(), strict=True):
        arcs_from[u].append(len(head))
        arcs_from[v].append(len(head) + 1)
        head += [v, u]
        residual += [capacity, 0]

    def shortest_path(least: int) -> list[int]:
        """The arcs of a path to the sink, each with at least this much room, if there is one."""
        arc_into, queue = {source: -1}, deque([source])
        while queue and sink not in arc_into:
            for arc in arcs_from[queue.popleft()]:
                if residual[arc] >= least and head[arc] not in arc_into:
                    arc_into[head[arc]] = arc
                    queue.append(head[arc])
        path, vertex = [], sink
        while (arc := arc_into.get(vertex, -1)) >= 0:
            path.append(arc)
            vertex = head[arc ^ 1]
        return path

    value, least = 0, max(residual, default=0)
    while least > 0:
        while path := shortest_path(least):
            amount = min(residual[arc] for arc in path)
            for arc in path:
                residual[arc] -= amount
                residual[arc ^ 1] += amount
            value += amount
        least = 0 if least == 1 else max(1, least // base)
    return SimpleNamespace(value=value, flow=residual[1::2])
