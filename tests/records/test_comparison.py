import json
from pathlib import Path

import numpy as np
import pytest
from testkit.commands import CASES
from testkit.records import record, store

from wbpr_bench.records.comparison import compare

STEADY = [100, 101, 99, 100, 102]


@pytest.mark.parametrize(
    "after, changes, verdict",
    [
        ([80, 81, 79], {"code": "new"}, "faster"),
        ([130, 131, 129], {"code": "new"}, "slower"),
        ([105, 106, 104], {"code": "new"}, "inconclusive"),
        ([90, 130, 170], {"code": "new"}, "inconclusive"),
        ([300], {"code": "new"}, "inconclusive"),
        ([169, 170, 168], {}, "slower"),
        ([], {"status": "timeout"}, "slower"),
        ([], {"status": "timeout", "timeout": 0.1}, "inconclusive"),
        ([], {"status": "oom"}, "no longer solved"),
    ],
)
def test_a_verdict_needs_more_than_noise(after, changes, verdict):
    (change,) = compare([record("cpu", STEADY)], [record("cpu", after, **changes)])
    assert change.verdict == verdict


@pytest.mark.parametrize("repeats", [3, 5])
def test_identical_solvers_seldom_differ_and_a_slowdown_of_30_percent_is_caught(repeats):
    """Repeats vary by 3%, and the machine's speed by as much again from one run to the next."""
    random = np.random.default_rng(0)

    def verdicts(factor):
        runs = 100 * np.exp(
            random.normal(0, 0.03, (2, 100, repeats)) + random.normal(0, 0.03, (2, 100, 1))
        )
        pairs = zip(runs[0].tolist(), (factor * runs[1]).tolist(), strict=True)
        return [compare([record("cpu", a)], [record("cpu", b)])[0].verdict for a, b in pairs]

    assert verdicts(1).count("inconclusive") >= 95 and verdicts(1.3).count("slower") >= 95


@pytest.mark.parametrize(
    "after, changes, limit, status",
    [
        ([130, 131, 129], {}, 20, 1),
        ([130, 131, 129], {}, 40, 0),
        ([90, 130, 170], {}, 20, 0),
        ([20, 21, 19], {}, 0, 0),
        ([], {"status": "timeout"}, 1000, 1),
        ([], {"status": "oom"}, 1000, 1),
    ],
)
def test_only_a_clear_slowdown_past_the_limit_fails(cli, after, changes, limit, status):
    store(Path("old"), record("cpu", STEADY))
    store(Path("new"), record("cpu", after, **changes))
    cli("compare", "old", "new").ok()
    ended = cli("compare", "old", "new", "--fail-above", limit, "--json")
    found = json.loads(ended.out)
    assert (ended.status, found["ok"], found["cases"][0]["failed"]) == (status, not status, status)


OWN_TIME = {"time": "(.*)", "time_unit": "ms"}


@pytest.mark.parametrize("before", [OWN_TIME | {"span": "solve"}, {"time": None}])
def test_times_of_different_spans_are_never_compared(cli, before):
    store(Path("old"), record("mine", STEADY, program=before))
    store(Path("new"), record("mine", [25] * 3, program=OWN_TIME | {"span": "kernels"}))
    out = cli("compare", "old", "new").ok().out
    assert "inconclusive (different spans" in out and "4.00x" not in out and "faster" not in out


@pytest.mark.parametrize("before, verdict", [(STEADY, "faster"), ([0.2] * 3, "inconclusive")])
def test_a_time_of_zero_is_only_a_bound(before, verdict):
    old = record("mine", before, program=OWN_TIME)
    (change,) = compare([old], [record("mine", [0] * 3, program=OWN_TIME)])
    assert (change.verdict, change.speedup) == (verdict, None)


def test_a_programs_own_time_says_nothing_about_a_timeout_of_its_whole_process():
    late = record("mine", [], program=OWN_TIME, status="timeout")
    assert compare([record("mine", STEADY, program=OWN_TIME)], [late])[0].verdict == "inconclusive"


def test_counts_are_compared_exactly_and_never_averaged_with_times(cli):
    store(Path("old"), record("cpu", STEADY), record("adaptive", [100], device="sim"))
    store(Path("new"), record("cpu", [25, 25, 25]), record("adaptive", [101], device="sim"))
    out = cli("compare", "old", "new").ok().out
    assert (
        "in ms: 4.00x" in out
        and "in steps: 0.99x" in out
        and "1 slower" in out
        and "1 faster" in out
    )


@pytest.mark.parametrize(
    "old, new, verdict, status",
    [
        ({}, {"status": "wrong"}, "broken (ok to wrong)", 1),
        ({}, {"status": "error"}, "broken (ok to error)", 1),
        ({"status": "timeout"}, {"status": "wrong"}, "broken (timeout to wrong)", 1),
        ({}, {"value": "21"}, "broken (the value was 20 and is 21)", 1),
        ({"status": "wrong"}, {}, "fixed (wrong to ok)", 0),
        ({"status": "oom"}, {}, "now solved (oom to ok)", 0),
    ],
)
@pytest.mark.parametrize("device", ["cuda", "sim"])
def test_a_change_of_answer_is_a_verdict_of_its_own(cli, device, old, new, verdict, status):
    store(Path("old"), record("adaptive", STEADY, device=device, **old))
    store(Path("new"), record("adaptive", STEADY, device=device, **new))
    ended = cli("compare", "old", "new")
    assert verdict in ended.out and ended.status == status


def test_a_mean_is_of_one_variant_and_says_what_it_covers(cli):
    names = ("a", "b", "only in old")
    store(Path("old"), record("scipy", STEADY, "a"), *(record("cpu", STEADY, n) for n in names))
    late = record("cpu", [], "b", status="timeout")
    store(Path("new"), record("scipy", STEADY, "a"), record("cpu", [25, 25, 25], "a"), late)
    ended = cli("compare", "old", "new").ok()
    assert "4.00x for cpu on host fair, over 1 of 2 graphs" in ended.out
    assert "1.00x for scipy" in ended.out and "1 of its 4 cases have no counterpart" in ended.err


def test_different_graphs_are_not_compared(cli):
    store(Path("old"), record("cpu", STEADY))
    store(Path("new"), record("cpu", STEADY, graph={"fingerprint": "other"}))
    assert "share no case" in cli("compare", "old", "new").refusal()


@pytest.mark.usefixtures("no_workers")
def test_a_run_against_its_own_repeat_shows_no_regression(cli):
    for folder in ("old", "new"):
        variants = ("--variant", "cpu", "--variant", "adaptive", "--device", "sim")
        cli("run", CASES / "parallel-arcs.max", *variants, "--results-dir", folder).ok()
    assert cli("compare", "old", "new").ok().out.endswith("\n2 inconclusive\n")
