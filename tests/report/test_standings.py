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


def sentence(made):
    (found,) = standings(group(made))
    return re.sub(r" \[.*?]", "", found.sentence)


def test_the_lead_is_over_whichever_other_solver_is_best_on_each_graph():
    made = timed(cpu=[1, 1, 4], hpf=[2, 90, 2], scipy=[90, 8, 90])
    assert sentence(made) == (
        "cpu is fastest on 2 of 3 graphs: on average it is 2.00x as fast as the best of 2 other "
        "solvers, and at worst 0.50x, on c."
    )


def test_a_peer_leads_if_it_is_faster():
    assert sentence(timed(cpu=[6], hpf=[2])) == "hpf is fastest on 1 of 1 graph, by 3.00x over cpu."


def test_a_solver_cannot_lead_by_failing_on_the_hard_graphs():
    (found,) = standings(group(timed(cpu=[1, None], hpf=[9, 500])))
    assert found.leader == "hpf"
    assert list(found.lines())[2] == "  cpu  0.11x [0.11, 0.11] (on 1 of 2 graphs)"


def test_the_sentence_owns_up_to_a_graph_that_the_leader_did_not_solve():
    said = sentence(timed(cpu=[1, None, 1], hpf=[9, 5, None]))
    assert said.endswith("at worst 9.00x, on a. That leaves out 1 graph on which it has no answer.")


def test_close_times_are_ties_and_single_repeats_name_no_winner():
    close = [record("cpu", [4, 5, 7], "b"), record("hpf", [5, 6, 11], "b")]
    assert sentence(close) == "There is a tie on every graph; cpu's mean lead is 1.20x."
    assert "fastest on 1 of 2 graphs and ties on 1:" in sentence(close + timed(cpu=[1], hpf=[2]))
    assert "too few repeats" in sentence([record("cpu", [1]), record("hpf", [50])])


def test_steps_are_ranked_apart_from_times_and_after_them():
    made = [*four([40, 30, 20, 10], name="a", device="sim"), *timed(cpu=[1], hpf=[2])]
    times, steps = standings(group(made))
    assert (times.leader, list(times.ratios)) == ("cpu", ["hpf"])
    assert (steps.leader, list(steps.ratios)) == ("vc-bcsr", ["vc-rcsr", "tc-bcsr", "tc-rcsr"])
    assert "not GPU times" in next(steps.lines()) and "fast" not in steps.sentence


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
    assert "--variant kernels" in page and "(ortools, scipy, igraph, pymaxflow)" in page


@pytest.mark.parametrize("label", [None, "R5"])
def test_the_paper_is_judged_only_on_its_own_graphs(cli, no_pictures, label):
    page, sections = page_of(cli, four([10, 20, 80, 90], graph={"label": label}))
    assert sections[0] == "tables"
    assert ("claims" in sections) == bool(label)
    assert ("which need the paper&#39;s graphs" in page) == (not label)
