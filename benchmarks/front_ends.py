"""The drop-in functions against each library's own, conversion included: docs/api.md."""

from collections.abc import Iterator
from functools import partial

import networkx as nx
import numpy as np
from common import interleaved, show
from scipy import sparse
from scipy.sparse import csgraph

from wbpr_bench.compat import scipy as ours
from wbpr_bench.compat.networkx import push_relabel
from wbpr_bench.datasets.generators import generate

NETWORKS = {
    "genrmf, 8 x 8 x 8": ("genrmf", {"a": 8, "b": 8, "c1": 1, "c2": 1000}),
    "washington, 64 x 64": ("washington", {"capacity": 10000}),
    "skewed, 80,000 arcs": ("skewed", {"vertices": 10_000, "arcs": 80_000}),
}


def row(function: str, graph: str, theirs: partial, mine: partial) -> list[object]:
    times = interleaved([theirs, mine], 3)
    return [function, graph, *times, times[0] / times[1]]


def rows() -> Iterator[list[object]]:
    for name, (family, parameters) in NETWORKS.items():
        g = generate(family, parameters, 1)
        matrix = sparse.csr_array(
            (g.capacities.astype(np.int32), (g.tails, g.heads)), (g.vertices,) * 2
        )
        ends = g.source, g.sink
        with_flow = partial(lambda *arguments: ours.maximum_flow(*arguments).flow, matrix, *ends)
        yield row(
            "SciPy maximum_flow", name, partial(csgraph.maximum_flow, matrix, *ends), with_flow
        )
        graph = nx.from_scipy_sparse_array(
            matrix, create_using=nx.DiGraph, edge_attribute="capacity"
        )
        call = partial(nx.maximum_flow, graph, *ends)
        yield row("NetworkX maximum_flow", name, call, partial(call, flow_func=push_relabel))
    b = generate("bipartite", {"left": 100_000, "right": 100_000, "edges": 400_000}, 1)
    matrix = sparse.csr_array((np.ones(len(b.left), bool), (b.left, b.right)))
    calls = (partial(module.maximum_bipartite_matching, matrix) for module in (csgraph, ours))
    yield row("SciPy maximum_bipartite_matching", "skewed, 400,000 edges", *calls)
    call = partial(nx.all_pairs_node_connectivity, nx.karate_club_graph())
    yield row(
        "NetworkX all_pairs_node_connectivity",
        "karate club",
        call,
        partial(call, flow_func=push_relabel),
    )


if __name__ == "__main__":
    show("Milliseconds", ["Function", "Graph", "Its own", "Ours", "Speedup"], rows())
