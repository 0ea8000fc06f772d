"""Each of `cpu`'s methods alone, and their races, on any number of threads."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from testkit.commands import slow_except
from testkit.graphs import bigraph, multigraph, reference

from wbpr_bench import _native
from wbpr_bench.datasets.generators import generate
from wbpr_bench.network import Network
from wbpr_bench.solvers.answer import Answer
from wbpr_bench.solvers.contract import Solution, Threads
from wbpr_bench.solvers.cpu import CPU

PATHS, FORESTS, PSEUDOFLOW, PUSHES = "guided_paths", "two_forests", "pseudoflow", "push_relabel"
ONE = Threads(1)


def team(count):
    """With so small a grain, even tiny graphs are divided among the threads, and methods pause."""
    return Threads(count, grain=24, may_rest=False)


def solve(network, threads, **parameters):
    """The certified value, the methods whose work it holds, and the flow."""
    solved = _native.solve_max_flow(
        network, threads, CPU.with_parameters(parameters).tuning(network)
    )
    value, side = solved.value(), solved.source_side(threads)
    flow = solved.take_pseudoflow(network, threads)
    _native.balance_flow(network, flow, threads)
    Answer(network, Solution(value, lambda: flow)).certify()
    assert np.array_equal(side, _native.source_side(network, flow))
    return value, tuple(method.name for method in solved.methods), flow


def match(graph, threads, **parameters):
    """The certified size, and the method that found it."""
    tuning = CPU.with_parameters(parameters).tuning(graph)
    size, ends, method = _native.solve_matching(graph, threads, tuning)
    Answer(graph, Solution(size, lambda: ends[: 2 * size].view("i4").reshape(-1, 2))).certify()
    return size, method.name


def lattice(seed):
    """A grid with twins listed together or apart, and terminals of any density and width."""
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(2, 45, 2)
    cells = np.arange(rows * columns).reshape(rows, columns)
    u = np.append(cells[:, :-1], cells[:-1])
    v = np.append(cells[:, 1:], cells[1:])
    tails, heads = np.column_stack([u, v]).ravel(), np.column_stack([v, u]).ravel()
    scale = rng.choice([1, 2**28, 2**40])
    capacities = rng.integers(0, rng.choice([2, 9, 200]), len(tails)) * scale
    ends = np.flatnonzero(rng.random(cells.size) < rng.choice([0.02, 0.2, 1]))
    fed = rng.random(len(ends)) < (ends / cells.size if seed % 2 else 0.5)
    tails = np.append(tails, np.where(fed, cells.size, ends))
    heads = np.append(heads, np.where(fed, ends, cells.size + 1))
    capacities = np.append(capacities, rng.integers(1, rng.choice([3, 999]), len(ends)) * scale)
    order = rng.permutation(len(tails)) if seed % 3 == 0 else slice(None)
    return Network(
        cells.size + 2, tails[order], heads[order], capacities[order], cells.size, cells.size + 1
    )


@pytest.fixture(scope="module")
def problems():
    networks = [multigraph(seed, 400 if seed % 3 == 0 else 30) for seed in range(120)]
    networks += map(lattice, range(120))
    networks += [
        generate(family, {}, seed)
        for family in ("volume", "columns", "closure", "transport", "hypergraph", "skewed", "road")
        for seed in range(2)
    ]
    return [(network, reference(network)) for network in networks]


@pytest.fixture(scope="module")
def matchings():
    graphs = [bigraph(seed, 3000 if seed % 4 == 0 else 60) for seed in range(100)]
    graphs += [generate("hilo", {}, 1), generate("stencil", {"gaps": 1700}, 1)]
    graphs += [generate("regular", {"size": 2000}, seed) for seed in range(4)]
    return [(graph, reference(graph)) for graph in graphs]


def runs(problems, threads, **parameters):
    """How often each sequence of methods gave the answer."""
    seen = Counter()
    for index, (network, expected) in enumerate(problems):
        value, methods, _ = solve(network, threads, **parameters)
        assert value == expected, index
        seen[methods] += 1
    return seen


@pytest.mark.parametrize(
    "method, direction, count",
    [
        *((PATHS, "scarcer", count) for count in (1, 2)),
        *((FORESTS, "scarcer", count) for count in (1, 2, 7)),
        *product((PSEUDOFLOW, PUSHES), ("forward", "backward"), (1, 2)),
    ],
)
def test_each_method_finishes_alone(problems, method, direction, count):
    seen = runs(problems, team(count), flow_method=method, direction=direction)
    assert seen == {(method,): len(problems)}


@pytest.mark.parametrize("count", slow_except([3, 16], range(1, 17)))
def test_any_number_of_threads_gives_certified_answers(problems, matchings, count):
    for direction, scale in (("forward", 20), ("backward", 1)):
        some = problems[count % 5 :: 5]
        runs(some, team(count), flow_method=PUSHES, direction=direction, relabel_scale=scale)
    runs(problems[count % 5 :: 5], team(count), turn_scale=0.001)
    for graph, size in matchings[count % 3 :: 3]:
        assert match(graph, team(count), matching_method=PUSHES)[0] == size
        assert match(graph, team(count), turn_scale=0.001)[0] == size


def test_either_side_can_win_a_race(problems, matchings):
    seen = runs(problems, team(1), turn_scale=0.0003)
    assert seen[FORESTS, PUSHES] >= 10 and seen[(FORESTS,)] >= 3
    winners = Counter(match(graph, team(1), turn_scale=0.1)[1] for graph, _ in matchings)
    assert min(winners["pothen_fan"], winners[PUSHES]) >= 5


@pytest.mark.parametrize("count", [1, 3])
def test_with_no_memory_to_spare_the_methods_take_turns_on_one_graph(problems, count):
    seen = runs(problems, team(count), turn_scale=0.00001, spare_mib=0)
    handovers = {pair for methods in seen for pair in pairwise(methods)}
    assert {(FORESTS, PSEUDOFLOW), (FORESTS, PATHS), (PATHS, PSEUDOFLOW)} <= handovers
    assert {(PSEUDOFLOW, PUSHES), (PUSHES, FORESTS)} <= handovers


@pytest.mark.parametrize("method", ["pothen_fan", PUSHES])
@pytest.mark.parametrize("count", [1, 2])
def test_each_matching_method_finishes_alone(matchings, method, count):
    for graph, size in matchings:
        assert match(graph, team(count), matching_method=method) == (size, method)


def test_one_thread_repeats_exactly(problems):
    for network, _ in problems[::4]:
        first, again = (solve(network, team(1), turn_scale=0.0003) for _ in range(2))
        assert first[1] == again[1] and np.array_equal(first[2], again[2])


@pytest.mark.parametrize("method", [FORESTS, PUSHES, "race"])
@pytest.mark.parametrize("count", [1, 3])
def test_no_method_leaves_an_excess_that_could_overflow(method, count):
    """The terminals' totals are all that 63 bits hold, so no push may add to them."""
    for seed in range(60):
        g = lattice(seed)
        g = replace(g, capacities=g.capacities % 1009)
        totals = (g.capacities[arcs].sum() for arcs in (g.tails == g.source, g.heads == g.sink))
        scale = (2**63 - 1) // int(max(*totals, g.capacities.max(), 1))
        wide = replace(g, capacities=g.capacities * scale)
        value = solve(wide, team(count), flow_method=method, turn_scale=0.001)[0]
        assert value == reference(g) * scale


