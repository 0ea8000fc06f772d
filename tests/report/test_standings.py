"""The overall winner, and what the page shows and leaves out."""

import re
from pathlib import Path

import pytest
from testkit.records import four, record, store

from wbpr_bench.report.setups import group
from wbpr_bench.report.standings import standings

LATE = {"status": "timeout", "value": None}


def timed(**costs):
    """Each solver's milliseconds on graphs a, b and so on. None is a timeout."""
    return [
        record(variant, [cost] * 3, name) if cost else record(variant, [], name, **LATE)
        for variant, of_solver in costs.items()
        for name, cost in zip("abc", of_solver, strict=False)
    ]


def said(made):
    """The headline, and the remarks that follow it."""
    (found,) = standings(group(made))
    return [found.verdict(with_lead=True), " ".join(found.remarks)]


def test_the_leader_is_held_against_the_runner_up_and_against_the_best_on_each_graph():
    assert said(timed(cpu=[1, 1, 4], hpf=[2, 64, 2], scipy=[90, 8, 90])) == [
        "cpu is fastest: the runner-up, hpf, takes 4.00x as long.",
        "Of the 3 graphs, cpu wins 2 and hpf wins 1. At worst, on c, cpu costs 2.00x as much as "
        "hpf.",
    ]


def test_a_peer_leads_if_it_is_faster():
    expected = "hpf is fastest: the runner-up, cpu, takes 3.00x as long."
    assert said(timed(cpu=[6], hpf=[2])) == [expected, ""]


def test_a_solver_cannot_lead_by_failing_on_the_hard_graphs():
    sentence, _ = said(timed(cpu=[1, None], hpf=[10, 500]))
    assert sentence == "cpu beats hpf where both answered, but it lacks some of the graphs."


def test_the_leader_has_the_lowest_geometric_mean():
    made = timed(cpu=[1, 100], hpf=[8, 10], scipy=[90, 11])
    assert said(made)[0].startswith("hpf is fastest: the runner-up, cpu, takes 1.12x")


def test_a_graph_that_the_leader_did_not_solve_is_mentioned():
    _, by_graph = said(timed(cpu=[1, None, 1], hpf=[9, 5, None]))
    assert by_graph.startswith(
        "Of the 3 graphs, cpu wins 2, hpf wins 1 and cpu has no answer on 1."
    )
    assert said(timed(cpu=[1], hpf=[None]))[0] == "No other solver answered a graph that cpu did."


def test_close_times_are_ties_and_single_repeats_name_no_winner():
    close = [record("cpu", [4, 5, 7], "b"), record("hpf", [5, 6, 11], "b")]
    assert said(close)[0] == "cpu and hpf are level."
    assert "cpu wins 1 and 1 is a tie." in said(close + timed(cpu=[1], hpf=[2]))[1]
    once = [record("cpu", [1], "b"), record("hpf", [50], "b")]
    assert "too few repeats" in said(once)[0]
    assert "wins 1 and 1 has too few" in said(once + timed(cpu=[1], hpf=[2]))[1]


def test_steps_are_ranked_apart_from_times_and_after_them():
    made = [*four([40, 30, 20, 10], name="a", device="sim"), *timed(cpu=[1], hpf=[2])]
    times, steps = standings(group(made))
    assert (times.leader, list(times.ratios)) == ("cpu", ["hpf"])
    assert (steps.leader, list(steps.ratios)) == ("vc-bcsr", ["vc-rcsr", "tc-bcsr", "tc-rcsr"])
    assert "not GPU times" in next(steps.lines())
    assert list(steps.lines())[-1] == "vc-bcsr takes the fewest steps."


def counted(**costs):
    """Each kernel's steps and model cycles."""
    return [
        record(v.replace("_", "-"), [steps], device="sim", sample={"model_cycles": cycles})
        for v, (steps, cycles) in costs.items()
    ]


def test_kernels_on_sim_are_ranked_by_model_cycles_with_steps_beside_them():
    (found,) = standings(group(counted(adaptive=(1, 80), vc_rcsr=(50, 90), tc_rcsr=(70, 40))))
    assert [" ".join(line.split()) for line in found.lines()] == [
        "Model cycles, which are not GPU times, relative to tc-rcsr (sim, 8x256, fair protocol):",
        "tc-rcsr 1.00x",
        "adaptive 2.00x (in steps, 0.01x)",
        "vc-rcsr 2.25x (in steps, 0.71x)",
        "tc-rcsr takes the fewest model cycles.",
    ]


def test_a_lead_of_one_percent_in_counts_names_no_winner():
    assert said(counted(adaptive=(9, 100), vc_rcsr=(8, 101)))[0].endswith("are level.")


def page_of(cli, made):
    store(Path("results"), *made)
    cli("report").ok()
    page = Path("results/report/index.html").read_text()
    return page, re.findall(r'<h2 id="(\w+)"', page)


def test_a_page_of_host_solvers_opens_with_the_winner_and_says_what_it_lacks(cli, no_pictures):
    page, sections = page_of(cli, timed(cpu=[1], hpf=[2]))
    assert re.search(r'</h1>\s*<p class="headline">cpu is fastest.*\s*<div.*<img ', page)
    assert sections == ["fastest", "costs", "memory", "missing", "machine"]
    assert "--variant kernels" in page and "--variant all" not in page


@pytest.mark.parametrize("label", [None, "R5"])
def test_the_paper_is_judged_only_on_its_own_graphs(cli, no_pictures, label):
    page, sections = page_of(cli, four([10, 20, 80, 90], graph={"label": label}))
    assert "tables" in sections
    assert ("claims" in sections) == bool(label)
    assert ("which need the paper&#39;s graphs" in page) == (not label)


@pytest.mark.parametrize(
    "cost, sentence",
    [
        (0.2, "cpu and mine are level, because a time of 0"),
        (8, "mine is fastest: the runner-up, cpu, takes 8.00x as long."),
    ],
)
def test_a_time_of_zero_wins_only_against_a_time_that_its_clock_could_show(cost, sentence):
    zero = record("mine", [0] * 3, program={"time": "(.*)"}, sample={"under_ms": 1})
    assert sentence in said([zero, record("cpu", [cost] * 3)])[0]


def test_a_time_of_zero_that_ties_with_everything_does_not_lead():
    zero = record("mine", [0] * 3, program={"time": "(.*)"}, sample={"under_ms": 1})
    (found,) = standings(group([zero, record("alpha", [0.9] * 3), record("zeta", [0.1] * 3)]))
    assert found.leader == "zeta" and ["mine", "tie"] in map(str.split, found.lines())


def test_a_page_with_no_peers_says_how_to_race_them(cli, no_pictures):
    assert "--variant all" in page_of(cli, timed(cpu=[1]))[0]


def test_programs_that_answered_are_not_denied_for_timing_only_part_of_a_solve(cli, no_pictures):
    spans = ("kernels", "search")
    page, _ = page_of(cli, [record(s, [2], program={"time": "(.)", "span": s}) for s in spans])
    assert "2 solvers answered, but no two were measured in the same way" in page
