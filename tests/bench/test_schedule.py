"""The order of turns, on a clock that only the test moves."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from wbpr_bench.bench import forecast
from wbpr_bench.bench.request import Request, vary
from wbpr_bench.bench.schedule import Schedule
from wbpr_bench.datasets.catalogue import find_graph, find_suite
from wbpr_bench.solvers.registry import KERNELS, find
from wbpr_bench.support.resources import config

HOUR = 3600


def play(graphs, requests, budget, true_seconds):
    """Runs a sweep on an imaginary GPU. Returns its finished turns as (label, variant, seconds)."""
    now, turns = [0.0], []
    schedule = Schedule([(graph, requests) for graph in graphs], budget, lambda: now[0])
    schedule.device = "cuda"
    for each in schedule.inputs:
        each.is_cached = True
        schedule.update_forecasts(each)
    while (job := schedule.next()) and (allowance := schedule.allowance(job)):
        needed = true_seconds(job)
        now[0] += min(needed, allowance)
        schedule.observe(job, min(needed, allowance), finished=needed <= allowance)
        if needed <= allowance:
            turns.append((job.input.graph.label, job.request.solver.name, needed))
            taken = job.samples + 1
            job.record = SimpleNamespace(
                samples=[0] * taken, turns_left=job.request.repeats - taken
            )
            job.state = "waiting" if job.record.turns_left else "done"
    return turns, now[0]


def printed(job):
    return 2 + config("paper")[job.input.graph.label]["ms"][job.place] / 1000


FOUR = [Request(k, protocol="paper", repeats=5, timeout=1e5) for k in KERNELS.values()][:4]


def test_repeats_are_interleaved_and_every_other_round_runs_backwards():
    requests = [Request(find(variant), repeats=3) for variant in ("cpu", "scipy")]
    turns, _ = play([find_graph("B1"), find_graph("B0")], requests, None, lambda _: 1)
    one_graph = ["cpu", "scipy", "scipy", "cpu", "cpu", "scipy"]
    assert [turn[:2] for turn in turns] == [(g, v) for g in ("B1", "B0") for v in one_graph]


@pytest.mark.parametrize("budget", [600, 2 * HOUR, 8 * HOUR])
def test_every_case_that_fits_is_solved_once_before_a_slow_one_is_repeated(budget):
    turns, spent = play(find_suite("paper"), FOUR, budget, printed)
    firsts = [turn for index, turn in enumerate(turns) if turn not in turns[:index]]
    slow_repeats = [i for i, t in enumerate(turns) if t in turns[:i] and t[2] > budget / 1000]
    assert all(index > turns.index(firsts[-1]) for index in slow_repeats)
    assert 0.9 * budget < spent <= budget
    assert len(firsts) == 104 if budget == 8 * HOUR else 40 < len(firsts) < 104
    assert firsts[0][2] < 3 and firsts[-1][2] == pytest.approx(max(t[2] for t in firsts), rel=0.1)


def test_one_bad_forecast_does_not_take_the_whole_budget():
    def hangs_once(job):
        return 1e9 if (job.input.graph.label, job.place) == ("B0", 0) else printed(job)

    turns, spent = play([find_graph(label) for label in ("B0", "B1", "B4")], FOUR, 600, hangs_once)
    assert len({turn[:2] for turn in turns}) == 11 and spent <= 600


def test_a_case_that_was_kept_waiting_goes_after_the_others():
    schedule = Schedule(
        [(find_graph("B0"), [Request(find("cpu")), Request(find("scipy"))])], 100, lambda: 0
    )
    schedule.update_forecasts(schedule.inputs[0])
    first, second = schedule.jobs
    assert schedule.next() is first and schedule.allowance(first) == schedule.left() / 2
    first.postponed = 1
    assert schedule.next() is second and schedule.allowance(second) == schedule.left()


def test_the_papers_timeouts_fit_every_printed_time():
    for graph in find_suite("paper"):
        figures = config("paper")[graph.label]
        assert forecast.fitting_timeout(graph) * 1000 >= 4 * max(figures["ms"])
    assert forecast.fitting_timeout(find_graph("B0")) == 600
    assert forecast.fitting_timeout(find_graph("road-small")) == 600


def test_a_setting_is_varied_only_where_it_changes_something():
    requests = [Request(find(variant)) for variant in ("tc-rcsr", "adaptive", "cpu")]
    varied = vary(requests, ["fair", "paper"], ["1x32", "2x32", "1x32"], [3])
    assert [request.title for request in varied] == [
        *("tc-rcsr (1x32)", "tc-rcsr (2x32)", "tc-rcsr (paper, 1x32)", "tc-rcsr (paper, 2x32)"),
        *("adaptive (1x32)", "adaptive (2x32)", "cpu"),
    ]
    assert varied[-1] == replace(requests[-1], threads=3)
