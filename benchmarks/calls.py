"""`cpu` against pip packages, in the ways that people call a solver: docs/cpu.md.

    python benchmarks/calls.py WIKI_VOTE

WIKI_VOTE is SNAP's file of that graph. Each peer has its input ready in the form that it takes, and
each side's answer is checked against the other's.
"""

import sys
from collections.abc import Callable
from itertools import cycle
from pathlib import Path

import maxflow
import networkx as nx
import numpy as np
import thinhpf
from common import interleaved, show, use_workers_allocator
from scipy import ndimage, sparse

from wbpr_bench import FlowNetwork, max_flow
from wbpr_bench.compat.networkx import push_relabel
from wbpr_bench.compat.scipy import maximum_bipartite_matching
from wbpr_bench.formats.reading import read_graph

SIDE = 512
Race = tuple[Callable[[], object], Callable[[], object]]  # Ours, and the peer's.


def hpf(tails, heads, capacities) -> Callable[[int, int], int]:
    vertices = int(max(tails.max(), heads.max())) + 1
    arrays = tails.astype(np.uint32), heads.astype(np.uint32), capacities.astype(np.int32)

    def solve(source: int, sink: int) -> int:
        solver = thinhpf.hpf(vertices, len(tails), capacity_type="int32")
        solver.add_node(vertices)
        solver.set_source(source)
        solver.set_sink(sink)
        solver.add_edges(*arrays)
        solver.mincut()
        return solver.compute_maxflow()

    return solve


def small_problems() -> Race:
    rng = np.random.default_rng(1)
    graphs = [(*rng.integers(0, 200, (2, 1200)), rng.integers(1, 100, 1200)) for _ in range(100)]
    peers = [hpf(*arrays) for arrays in graphs]
    return (
        lambda: [max_flow(*arrays, 0, 1).value for arrays in graphs],
        lambda: [solve(0, 1) for solve in peers],
    )


def queries(path: Path) -> Race:
    """Building the network is on the clock."""
    g, rng = read_graph(path), np.random.default_rng(1)
    pairs = zip(rng.choice(g.tails, 220).tolist(), rng.choice(g.heads, 220).tolist(), strict=True)
    pairs = [(source, sink) for source, sink in pairs if source != sink][:200]
    peer = hpf(g.tails, g.heads, g.capacities)

    def ours() -> list[int]:
        network = FlowNetwork(g.tails, g.heads, g.capacities)
        return [network.max_flow(*pair).value for pair in pairs]

    return ours, lambda: [peer(*pair) for pair in pairs]


class Image:
    """A noisy picture of blobs to segment, as PyMaxflow's grids and as our arrays of arcs."""

    def __init__(self, kind: type) -> None:
        rng, self.kind = np.random.default_rng(1), kind
        truth = ndimage.gaussian_filter(rng.normal(size=(SIDE, SIDE)), 20) > 0
        seen = np.clip(0.3 + 0.4 * truth + rng.normal(0, 0.2, truth.shape), 0, 1)
        self.to_source, self.to_sink = (255 * seen).astype(kind), (255 * (1 - seen)).astype(kind)
        self.weights = [
            (5 + 50 * np.exp(-10 * (seen - np.roll(seen, -1, axis)) ** 2)).astype(kind)
            for axis in (0, 1)
        ]
        pixels, self.ends = np.arange(SIDE**2).reshape(SIDE, SIDE), (SIDE**2, SIDE**2 + 1)
        near = np.append(pixels[:-1], pixels[:, :-1])
        far = np.append(pixels[1:], pixels[:, 1:])
        between = np.append(self.weights[0][:-1], self.weights[1][:, :-1]).repeat(2)
        source, sink = (np.full(SIDE**2, end) for end in self.ends)
        self.arcs = (
            np.concatenate([source, pixels.ravel(), np.column_stack([near, far]).ravel()]),
            np.concatenate([pixels.ravel(), sink, np.column_stack([far, near]).ravel()]),
            np.concatenate([self.to_source.ravel(), self.to_sink.ravel(), between]),
        )

    def solved_by_pymaxflow(self) -> tuple[object, np.ndarray, float]:
        graph = maxflow.Graph[self.kind](SIDE**2, 2 * SIDE**2)
        nodes = graph.add_grid_nodes((SIDE, SIDE))
        down = np.array([[0, 0, 0], [0, 0, 0], [0, 1, 0]])
        for weights, structure in zip(self.weights, (down, down.T), strict=True):
            graph.add_grid_edges(nodes, weights, structure, symmetric=True)
        graph.add_grid_tedges(nodes, self.to_source, self.to_sink)
        return graph, nodes, graph.maxflow()


