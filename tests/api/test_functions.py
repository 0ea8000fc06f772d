import copy
import multiprocessing
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from testkit.graphs import multigraph, reference

from wbpr_bench import max_flow, max_matching
from wbpr_bench.solvers.registry import OURS

MOST = 2**63 - 1


@pytest.mark.parametrize("variant", OURS)
def test_a_flow_is_of_numpys_own_int64_and_not_its_longlong(variant):
    assert max_flow([0, 1], [1, 2], [5, 3], 0, 2, variant).flow.dtype.type is np.int64


@pytest.mark.parametrize("seed", range(30))
def test_flow_is_a_true_flow_and_the_cut_is_nearest_the_source(seed):
    g = multigraph(seed)
    result = max_flow(g.tails, g.heads, g.capacities, g.source, g.sink)
    assert result.value == reference(g)
    assert not result.flow[(g.heads == g.source) | (g.tails == g.heads)].any()
    residual = nx.DiGraph()
    residual.add_node(g.source)
    residual.add_edges_from(
        np.column_stack([g.tails, g.heads])[result.flow < g.capacities].tolist()
    )
    residual.add_edges_from(np.column_stack([g.heads, g.tails])[result.flow > 0].tolist())
    assert set(np.flatnonzero(result.source_side)) == {g.source} | nx.descendants(
        residual, g.source
    )
    result.certify()


def test_inputs_are_neither_changed_nor_read_again_later():
    arrays = np.array([0, 1], np.int32), np.array([1, 2], np.int32), np.array([5, 3])
    result = max_flow(*arrays, 0, 2)
    assert [array.tolist() for array in arrays] == [[0, 1], [1, 2], [5, 3]]
    for array in arrays:
        array[:] = 10**9
    assert result.flow.tolist() == [3, 3]


@pytest.mark.parametrize("dtype", ["u1", "i2", ">i4", "u4", "u8"])
def test_any_integer_type_and_stride_will_do(dtype):
    table = np.array([[0, 1, 7], [1, 2, 4], [0, 2, 1]], dtype)
    assert max_flow(*table.T, 0, 2).value == 5


@pytest.mark.parametrize("weights", [[1, 2, 3], np.arange(3), 2.5])
def test_a_matching_says_that_it_takes_no_weights(weights):
    with pytest.raises(ValueError, match="takes no weights"):
        max_matching([0, 1, 2], [0, 1, 2], weights)


@pytest.mark.parametrize("option", ["variant", "device", "threads"])
@pytest.mark.parametrize("value", [[1, 2], np.arange(3), {}])
def test_an_option_of_the_wrong_type_is_refused_by_name(option, value):
    with pytest.raises(ValueError, match=option):
        max_flow([0], [1], [1], 0, 1, **{option: value})


def test_empty_problems():
    assert max_flow([], [], [], 0, 1).flow.shape == (0,)
    assert max_flow([], [], [], 0, 1).source_side.tolist() == [True, False]
    assert max_matching([], []).pairs.shape == (0, 2)


@pytest.mark.parametrize(
    "arguments",
    [
        ([0], [1], [-1], 0, 1),
        ([0], [1], [np.nan], 0, 1),
        ([0], [1], ["1"], 0, 1),
        ([0], [1], [None], 0, 1),
        ([-1], [1], [1], 0, 1),
        ([0.5], [1], [1], 0, 1),
        ([2**40], [1], [1], 0, 1),
        ([0, 1], [1], [1], 0, 1),
        ([[0]], [[1]], [[1]], 0, 1),
        ([0], [1], [1], 1, 1),
        ([0], [1], [1], -1, 1),
        ([0], [1], [1], "0", 1),
        ([0], [1], [1], 0, 1, "nonesuch"),
        ([0], [1], [1], 0, 1, "cpu", "tpu"),
        ([0], [1], [1], 0, 1, "cpu", "cuda"),
        ([0], [1], [1], 0, 1, "cpu", "auto", 0),
    ],
)
def test_bad_input_is_a_value_error(arguments):
    with pytest.raises(ValueError):
        max_flow(*arguments)


@pytest.mark.parametrize("variant", OURS)
def test_the_largest_value_is_exact_and_one_more_overflows(variant):
    result = max_flow(
        [0, 0, 1, 1, 2], [1, 1, 2, 2, 1], [MOST, MOST, MOST - 5, 5, MOST], 0, 2, variant
    )
    assert result.value == MOST
    result.certify()
    with pytest.raises(OverflowError):
        max_flow([0, 0, 1, 1], [1, 1, 2, 2], [MOST, MOST, MOST - 5, 6], 0, 2, variant)


@pytest.mark.parametrize("variant", ["cpu", "adaptive", "vc-bcsr", "tc-rcsr"])
@pytest.mark.parametrize("seed", range(12))
def test_huge_capacities_agree_with_unbounded_integers(variant, seed):
    g = multigraph(seed, 10)
    huge = np.random.default_rng(seed).random(len(g.tails)) < 0.3
    capacities = np.where(huge, MOST - g.capacities, g.capacities)
    expected = exact_value(g, capacities.tolist())
    if expected > MOST:
        with pytest.raises(OverflowError):
            max_flow(g.tails, g.heads, capacities, g.source, g.sink, variant)
    else:
        result = max_flow(g.tails, g.heads, capacities, g.source, g.sink, variant)
        assert result.value == expected
        result.certify()


