"""Each of `cpu`'s flow methods and hand-overs, forced, and the choice among them."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from testkit.graphs import multigraph, reference

from wbpr_bench import _native
from wbpr_bench.datasets.generators import generate
from wbpr_bench.network import Network
from wbpr_bench.solvers.answer import Answer
from wbpr_bench.solvers.contract import Solution, Threads

PATHS, FORESTS, PSEUDOFLOW = (
    _native.Method.guided_paths,
    _native.Method.two_forests,
    _native.Method.pseudoflow,
)
ENDLESS = 1e9


def solve(network, *stages):
    """The certified value, and the methods that ran."""
    threads = Threads(2, 1)
    solved = _native.solve_max_flow(network, threads, stages)
    value, side = solved.value(), solved.source_side(threads)
    flow = solved.take_pseudoflow(network, threads)
    _native.balance_flow(network, flow, threads)
    Answer(network, Solution(value, lambda: flow)).certify()
    assert np.array_equal(side, _native.source_side(network, flow))
    return value, tuple(solved.methods)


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


def runs(problems, *stages):
    """How often each sequence of methods ran, up to the second of pseudoflow."""
    seen = Counter()
    for index, (network, expected) in enumerate(problems):
        value, methods = solve(network, *stages, (PSEUDOFLOW, ENDLESS, 1))
        assert value == expected, index
        seen[methods[: methods.index(PSEUDOFLOW) + 2] if PSEUDOFLOW in methods else methods] += 1
    return seen


@pytest.mark.parametrize(
    "method, ranges",
    [(PATHS, 1), (FORESTS, 1), (FORESTS, 2), (FORESTS, 7), (PSEUDOFLOW, 1)],
    ids=str,
)
def test_each_method_finishes_alone(problems, method, ranges):
    assert runs(problems, (method, ENDLESS, ranges)) == {(method,): len(problems)}


@pytest.mark.parametrize(
    "stages, sequence",
    [
        ([(PATHS, 0, 1), (FORESTS, ENDLESS, 1)], (PATHS, FORESTS)),
        ([(PATHS, 0, 1), (FORESTS, ENDLESS, 3)], (PATHS, FORESTS)),
        ([(PATHS, 0, 1)], (PATHS, PSEUDOFLOW)),
        ([(FORESTS, 0, 1)], (FORESTS, PSEUDOFLOW)),
        ([(FORESTS, 16, 1)], (FORESTS, PSEUDOFLOW)),
        ([(FORESTS, 16, 3)], (FORESTS, PSEUDOFLOW)),
        ([(PATHS, 0, 1), (FORESTS, 0.5, 2)], (PATHS, FORESTS, PSEUDOFLOW)),
        ([(PSEUDOFLOW, 3, 1)], (PSEUDOFLOW, PSEUDOFLOW)),
        ([(PSEUDOFLOW, 1, 1), (FORESTS, ENDLESS, 1)], (PSEUDOFLOW, FORESTS)),
        (
            [(FORESTS, 1, 2), (PSEUDOFLOW, 1, 1), (FORESTS, ENDLESS, 2)],
            (FORESTS, PSEUDOFLOW, FORESTS),
        ),
    ],
    ids=str,
)
def test_each_hand_over_keeps_the_flow_right(problems, stages, sequence):
    assert runs(problems, *stages)[sequence] >= 10


@pytest.mark.parametrize("ranges", [1, 3])
def test_forests_leave_no_excess_that_could_overflow(ranges):
    """The terminals' totals are all that 63 bits hold, so no push may add to them."""
    for seed in range(60):
        g = lattice(seed)
        g = replace(g, capacities=g.capacities % 1009)
        totals = (g.capacities[arcs].sum() for arcs in (g.tails == g.source, g.heads == g.sink))
        scale = (2**63 - 1) // int(max(*totals, g.capacities.max(), 1))
        wide = replace(g, capacities=g.capacities * scale)
        assert solve(wide, (FORESTS, ENDLESS, ranges))[0] == reference(g) * scale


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
        (generate("road", {"side": 60}, 1), [FORESTS]),
        (generate("segmentation", {"side": 60}, 1), [FORESTS]),
        (generate("closure", {"side": 30}, 1), [FORESTS]),
        (timetable(8000), [FORESTS]),
        (generate("washington", {"rows": 200, "levels": 100}, 1), [PSEUDOFLOW]),
        (two_way_strip(600, 5000), [FORESTS, PSEUDOFLOW]),
        (two_way_strip(600, 5), [FORESTS, PATHS]),
        (two_way_strip(500, 5), [PSEUDOFLOW]),
    ],
    ids=[
        *("tiny flow", "two-way", "near terminals", "time-expanded", "far one-way terminals"),
        *("far two-way terminals", "far terminals and a tiny flow", "few vertices"),
    ],
)
def test_a_method_keeps_its_turn_while_it_makes_progress(network, order):
    value, methods = solve(network)
    assert value == reference(network) and list(dict.fromkeys(methods)) == order
