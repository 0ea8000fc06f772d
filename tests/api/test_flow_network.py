"""Random sequences of edits and queries, against OR-Tools and the certificate."""

import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from testkit.commands import slow_except
from testkit.graphs import multigraph, reference

from wbpr_bench import FlowNetwork, FlowResult, _native, max_flow
from wbpr_bench.datasets.generators import generate
from wbpr_bench.devices.sim import Sim
from wbpr_bench.errors import UnsupportedError
from wbpr_bench.network import Network

MOST = 2**63 - 1
DIAMOND = [0, 0, 1, 2], [1, 2, 3, 3], [3, 2, 2, 5]


def graph(seed):
    families = [
        ("segmentation", {"side": 18}),
        ("road", {"side": 20}),
        ("skewed", {"vertices": 400, "arcs": 2500}),
        ("genrmf", {"a": 4, "b": 5}),
    ]
    return generate(*families[seed // 2 % 4], seed) if seed % 2 else multigraph(seed)


def check(result, g, capacities, sources, sinks):
    """The oracle has a super source and a super sink, which the package does not use."""
    n, plenty = g.vertices, int(capacities.sum()) + 1
    joined = Network(
        n + 2,
        np.r_[g.tails, [n] * len(sources), sinks],
        np.r_[g.heads, sources, [n + 1] * len(sinks)],
        np.r_[capacities, [plenty] * (len(sources) + len(sinks))],
        n,
        n + 1,
    )
    assert result.value == reference(joined)
    side, flow = result.source_side, result.flow
    assert ((flow >= 0) & (flow <= capacities)).all() and not flow[np.isin(g.heads, sources)].any()
    net = np.zeros(len(side), np.int64)
    np.add.at(net, g.heads, flow)
    np.add.at(net, g.tails, -flow)
    assert net[sinks].sum() == result.value and not np.delete(net, [*sources, *sinks]).any()
    reached, size = np.isin(np.arange(len(side)), sources), 0
    while size < (size := reached.sum()):
        reached[g.heads[reached[g.tails] & (flow < capacities)]] = True
        reached[g.tails[reached[g.heads] & (flow > 0)]] = True
    assert side.tolist() == reached.tolist()
    result.certify()


def play(seed, steps, **options):
    rng, g = np.random.default_rng(seed), graph(seed)
    capacities = g.capacities % 1000
    network = FlowNetwork(g.tails, g.heads, capacities, **options)
    sources, sinks, later = [g.source], [g.sink], []
    for _ in range(steps):
        if rng.random() < 0.3 and g.vertices >= 2:
            ends = rng.permutation(g.vertices)[: rng.choice([2, 2, 2, 7])].tolist()
            sources, sinks = ends[::2], ends[1::2]
        for _ in range(rng.choice([0, 1, 1, 3]) if len(capacities) else 0):
            arcs = rng.integers(0, len(capacities), rng.choice([1, 2, 6, len(capacities)]))
            values = rng.choice([0, 1, 10, 500]) * rng.integers(0, 4, len(arcs))
            network.set_capacities(arcs, values)
            capacities = capacities.copy()
            capacities[arcs] = values
        asked = network.max_flow(sources, sinks), g, capacities, sources, sinks
        if rng.random() < 0.6:
            check(*asked)
        later.append(asked)
    for asked in later:
        check(*asked)


@pytest.mark.parametrize("seeds", slow_except([0], range(0, 400, 40)))
def test_edits_and_queries_agree_with_ortools_and_earlier_results_stay_right(seeds):
    for seed in range(seeds, seeds + 40):
        play(seed, 20)


@pytest.mark.parametrize("variant", ["vc-bcsr", "ortools"])
def test_other_variants_take_edits_too(variant):
    for seed in (0, 2, 4, 7):
        play(seed, 5, variant=variant)


def test_forests_that_have_grown_too_deep_start_again():
    """Each edit adds a level, and the graph has few vertices."""
    ends = np.arange(12)
    network = FlowNetwork(ends, ends + 1, 9)
    for edit in range(200):
        network.set_capacities([3 + edit % 5, 3 + (edit + 4) % 5], [edit % 9, 9])
        result = network.max_flow(0, 12)
        assert result.value == edit % 9 and result.source_side.sum() == 4 + edit % 5


def test_a_network_with_few_changes_gets_forests_after_another_method_has_won():
    g = generate("washington", {"rows": 100, "levels": 300, "capacity": 999}, 1)
    network, methods = FlowNetwork(g.tails, g.heads, g.capacities, threads=1), []
    for _ in range(3):
        assert network.max_flow(g.source, g.sink).value == reference(g)
        methods.append(network._resuming._kept.flow.methods[-1].name)
    assert methods == ["pseudoflow", "two_forests", "two_forests"]


def test_a_small_edit_is_mended_by_the_forests_alone():
    g, rng = generate("segmentation", {"side": 60}, 1), np.random.default_rng(1)
    network, capacities = FlowNetwork(g.tails, g.heads, g.capacities), g.capacities.copy()
    network.max_flow(g.source, g.sink)
    for _ in range(60):
        arcs = rng.integers(0, len(capacities), 20)
        capacities[arcs] = rng.integers(0, 2 * g.capacities.max(), 20)
        network.set_capacities(arcs, capacities[arcs])
        result, fresh = network.max_flow(g.source, g.sink), (g.tails, g.heads, capacities)
        expected = max_flow(*fresh, g.source, g.sink)
        assert result.value == expected.value
        assert np.array_equal(result.source_side, expected.source_side)
        assert network._resuming._kept.flow.methods == [_native.FlowMethod.two_forests]


@pytest.mark.parametrize("seeds", slow_except([0], range(0, 80, 8)))
def test_adaptive_resumes_after_any_edits(seeds):
    for seed in range(seeds, seeds + 8):
        play(seed, 6, variant="adaptive", device="sim")


def test_adaptive_uploads_only_what_has_changed(monkeypatch):
    sizes, upload = [], Sim.upload
    monkeypatch.setattr(Sim, "upload", lambda self, a: sizes.append(a.nbytes) or upload(self, a))
    network = FlowNetwork(*DIAMOND, "adaptive", "sim")
    assert [network.max_flow(*ends).value for ends in ((1, 3), (0, 3))] == [2, 4]
    network.set_capacities(2, 9)
    assert network.max_flow(0, 3).value == 5 and sizes == [16, 16, 32, 4, 4, 8]
    assert network.max_flow(1, 3).value == 9 and sizes[6:] == [32]


@pytest.mark.parametrize(
    "edits, value, builds",
    [
        ({1: 0}, 0, False),
        ({1: 0, 2: 7, 0: 8}, 0, False),
        ({1: 2**32 - 4}, 9, False),
        ({1: 2**32 - 3}, 9, True),  # The edge's two capacities no longer fit a narrow arc.
        ({1: 2**40, 0: 2**41, 3: 2**42}, 2**40, True),
        ({0: MOST, 1: MOST - 9, 3: MOST}, MOST - 9, True),
    ],
)
def test_adaptive_builds_its_rows_again_only_if_an_edit_does_not_fit(edits, value, builds):
    network = FlowNetwork([0, 1, 2, 2], [1, 2, 1, 3], [9, 5, 3, 9], "adaptive", "sim")
    assert network.max_flow(0, 3).value == 5
    network.set_capacities(list(edits), list(edits.values()))
    result = network.max_flow(0, 3)
    assert ("layout_count_linked" in network._resuming._kept.flow.meter.launched) == builds
    assert result.value == value
    result.certify()


@pytest.mark.parametrize("seed", range(1, 9))
def test_floats_are_as_precise_as_in_a_fresh_solve_whatever_their_scale(seed):
    rng, g = np.random.default_rng(seed), graph(seed)
    capacities = rng.random(len(g.tails))
    network, results = FlowNetwork(g.tails, g.heads, capacities), []
    for scale in (1, 1, 1e-12, 1e-12, 1e15, 1, 1):
        arcs = np.flatnonzero(rng.random(len(capacities)) < (0.02 if scale == 1 else 1))
        capacities[arcs] = scale * rng.random(len(arcs))
        network.set_capacities(arcs, capacities[arcs])
        results.append((network.max_flow(g.source, g.sink), capacities.copy()))
    for result, then in results:
        exact = max_flow(g.tails, g.heads, list(map(Fraction, then)), g.source, g.sink).value
        assert abs(exact - Fraction(result.value)) <= exact * len(then) / 2**52
        assert (result.flow <= then).all()
        result.certify()


@pytest.mark.parametrize("variant", ["cpu", "adaptive"])
@pytest.mark.parametrize("seed_capacity", [1e3, 1e12, np.inf, MOST])
def test_hard_seeds_do_not_keep_a_network_from_resuming(seed_capacity, variant):
    """The seeds' arcs add up to more than 63 bits, in any unit that is fine enough for the flow."""
    g, rng = generate("grid", {"side": 9}, 1), np.random.default_rng(1)
    # Arcs into the source and out of the sink must stay empty.
    tails, heads = np.append(g.tails, [40, g.sink]), np.append(g.heads, [g.source, 40])
    is_seed = (tails == g.source) | (heads == g.sink)

    def draw(count):
        return rng.integers(0, 99, count) * (1 if seed_capacity == MOST else 0.01)

    capacities = np.where(is_seed, seed_capacity, draw(len(tails)))
    network, kept = FlowNetwork(tails, heads, capacities, variant), []
    for _ in range(4):
        result = network.max_flow(g.source, g.sink)
        fresh = max_flow(tails, heads, capacities, g.source, g.sink)
        assert result.value == pytest.approx(fresh.value, rel=1e-13, abs=0)
        assert not result.flow[-2:].any()
        result.certify()
        kept.append(network._resuming._kept)
        arcs = np.append(
            rng.choice(np.flatnonzero(~is_seed)[:-2], 5, replace=False), len(tails) - 1
        )
        capacities[arcs] = draw(6)
        network.set_capacities(arcs, capacities[arcs])
    assert all(each is kept[0] for each in kept)
    assert network.max_flow(3, 50).value == pytest.approx(
        max_flow(tails, heads, capacities, 3, 50).value, rel=1e-13, abs=0
    )


def test_other_types_of_capacity_can_be_set_later():
    network, results = FlowNetwork(*DIAMOND), []
    for capacity in (1, Fraction(1, 3), 0.5, np.inf, 0):
        network.set_capacities([2], [capacity])
        results.append(network.max_flow(0, 3))
    assert [result.value for result in results] == [3, Fraction(7, 3), 2.5, 5, 2]
    assert [result.flow[2] for result in results] == [1, Fraction(1, 3), 0.5, 3, 0]


def outcome(solve, *arguments):
    try:
        result = solve(*arguments)
    except (OverflowError, UnsupportedError):
        return "too large"
    result.certify()
    return result.value


@pytest.mark.parametrize("variant", ["cpu", "ortools"])
def test_an_edit_of_any_type_and_size_gives_what_max_flow_gives_for_all_the_numbers(variant):
    numbers = [3, MOST, 2**63, 10**20 + 1, 2.0**70, np.inf, Fraction(10**30, 3), Decimal("1e25")]
    for first, second, new in itertools.product(numbers, repeat=3):
        # Two arcs in a row, and a third that keeps the type of the number that is replaced.
        ends, capacities = ([0, 1, 1], [1, 2, 0]), [first, second, second]
        network = FlowNetwork(*ends, capacities, variant)
        networks = [network, pickle.loads(pickle.dumps(network))]
        if {type(first), type(second)} == {int, float} or 2.0**70 in capacities:
            first, second = float(first), float(second)  # Floats stay floats.
        for each in networks:
            assert outcome(each.max_flow, 0, 2) == outcome(max_flow, *ends, capacities, 0, 2)
            each.set_capacities([1], [new])
        capacities = [first, new, second]
        for each in (*networks, pickle.loads(pickle.dumps(network))):
            assert outcome(each.max_flow, 0, 2) == outcome(max_flow, *ends, capacities, 0, 2)


def test_large_integers_are_kept_exactly_until_their_type_is_known():
    network = FlowNetwork([0, 1, 2], [1, 2, 3], np.array([2**64 - 1, 2**64 - 1, 5], np.uint64))
    assert network.max_flow(0, 3).value == 5
    network.set_capacities([1, 2], 10**30)
    network.set_capacities(2, Fraction(10**40, 3))
    assert network.max_flow(0, 3).value == 2**64 - 1
    network.set_capacities([0, 1], [10**30 + 1, np.inf])
    assert network.max_flow(0, 3).value == 10**30 + 1


def test_an_integer_that_no_float_holds_is_refused_among_floats():
    network = FlowNetwork([0, 1], [1, 2], [1.5, 2.5])
    with pytest.raises(OverflowError, match="among floats"):
        network.set_capacities([1, 0], [0, 10**400])
    assert network.max_flow(0, 2).value == 1.5


def test_a_network_forgets_a_large_integer_that_has_been_replaced():
    network = FlowNetwork([0], [1], [10**20])
    network.set_capacities(0, MOST)
    assert network.max_flow(0, 1).value == MOST


def test_sums_past_63_bits_are_solved_or_refused_and_the_network_recovers():
    network = FlowNetwork(*DIAMOND)
    assert network.max_flow(0, 3).value == 4
    network.set_capacities([0, 1], MOST)
    assert network.max_flow(0, 3).value == 7
    network.set_capacities([2, 3], MOST)
    with pytest.raises(OverflowError):
        network.max_flow(0, 3)
    network.set_capacities([0, 1], [1, 2])
    assert network.max_flow(0, 3).value == 3 and network.max_flow(1, 3).value == MOST
    network.set_capacities([2, 3], 9)
    assert network.max_flow(0, 3).flow.tolist() == [1, 2, 1, 2]


@pytest.mark.parametrize(
    "arcs, capacities",
    [([4], [1]), ([-1], [1]), ([0.5], [1]), ([True], [1]), ([[0]], [1]), ([0, 1], [9]),
     ([0, 1], [9, -1]), ([0], [np.nan]), ([0], ["9"])],
)  # fmt: skip
def test_a_bad_edit_changes_nothing(arcs, capacities):
    network = FlowNetwork(*DIAMOND)
    with pytest.raises(ValueError):
        network.set_capacities(arcs, capacities)
    assert network.max_flow(0, 3).flow.tolist() == [2, 2, 2, 2]


@pytest.mark.parametrize("ends", [(0, 0), ([0, 1], [1]), ([], 3), (-1, 3), ("0", 3), ([[0]], 3)])
def test_bad_terminals_are_refused(ends):
    for solve in (FlowNetwork(*DIAMOND).max_flow, lambda *ends: max_flow(*DIAMOND, *ends)):
        with pytest.raises(ValueError):
            solve(*ends)


def test_the_inputs_are_copied_and_a_terminal_may_have_no_arc():
    arrays = list(map(np.array, DIAMOND))
    network = FlowNetwork(*arrays)
    network.set_capacities(0, 0)
    assert arrays[2].tolist() == DIAMOND[2]
    for array in arrays:
        array[:] = 0
    assert network.max_flow({0, 5}, range(3, 5)).source_side.tolist() == [1, 0, 0, 0, 0, 1]
    assert FlowNetwork([], [], []).max_flow(0, 1).value == 0


def test_results_and_networks_can_be_pickled():
    network = FlowNetwork(*DIAMOND[:2], np.array(DIAMOND[2], float))
    earlier = network.max_flow([0, 2], 3)
    network.set_capacities(3, 1)
    result, copy = pickle.loads(pickle.dumps([earlier, network]))
    assert type(result) is FlowResult and (result.value, result.flow.tolist()) == (7, [2, 0, 2, 5])
    assert result.source_side.tolist() == [True, True, True, False]
    assert copy.max_flow(0, 3).value == 3


def test_threads_may_share_a_network():
    g = graph(5)
    network = FlowNetwork(g.tails, g.heads, g.capacities)

    def ask(source):
        check(network.max_flow(source, 399), g, g.capacities, [source], [399])

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(ask, range(40)))
