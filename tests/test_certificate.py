import numpy as np
import pytest
from testkit.graphs import bigraph

from wbpr_bench import _native
from wbpr_bench.certificate import certify, certify_matching, checked_mates
from wbpr_bench.errors import WrongAnswerError
from wbpr_bench.network import Bipartite, Network, WideNetwork
from wbpr_bench.solvers.answer import Answer, certified_answer
from wbpr_bench.solvers.contract import Solution, Threads

PATH = Network(4, [0, 1, 2], [1, 2, 3], [9, 4, 7], 0, 3)


@pytest.mark.parametrize(
    "value, flow, side, fault",
    [
        (5, [5, 5, 5], [1, 1, 0, 0], "capacity"),
        (4, [-4, 4, 4], [1, 1, 0, 0], "capacity"),
        (4, [9, 4, 4], [1, 1, 0, 0], "conserved"),
        (3, [3, 3, 3], [1, 1, 0, 0], "the cut 4"),
        (7, [4, 4, 4], [1, 1, 1, 0], "the flow 4"),
        (0, [0, 0, 0], [1, 1, 1, 1], "not a maximum"),
        (0, [0, 0, 0], [0, 0, 0, 0], "the source on its side"),
        (4, [4, 4], [1, 1, 0, 0], "length"),
    ],
)
def test_each_kind_of_wrong_answer_is_refused(value, flow, side, fault):
    certify(PATH, 4, np.array([4, 4, 4]), np.array([1, 1, 0, 0], bool))
    with pytest.raises(WrongAnswerError, match=fault):
        certify(PATH, value, np.array(flow), np.array(side, bool))
    capacities, flow = (np.array(a, object) << 99 for a in (PATH.capacities.tolist(), flow))
    wide = WideNetwork(4, PATH.tails, PATH.heads, capacities, 0, 3)
    certify(wide, 4 << 99, np.full(3, 4 << 99, object), np.array([1, 1, 0, 0], bool))
    with pytest.raises(WrongAnswerError, match=fault.replace("4", str(4 << 99))):
        certify(wide, value << 99, flow, np.array(side, bool))


def test_an_imbalance_of_two_to_the_64_does_not_wrap_away():
    network = Network(4, [1] * 4, [2] * 4, [2**62] * 4, 0, 3)
    with pytest.raises(WrongAnswerError, match="conserved"):
        certify(network, 0, network.capacities, np.array([1, 0, 0, 0], bool))


@pytest.mark.parametrize(
    "size, pairs",
    [
        (1, [[0, 0]]),
        (2, [[0, 0], [1, 1]]),
        (2, [[0, 0], [1, 0]]),
        (2, [[0, 1], [0, 1]]),
        (2, [[0, 1], [5, 0]]),
        (3, [[0, 1], [1, 0]]),
    ],
)
def test_only_a_maximum_matching_passes(size, pairs):
    graph = Bipartite(2, 2, [0, 0, 1], [0, 1, 0])
    Answer(graph, Solution(2, lambda: np.array([[0, 1], [1, 0]]))).certify()
    with pytest.raises(WrongAnswerError):
        Answer(graph, Solution(size, lambda: np.array(pairs))).certify()


@pytest.mark.parametrize(
    "side, fault",
    [
        ([1, 1, 1, 0, 1, 0], "misses 1 edges"),
        ([0, 0, 1, 0, 1, 0], "the cut 3"),
        ([0, 0, 0, 0, 1], "length"),
    ],
)
def test_a_matching_needs_a_cover_of_its_own_size(side, fault):
    graph, pairs = Bipartite(2, 2, [0, 0, 1], [0, 1, 0]), np.array([[0, 1], [1, 0]])
    certify_matching(graph, 2, pairs, np.array([0, 0, 0, 0, 1, 0], bool))
    with pytest.raises(WrongAnswerError, match=fault):
        certify_matching(graph, 2, pairs, np.array(side, bool))


@pytest.mark.parametrize("threads", [Threads(1), Threads(5, 8, may_rest=False)], ids=str)
def test_a_matchings_cut_is_that_of_its_network(threads):
    for seed in range(100):
        graph = bigraph(seed, 300)
        answer = certified_answer(graph)
        mates = checked_mates(graph, answer.witness())
        side = _native.matching_side(graph, mates, threads)
        assert np.array_equal(side, _native.source_side(answer.network, answer.flow))
        if answer.value:  # With one pair fewer, there is an augmenting path.
            mates[mates.argmax()] = -1
            assert _native.matching_side(graph, mates, threads)[-1]


def test_a_bare_value_is_held_against_a_certified_one():
    Answer(PATH, Solution(4)).certify()
    with pytest.raises(WrongAnswerError, match="4 is certified"):
        Answer(PATH, Solution(5)).certify()