def test_python_integers_past_64_bits_stay_exact():
    assert max_flow([0, 1], [1, 2], [10**30, 2**60 + 1], 0, 2).value == 2**60 + 1
    assert max_flow([0, 1], [1, 2], [2**63, 2**60 + 1], 0, 2).value == 2**60 + 1
    with pytest.raises(OverflowError):
        max_flow([0], [1], [10**30], 0, 1)


def exact_value(g, capacities):
    graph = nx.DiGraph()
    graph.add_nodes_from([g.source, g.sink])
    for u, v, capacity in zip(g.tails.tolist(), g.heads.tolist(), capacities, strict=True):
        graph.add_edge(
            u, v, capacity=graph.get_edge_data(u, v, {"capacity": 0})["capacity"] + capacity
        )
    return nx.maximum_flow_value(graph, g.source, g.sink)


@pytest.mark.parametrize("seed", range(40))
def test_floats_of_any_magnitude_meet_the_error_bound(seed):
    g = multigraph(seed, 15)
    rng = np.random.default_rng(seed)
    capacities = rng.random(len(g.tails)) * 10.0 ** rng.choice(
        [-300, -9, 0, 0, 3, 300], len(g.tails)
    )
    result = max_flow(g.tails, g.heads, capacities, g.source, g.sink)
    exact = exact_value(g, list(map(Fraction, capacities)))
    assert abs(exact - Fraction(result.value)) <= exact * len(capacities) * Fraction(1, 2**52)
    assert ((result.flow >= 0) & (result.flow <= capacities)).all()
    cut = result.source_side[g.tails] & ~result.source_side[g.heads]
    assert (result.flow[cut] == capacities[cut]).all()


def test_infinite_floats_work_unless_the_flow_is_unbounded():
    assert max_flow([0, 1, 2], [1, 2, 3], [np.inf, 0.1, np.inf], 0, 3).value == 0.1
    with pytest.raises(OverflowError):
        max_flow([0, 1, 0], [1, 2, 2], [np.inf, np.inf, 1.5], 0, 2)


def test_a_value_that_no_float_holds_overflows_at_once():
    with pytest.raises(OverflowError):
        max_flow([0, 0], [1, 1], [1e308, 1e308], 0, 1)


@pytest.mark.parametrize("dtype", [float, np.float16, object])
def test_whole_ids_may_come_from_a_table_of_mixed_columns(dtype):
    table = np.array([[0, 1, 2.5], [1, 2, 1.5]], dtype)
    assert max_flow(*table.T, table[0, 0], table[1, 1]).value == 1.5
    assert max_matching(table[:, 0], table[:, 1]).size == 2


@pytest.mark.parametrize("bad", [0.5, -1.0, np.nan, np.inf, 2.0**32, 10**30, "1", None, True])
def test_other_ids_are_refused(bad):
    for ids in (np.array([bad], object), [bad]):
        with pytest.raises(ValueError, match="must be integers"):
            max_matching(ids, [0])


@pytest.mark.parametrize("one", [3, 0.5, np.uint8(3), np.array(3), Decimal("0.1"), Fraction(1, 3)])
def test_one_capacity_may_stand_for_all(one):
    assert max_flow([0, 0, 1], [1, 2, 2], one, 0, 2).value == 2 * one


@pytest.mark.parametrize("position", range(4))
def test_a_mask_is_never_ignored(position):
    arguments = [np.ma.array(value) for value in ([0], [1], [5], 0, 1)]
    assert max_flow(*arguments).value == 5
    arguments[position].mask = True
    with pytest.raises(ValueError, match="masked"):
        max_flow(*arguments)


@pytest.mark.parametrize("variant", ["cpu", "adaptive", "ortools"])
@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))]
)
def test_results_can_be_copied(variant, clone):
    for capacity in [2, 0.1, Decimal("0.1")][: 1 if variant == "ortools" else 3]:
        result = max_flow([0, 1], [1, 2], [2 * capacity, capacity], 0, 2, variant)
        for each in (clone(result), result):
            assert (each.value, *each.flow, *each.source_side) == (*[capacity] * 3, 1, 1, 0)
            each.certify()
    matching = clone(max_matching([0, 1], [1, 1], variant))
    matching.certify()
    assert (matching.size, matching.pairs[0, 1]) == (1, 1)


def test_results_leave_a_process_pool():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        bare = pool.submit(max_flow, [0], [1], [4], 0, 1, "igraph")
        assert pool.submit(max_flow, [0], [1], [4], 0, 1).result().flow.tolist() == [4]
        assert bare.result().value == 4


@pytest.mark.parametrize("variant", OURS)
def test_repeated_edges_count_once(variant):
    result = max_matching([0, 0, 1, 0, 2], [0, 0, 0, 1, 0], variant)
    assert result.size == 2
    assert sorted(result.pairs.tolist()) in ([[0, 1], [1, 0]], [[0, 1], [2, 0]])


@pytest.mark.parametrize(
    "code, absent",
    [
        (
            "import wbpr_bench; wbpr_bench.max_flow([0], [1], [1], 0, 1).flow",
            "pandas matplotlib cupy scipy",
        ),
        ("import wbpr_bench.cli", "numpy rich requests pandas matplotlib cupy"),
    ],
)
def test_importing_loads_nothing_heavy(code, absent):
    code += "; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-P", "-c", code], text=True).split()
    assert not set(absent.split()) & set(loaded)