def float_image() -> Race:
    image = Image(float)

    def ours() -> int:
        result = max_flow(*image.arcs, *image.ends)
        result.source_side[:-2].reshape(SIDE, SIDE)
        return round(result.value)

    def theirs() -> int:
        graph, nodes, value = image.solved_by_pymaxflow()
        graph.get_grid_segments(nodes)
        return round(value)

    return ours, theirs


def edited_image() -> Race:
    """Each stroke ties 100 pixels more strongly to the source."""
    image, rng = Image(int), np.random.default_rng(2)
    network, capacities = FlowNetwork(*image.arcs), image.arcs[2].copy()
    network.max_flow(*image.ends)
    graph, nodes, _ = image.solved_by_pymaxflow()
    corners = rng.integers(0, SIDE - 10, (100, 2))
    strokes = [nodes[y : y + 10, x : x + 10].ravel() for y, x in corners]
    our_strokes, their_strokes = cycle(strokes), cycle(strokes)

    def ours() -> int:
        capacities[pixels := next(our_strokes)] += 1000
        network.set_capacities(pixels, capacities[pixels])
        result = network.max_flow(*image.ends)
        result.source_side[:-2].reshape(SIDE, SIDE)
        return result.value

    def theirs() -> int:
        graph.add_grid_tedges(pixels := next(their_strokes), 1000, 0)
        graph.mark_grid_nodes(pixels)
        value = graph.maxflow(reuse_trees=True)
        graph.get_grid_segments(nodes)
        return value

    return ours, theirs


def greedy_matrix() -> Race:
    band = sparse.diags_array([1.0] * 3, offsets=[-1, 0, 1], shape=(100, 100))
    matrix = sparse.csr_array(sparse.kronsum(sparse.kronsum(band, band), band))
    return (
        lambda: np.count_nonzero(maximum_bipartite_matching(matrix) >= 0),
        lambda: np.count_nonzero(sparse.csgraph.maximum_bipartite_matching(matrix) >= 0),
    )


def connectivity() -> Race:
    graph = nx.gnm_random_graph(40, 160, seed=1)
    return (
        lambda: nx.all_pairs_node_connectivity(graph, flow_func=push_relabel),
        lambda: nx.all_pairs_node_connectivity(graph),
    )


def main(wiki_vote: Path) -> None:
    uses = [
        ("One problem of 200 vertices", "thinhpf", small_problems(), 100),
        ("One of 200 source and sink pairs on wiki-Vote", "thinhpf", queries(wiki_vote), 200),
        ("A 512x512 image with float weights, to its mask", "PyMaxflow", float_image(), 1),
        ("The same with integers, again after a small edit", "PyMaxflow", edited_image(), 1),
        ("A CSR matrix that a greedy pass matches", "SciPy", greedy_matrix(), 1),
        ("all_pairs_node_connectivity on 40 nodes", "NetworkX", connectivity(), 1),
    ]
    rows = []
    for use, peer, race, calls in uses:
        assert race[0]() == race[1](), use
        ours, theirs = (1000 * ms / calls for ms in interleaved(race, 9))
        rows.append([use, peer, ours, theirs, theirs / ours])
    show("Median microseconds", ["Use", "Peer", "Ours", "The peer's", "Lead"], rows)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    use_workers_allocator()
    main(Path(sys.argv[1]))
