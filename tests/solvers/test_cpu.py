import signal
import time
from pathlib import Path

import numpy as np
import pytest
from testkit.graphs import bigraph, certified, multigraph, reference

from wbpr_bench import FlowNetwork, max_flow
from wbpr_bench.datasets.catalogue import built_in_suite
from wbpr_bench.datasets.generators import expected_arcs, generate
from wbpr_bench.errors import UnsupportedError
from wbpr_bench.network import Bipartite, Network
from wbpr_bench.solvers import cpu
from wbpr_bench.solvers.contract import Settings, Threads
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.registry import find

# A grain of 1 makes even tiny graphs take the threaded paths.
teams = pytest.mark.parametrize("threads", [Threads(1), Threads(2, 1), Threads(8, 30)], ids=str)


def solve(problem, threads):
    return certified(problem, cpu.CPU.prepare(problem, Settings(threads=threads)))


@teams
@pytest.mark.parametrize("make", [multigraph, bigraph])
def test_random_problems_agree_with_ortools(make, threads):
    for seed in range(300):
        problem = make(seed, 400 if seed % 5 == 0 else 30)
        assert solve(problem, threads) == reference(problem), seed


@teams
@pytest.mark.parametrize(
    "family, parameters",
    [
        ("washington", {"rows": 40, "levels": 40}),
        ("genrmf", {"a": 12, "b": 10, "c1": 1, "c2": 1000}),
        ("skewed", {"vertices": 40_000, "arcs": 90_000}),
        ("skewed", {"vertices": 3000, "arcs": 30_000}),
        ("road", {"side": 60}),
        ("segmentation", {"side": 100}),
        ("bipartite", {"left": 5000, "right": 5000, "edges": 16_000, "skew": 1.0}),
        ("bipartite", {"left": 9000, "right": 3000, "edges": 40_000, "skew": 3.0}),
        ("volume", {"side": 20}),
        ("columns", {"side": 30}),
        ("closure", {"side": 24}),
        ("transport", {"sites": 3000}),
        ("hypergraph", {"side": 50}),
        ("stencil", {"side": 15, "gaps": 2000}),
        ("hilo", {"groups": 12, "size": 300}),
    ],
)
def test_every_family_agrees_with_ortools(family, parameters, threads):
    for seed in range(3):
        problem = generate(family, parameters, seed)
        expected = reference(problem)
        assert solve(problem, threads) == expected
        if isinstance(problem, Bipartite):
            assert solve(problem.as_network(), threads) == expected


@teams
def test_a_matching_is_found_in_any_order_and_from_either_side(threads):
    """The sparse graphs need only a few searches, HiLo the leaf rule, and the others a core too."""
    graphs = [bigraph(seed, 3000) for seed in range(12)]
    graphs += [generate("hilo", {}, 1), generate("stencil", {"gaps": 1700}, 1)]
    graphs += [
        generate("bipartite", {"left": 2000, "right": right, "edges": 7000, "skew": skew}, 1)
        for right in (300, 1900, 2100)
        for skew in (1.0, 3.0)
    ]
    for g in graphs:
        expected = reference(g)
        for order in (np.argsort(g.left), np.argsort(g.right), np.argsort(g.left * 7919 % 101)):
            left, right = g.left[order], g.right[order]
            assert solve(Bipartite(g.left_count, g.right_count, left, right), threads) == expected
            assert solve(Bipartite(g.right_count, g.left_count, right, left), threads) == expected


@pytest.mark.parametrize("variant", ["adaptive", "tc-bcsr", "ortools"])
def test_a_solver_refuses_a_graph_past_its_own_limit(variant, monkeypatch):
    other, problem = find(variant), generate("genrmf", {}, 1)
    assert other.most_arcs < cpu.CPU.most_arcs
    monkeypatch.setattr(type(other), "most_arcs", len(problem.tails) - 1)
    arrays = problem.tails, problem.heads, problem.capacities
    with pytest.raises(UnsupportedError, match="at most 2,239 arcs, and this graph has 2,240"):
        max_flow(*arrays, problem.source, problem.sink, variant)
    with pytest.raises(UnsupportedError, match="at most"):
        FlowNetwork(*arrays, variant).max_flow(problem.source, problem.sink)


def test_the_dimacs_suite_is_within_the_limit_of_cpu():
    arcs = [expected_arcs(graph.family, graph.parameters) for graph in built_in_suite("dimacs")]
    assert len(arcs) == 24 and 333_000_000 < max(arcs) <= cpu.CPU.most_arcs


@pytest.mark.parametrize("capacity", [3, 1000])
def test_a_long_path_needs_no_deep_stack(capacity):
    ends = np.arange(300_000)
    capacities = np.full(len(ends), 2 * capacity)
    capacities[200_000] = capacity
    assert (
        solve(Network(len(ends) + 1, ends, ends + 1, capacities, 0, len(ends)), Threads())
        == capacity
    )


def test_a_long_alternating_cycle_is_matched_whole():
    """The random part is too slow for the depth-first searches."""
    length, size = 400_000, 50_000
    g = generate("bipartite", {"left": size, "right": size, "edges": 4 * size, "skew": 1.0}, 1)
    ends = np.arange(length)
    rows, columns = (size + np.random.default_rng(seed).permutation(length) for seed in (1, 2))
    left = np.concatenate([g.left, rows, rows])
    right = np.concatenate([g.right, columns, columns[(ends + 1) % length]])
    both = Bipartite(size + length, size + length, left, right)
    assert solve(both, Threads()) == reference(g) + length


@pytest.mark.parametrize("count", [1, 2, 6])
@pytest.mark.parametrize(
    "function, family, parameters, given",
    [
        ("solve_max_flow", "genrmf", {"a": 200, "b": 14, "c1": 1, "c2": 10**4}, {}),
        ("solve_max_flow", "washington", {"levels": 4000}, {"flow_method": "push_relabel"}),
        ("solve_matching", "hilo", {"groups": 64, "size": 2500}, {"matching_method": "pothen_fan"}),
    ],
)
def test_a_signal_handler_that_raises_stops_every_thread(
    function, family, parameters, given, count
):
    """The handler can run before the solve returns only if the solver polls with the GIL free."""

    def interrupt(*_):
        raise KeyboardInterrupt

    def threads():
        return set(Path("/proc/self/task").iterdir())

    run = cpu.CPU.with_parameters(given).prepare(
        generate(family, parameters, 1), Settings(threads=Threads(count, may_rest=False))
    )
    previous, before = signal.signal(signal.SIGALRM, interrupt), threads()
    solved, native = [], getattr(cpu._native, function)

    def solve_with_alarm(*arguments):
        signal.setitimer(signal.ITIMER_REAL, 0.02)
        # All in C, so that a finished solve is noted before any handler runs.
        solved.extend(map(native, *zip(arguments, strict=True)))

    try:
        with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(cpu._native, function, solve_with_alarm)
            run(Meter())
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    for _ in range(1000):  # A thread that has been joined may still be listed for a moment.
        time.sleep(0.005 if threads() - before else 0)
    assert not solved and threads() <= before
