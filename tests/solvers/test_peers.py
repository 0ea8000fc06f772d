from dataclasses import replace

import pytest
from support.graphs import bigraph, certified, multigraph, reference

from wbpr_bench.bench.case import package_version
from wbpr_bench.errors import UnsupportedError
from wbpr_bench.network import Network
from wbpr_bench.solvers.contract import Settings
from wbpr_bench.solvers.peers import PEERS
from wbpr_bench.solvers.registry import find


@pytest.mark.parametrize("peer", PEERS, ids=lambda peer: peer.name)
def test_each_peer_is_called_correctly(peer):
    if not package_version(peer.package):
        pytest.skip(f"{peer.package} is not installed")
    for seed in range(40):
        network = multigraph(seed)
        for problem in (replace(network, capacities=network.capacities % 1000), bigraph(seed)):
            assert certified(problem, peer.prepare(problem, Settings())) == reference(problem), seed


@pytest.mark.parametrize(
    "name, capacities",
    [("scipy", [1, 2**31, 0, 1]), ("scipy", [1, 2**30, 2**30, 1]), ("igraph", [2**53 + 1] * 4)],
)
def test_a_peer_that_would_wrap_or_round_is_refused(name, capacities):
    with pytest.raises(UnsupportedError, match="bits"):
        find(name).prepare(Network(4, [0, 1, 1, 2], [1, 2, 2, 3], capacities, 0, 3), Settings())