def test_the_copy_is_left_out_when_memory_is_short(monkeypatch):
    network = generate("segmentation", {"side": 220}, 1)
    monkeypatch.setattr("wbpr_bench.solvers.cpu.spare_bytes", lambda: 3 * 2**20)
    assert CPU.tuning(network).spare_mib == 1
    assert solve(network, ONE, turn_scale=0.001)[1][:3] == (FORESTS, PSEUDOFLOW, PUSHES)
    assert solve(network, ONE, turn_scale=0.001, spare_mib=99)[1][-1] == PUSHES


def test_push_relabel_divides_its_work_evenly():
    network, tuning = generate("segmentation", {"side": 300}, 1), _native.Tuning()
    tuning.flow_method = _native.FlowMethod.push_relabel
    alone, shared = (
        _native.solve_max_flow(network, Threads(count, 4000, may_rest=False), tuning).counts
        for count in (1, 16)
    )
    work, span, barriers = shared
    assert alone[0] == alone[1] and alone[2] == 0 < barriers
    assert work < 1.5 * alone[0] and work / span > 8


def two_way_strip(length, capacity):
    ends = np.arange(length)
    tails, heads = np.append(ends, ends + 1), np.append(ends + 1, ends)
    return Network(length + 1, tails, heads, np.full(2 * length, capacity), 0, length)


def timetable(flights):
    """A time-expanded network: a hundred one-way chains, with a few arcs from one to another."""
    rng, events = np.random.default_rng(1), np.arange(2 * flights)
    waits = events[(events + 1) % (len(events) // 100) > 0]
    lands, ends = rng.permutation(events).reshape(2, -1), (2 * flights, 2 * flights + 1)
    ferries = (lands[0] + len(events) // 100 + 3) % len(events)
    tails = np.r_[waits, lands[0], np.full(flights, ends[0]), lands[1]]
    heads = np.r_[waits + 1, ferries, lands[0], np.full(flights, ends[1])]
    capacities = np.r_[np.full(len(waits), 10**9), np.ones(3 * flights)]
    return Network(2 * flights + 2, tails, heads, capacities, *ends)


@pytest.mark.parametrize(
    "network, order",
    [
        (generate("road", {"side": 60}, 1), (FORESTS,)),
        (generate("segmentation", {"side": 60}, 1), (FORESTS,)),
        (generate("closure", {"side": 30}, 1), (FORESTS,)),
        (timetable(8000), (FORESTS,)),
        (generate("washington", {"rows": 200, "levels": 100}, 1), (PSEUDOFLOW,)),
        (generate("hypergraph", {"side": 150}, 1), (FORESTS, PSEUDOFLOW)),
        (two_way_strip(60_000, 5000), (FORESTS, PSEUDOFLOW)),
        (two_way_strip(60_000, 5), (FORESTS,)),
        (two_way_strip(500, 5), (PSEUDOFLOW,)),
    ],
    ids=[
        *("tiny flow", "two-way", "near terminals", "time-expanded", "far one-way terminals"),
        *("costly paths", "far two-way terminals", "far terminals and a tiny flow", "few vertices"),
    ],
)
def test_a_method_keeps_its_turn_while_it_makes_progress(network, order):
    assert solve(network, ONE)[:2] == (reference(network), order)
