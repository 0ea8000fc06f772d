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
    """The headline and the line that follows it, without their intervals."""
    (found,) = standings(group(made))
    return [re.sub(r" \[.*?]", "", text) for text in (found.sentence, found.by_graph)]


def test_the_leader_is_held_against_the_runner_up_and_against_the_best_on_each_graph():
    assert said(timed(cpu=[1, 1, 4], hpf=[2, 64, 2], scipy=[90, 8, 90])) == [
        "cpu is fastest overall: the runner-up, hpf, takes 4.00x as long.",
        "Of 3 graphs, cpu wins 2. Its lead over the best other solver on each graph is 2.00x on "
        "average, and 0.50x at worst, on c.",
    ]


def test_a_peer_leads_if_it_is_faster():
    expected = "hpf is fastest: the runner-up, cpu, takes 3.00x as long."
    assert said(timed(cpu=[6], hpf=[2])) == [expected, ""]


def test_a_solver_cannot_lead_by_failing_on_the_hard_graphs():
    sentence, _ = said(timed(cpu=[1, None], hpf=[10, 500]))
    assert sentence.endswith("graphs than hpf, but cpu takes 0.10x as long (on 1 of 2 graphs).")


def test_the_leader_has_the_lowest_geometric_mean():
    made = timed(cpu=[1, 100], hpf=[8, 10], scipy=[90, 11])
    assert said(made)[0].startswith("hpf is fastest overall: the runner-up, cpu, takes 1.12x")


def test_a_graph_that_the_leader_did_not_solve_is_mentioned():
    _, by_graph = said(timed(cpu=[1, None, 1], hpf=[9, 5, None]))
    assert by_graph.startswith("Of 3 graphs, cpu wins 2, and has no answer on 1.")
    assert said(timed(cpu=[1], hpf=[None]))[0] == "No other solver answered a graph that cpu did."


def test_close_times_are_ties_and_single_repeats_name_no_winner():
    close = [record("cpu", [4, 5, 7], "b"), record("hpf", [5, 6, 11], "b")]
    assert said(close)[0] == "cpu and hpf tie: hpf takes 1.20x as long."
    assert "cpu wins 1 and ties 1." in said(close + timed(cpu=[1], hpf=[2]))[1]
    once = [record("cpu", [1], "b"), record("hpf", [50], "b")]
    assert "too few repeats" in said(once)[0]
    assert "wins 1, may win or tie 1 with too few" in said(once + timed(cpu=[1], hpf=[2]))[1]


def test_steps_are_ranked_apart_from_times_and_after_them():
    made = [*four([40, 30, 20, 10], name="a", device="sim"), *timed(cpu=[1], hpf=[2])]
    times, steps = standings(group(made))
    assert (times.leader, list(times.ratios)) == ("cpu", ["hpf"])
    assert (steps.leader, list(steps.ratios)) == ("vc-bcsr", ["vc-rcsr", "tc-bcsr", "tc-rcsr"])
    assert "not GPU times" in next(steps.lines())
    assert steps.sentence == "vc-bcsr does best: the runner-up, vc-rcsr, takes 2.00x as many steps."


def test_a_lead_in_steps_is_also_given_in_model_cycles():
    made = [
        record(variant, [steps], device="sim", sample={"model_cycles": cycles})
        for variant, steps, cycles in [
            ("adaptive", 1, 10),
            ("vc-rcsr", 50, 90),
            ("tc-rcsr", 70, 40),
        ]
    ]
    (found,) = standings(group(made))
    *_, in_steps, in_cycles = found.lines()
    assert in_steps.endswith("vc-rcsr, takes 50.00x as many steps.")
    assert in_cycles.endswith("adaptive's lead over the best other kernel is 4.00x.")
    assert not standings(group(timed(cpu=[1], hpf=[2])))[0].in_model_cycles


def page_of(cli, made):
    store(Path("results"), *made)
    cli("report").ok()
    page = Path("results/report/index.html").read_text()
    sections = re.findall(r'<h2 id="(\w+)"', page)
    assert set(re.findall(r'href="#(\w+)"', page)) == set(sections)
    return page, sections


def test_a_page_of_host_solvers_opens_with_the_winner_and_says_what_it_lacks(cli, no_pictures):
    page, sections = page_of(cli, timed(cpu=[1], hpf=[2]))
    assert re.search(r'</h1>\s*<p class="headline">cpu is fastest.*\s*<img class="chart"', page)
    assert sections == ["fastest", "memory", "missing", "machine"]
    assert "--variant kernels" in page and "--variant all" not in page


@pytest.mark.parametrize("label", [None, "R5"])
def test_the_paper_is_judged_only_on_its_own_graphs(cli, no_pictures, label):
    page, sections = page_of(cli, four([10, 20, 80, 90], graph={"label": label}))
    assert sections[0] == "tables"
    assert ("claims" in sections) == bool(label)
    assert ("which need the paper&#39;s graphs" in page) == (not label)


@pytest.mark.parametrize(
    "cost, sentence",
    [
        (0.2, "cpu and mine tie, because a time of 0"),
        (8, "mine is fastest: the runner-up, cpu, takes 8.00x as long."),
    ],
)
def test_a_time_of_zero_wins_only_against_a_time_that_its_clock_could_show(cost, sentence):
    zero = record("mine", [0] * 3, program={"time": "(.*)"}, sample={"under_ms": 1})
    assert sentence in said([zero, record("cpu", [cost] * 3)])[0]


def test_a_time_of_zero_that_ties_with_everything_does_not_lead():
    zero = record("mine", [0] * 3, program={"time": "(.*)"}, sample={"under_ms": 1})
    (found,) = standings(group([zero, record("alpha", [0.9] * 3), record("zeta", [0.1] * 3)]))
    assert found.leader == "zeta" and "  mine   tie" in list(found.lines())


def test_a_page_with_no_peers_says_how_to_race_them(cli, no_pictures):
    assert "--variant all" in page_of(cli, timed(cpu=[1]))[0]
