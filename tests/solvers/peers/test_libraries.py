from dataclasses import replace

import numpy as np
import pytest
from testkit.graphs import bigraph, certified, multigraph, reference

from wbpr_bench.errors import UnsupportedError
from wbpr_bench.network import Bipartite, Network
from wbpr_bench.solvers.contract import Settings
from wbpr_bench.solvers.peers.inputs import fold, smaller_side_first, with_sums_below
from wbpr_bench.solvers.peers.libraries import PEERS
from wbpr_bench.solvers.registry import find


@pytest.mark.parametrize("peer", PEERS, ids=lambda peer: peer.name)
def test_each_peer_is_called_correctly(peer):
    if peer.missing_packages:
        pytest.skip(f"{peer.name} is not installed")
    for seed in range(40):
        network = multigraph(seed)
        for problem in (replace(network, capacities=network.capacities % 1000), bigraph(seed)):
            assert certified(problem, peer.prepare(problem, Settings())) == reference(problem), seed


@pytest.mark.parametrize(
    "name, capacities",
    [("scipy", [2**31] * 4), ("scipy", [2**30 + 1] * 4), ("igraph", [2**53 + 1] * 4)],
)
def test_a_peer_that_would_wrap_or_round_is_refused(name, capacities):
    with pytest.raises(UnsupportedError, match=r"holds \d+ bits"):
        find(name).prepare(Network(4, [0, 1, 1, 2], [1, 2, 2, 3], capacities, 0, 3), Settings())


@pytest.mark.parametrize("peer", PEERS, ids=lambda peer: peer.name)
def test_capacities_that_no_flow_can_use_do_not_keep_a_peer_out(peer):
    if peer.missing_packages:
        pytest.skip(f"{peer.name} is not installed")
    wide = 2**40
    for capacities in ([7, wide, wide, wide], [wide, 3, 4, wide], [wide, wide, wide, 7]):
        network = Network(4, [0, 1, 1, 2], [1, 2, 2, 3], capacities, 0, 3)
        assert certified(network, peer.prepare(network, Settings())) == 7


def test_lowering_capacities_keeps_the_value():
    lowered = 0
    for seed in range(300):
        g = multigraph(seed)
        wide = np.random.default_rng(seed).random(len(g.tails)) < 0.2
        g = replace(g, capacities=np.where(wide, 2**40, g.capacities % 100))
        narrow = with_sums_below(g, 2**31 - 1)
        if narrow not in (None, g):
            lowered += 1
            assert narrow.capacities.max(initial=0) < 2**31 and reference(narrow) == reference(g)
    assert lowered > 100


def test_a_peer_gets_the_smaller_side_first_and_opposite_arcs_merged():
    graph, swapped = smaller_side_first(Bipartite(3, 9, [2, 0, 1], [8, 8, 4]))
    assert swapped and (graph.left.tolist(), graph.right.tolist()) == ([4, 8, 8], [1, 0, 2])
    folded = fold(Network(4, [0, 1, 2, 1, 2, 0], [1, 2, 1, 2, 3, 3], [1, 2, 4, 8, 16, 32], 0, 3))
    assert (folded.upward.tolist(), folded.downward.tolist(), folded.direct) == ([10], [4], 32)
