from dataclasses import replace

import pytest
from testkit.records import four, record

from wbpr_bench.datasets.catalogue import find_suite
from wbpr_bench.records.record import Sample
from wbpr_bench.report.claims import FAILS, HOLDS, TOO_FEW, UNMEASURABLE, claims
from wbpr_bench.report.setups import PRINTED, group

BALANCE, SKEWED, LOCALITY, MATCHINGS, SPEEDUPS = range(5)
VC_WINS, VC_LOSES = [90, 80, 20, 10], [10, 20, 80, 90]
VC_LATE, TC_LATE = [90, 80, None, None], [None, None, 20, 10]


def graphs(*costs, miscount=0, **common):
    """B0, B1 and so on. The costlier kernels are the less balanced."""
    made = []
    for index, of_graph in enumerate(costs):
        label = f"B{index}"
        facts = {"label": label, "problem": "matching"}
        value = str(PRINTED[label]["matching"] + miscount)
        cases = four(of_graph, name=label, graph=facts, value=value, **common)
        for case, cost in zip(cases, of_graph, strict=True):
            made.append(replace(case, warp_work=[cost, 1]) if cost else case)
    return made


def judged(made):
    return claims(*group(made))


def verdicts(made):
    return [claim.verdict for claim in judged(made)]


def test_claims_follow_the_records():
    yes, no, cannot = HOLDS, FAILS, UNMEASURABLE
    good, bad = [[22, 19, 15, 14]] * 5, [VC_LOSES] * 5
    assert verdicts(graphs(*good)) == [yes, yes, cannot, yes, yes]
    assert verdicts(graphs(*bad, miscount=1)) == [no, no, cannot, no, no]
    assert verdicts(graphs(*good, device="sim")) == [yes, cannot, yes, yes, cannot]
    assert verdicts(graphs(*bad, device="sim"))[LOCALITY] == no


def test_a_timeout_of_vc_alone_is_a_loss():
    found = judged(graphs(VC_WINS, *[VC_LATE] * 5))
    assert [found[claim].verdict for claim in (BALANCE, SKEWED, SPEEDUPS)] == [FAILS] * 3
    assert "2 of 12 comparisons" in found[SKEWED].evidence
    assert "lost 10 by giving no answer" in found[SKEWED].evidence


def test_a_timeout_of_tc_alone_loses_on_time_and_says_nothing_of_balance():
    found = judged(graphs(VC_WINS, *[TC_LATE] * 5))
    assert (found[SKEWED].verdict, found[BALANCE].verdict) == (HOLDS, TOO_FEW)
    assert "Only 1 graph had results" in found[BALANCE].evidence
    assert "TC alone gave no answer on 5" in found[SPEEDUPS].evidence


@pytest.mark.parametrize("costs", [VC_LATE, TC_LATE, [None] * 4])
def test_a_timeout_sooner_than_the_rivals_answer_decides_nothing(costs):
    made = graphs(VC_WINS, *[costs] * 5)
    made = [replace(case, timeout=0.001) if case.status == "timeout" else case for case in made]
    found = judged(made)[SKEWED]
    assert found.verdict == TOO_FEW and "Only 1 graph had results" in found.evidence


@pytest.mark.parametrize("costs", [VC_WINS, VC_LOSES])
def test_four_graphs_are_too_few_however_many_seeds_they_have(costs):
    made = graphs(*[costs] * 4)
    made += [replace(case, graph=case.graph | {"seed": 2, "fingerprint": "2"}) for case in made]
    assert set(verdicts(made)) == {TOO_FEW, UNMEASURABLE}


def test_one_exception_refutes_a_claim_about_every_graph():
    assert verdicts(graphs(VC_WINS, miscount=1))[MATCHINGS] == FAILS


def test_a_layout_on_which_tc_never_answered_withholds_the_verdict():
    found = judged(graphs(*[[30, None, 20, 10]] * 5))[SPEEDUPS]
    assert found.verdict == TOO_FEW
    assert "BCSR, no graph (TC alone gave no answer on 5)" in found.evidence


@pytest.mark.parametrize(
    "factor, verdict", [(0.75, FAILS), (0.85, HOLDS), (1.2, HOLDS), (1.3, FAILS)]
)
def test_the_mean_speedup_must_be_near_the_printed_one_from_either_side(factor, verdict):
    printed = [PRINTED[f"B{index}"]["speedups"] for index in range(5)]
    costs = [[100 * factor * rcsr, 100 * factor * bcsr, 100, 100] for rcsr, bcsr in printed]
    found = judged(graphs(*costs))[SPEEDUPS]
    assert found.verdict == verdict and "No flow graph was run" in found.evidence


def test_a_layout_on_which_nothing_answered_is_not_dropped():
    costs = [[100 * PRINTED[f"B{index}"]["speedups"][0], None, 100, None] for index in range(5)]
    found = judged(graphs(*costs))[SPEEDUPS]
    assert found.verdict == TOO_FEW and "BCSR, no graph" in found.evidence


def test_a_tie_is_no_win():
    made = graphs(*[VC_WINS] * 5)
    noise = [[Sample(solve_ms=ms * k) for k in (0.1, 1, 10)] for ms in VC_WINS] * 5
    found = judged([replace(case, samples=s) for case, s in zip(made, noise, strict=True)])[SKEWED]
    assert found.verdict == FAILS and "10 were ties" in found.evidence


@pytest.mark.parametrize("error, verdict", [(0, HOLDS), (-1, FAILS)])
def test_structural_ranks_are_checked_even_with_no_kernel(error, verdict):
    made = [
        record(
            "cpu", [1], g.name, graph={"problem": "matching"}, value=str(g.structural_rank + error)
        )
        for g in find_suite("suitesparse")
    ]
    (found,) = judged(made)
    assert found.verdict == verdict and ("rel9 is 274666, not 274667" in found.evidence) == bool(
        error
    )
