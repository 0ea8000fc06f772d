import re
from pathlib import Path

import pytest
from testkit.records import four, record, store

from wbpr_bench.report.setups import group
from wbpr_bench.report.tables.paper import paper_tables
from wbpr_bench.report.tables.peers import peer_tables
from wbpr_bench.report.winners import fastest_tables

LATE = {"status": "timeout", "value": None, "timeout": 2.0}


def texts(table):
    return [[cell.text for cell in row] for row in table.grid()]


def test_a_winner_is_named_only_if_its_interval_excludes_one():
    made = [
        *(record("cpu", [2] * 3, "a"), record("hpf", [8] * 3, "a"), record("scipy", [9] * 3, "a")),
        *(record("cpu", [4, 5, 7], "b"), record("hpf", [5, 6, 11], "b")),
        *(record("cpu", [], "c", **LATE), record("hpf", [100], "c")),
        *(record("cpu", [3000], "d"), record("hpf", [], "d", **LATE)),
        record("cpu", [], "e", status="wrong"),
        *(record("cpu", [1, 1], "f"), record("hpf", [50, 50, 50], "f")),
    ]
    (table,) = fastest_tables(group(made))
    clear, close, *rest = texts(table)
    assert clear == ["a", "20", "cpu", "2", "hpf", "4.00x [4.00, 4.00]", ""]
    assert close[2] == "tie: cpu, hpf" and close[5].startswith("1.20x [0.")
    assert rest == [
        ["c", "20", "hpf", "100", "cpu", "> 20.00x", "timeout: cpu"],
        ["d", "20", "cpu", "3,000", "", "", "timeout: hpf"],
        ["e", "", "", "", "", "", "wrong: cpu"],
        ["f", "20", "undecided: cpu, hpf", "1", "hpf", "50.00x", "too few repeats for an interval"],
    ]


def test_a_noisy_third_can_keep_the_best_from_winning():
    made = [record("cpu", [10] * 3), record("hpf", [11] * 3), record("scipy", [5, 12, 30])]
    assert texts(fastest_tables(group(made))[0])[0][2] == "tie: cpu, scipy"


@pytest.mark.parametrize("protocol, winner", [("fair", "adaptive"), ("paper", "vc-bcsr")])
def test_adaptive_is_not_ranked_against_the_four_under_the_papers_protocol(protocol, winner):
    common = {"protocol": protocol, "device": "sim"}
    setups = group([*four([40, 30, 20, 10], **common), record("adaptive", [2], **common)])
    assert texts(fastest_tables(setups)[0])[0][2] == winner
    (table,) = paper_tables(setups, "flow")
    assert [key for key, cell in table.rows[0].items() if cell.bold] == [winner]
    assert table.rows[0]["adaptive"].raw


def test_a_program_that_times_part_of_its_solve_meets_the_same_part_of_ours():
    phases = {"layout": 3, "upload": 2, "kernels": 4, "flow_recovery": 1}
    made = [record("adaptive", [10], sample={"phases": phases}), record("cpu", [20])]
    for span in ("kernels", "search", "flow"):
        made.append(record(span, [2], program={"time": "(.)", "span": span}))
    setups = group(made)
    assert texts(fastest_tables(setups)[0])[0][2:5] == ["undecided: adaptive, cpu", "10", "cpu"]
    tables = {table.context["span"]: table for table in peer_tables(setups[0])}
    ours = {span: table.rows[0]["adaptive"].raw for span, table in tables.items()}
    assert ours == {"kernels": 4, "search": 5, "flow": 6}
    assert tables["kernels"].rows[0]["speedup_adaptive"].text == "0.50x"
    assert "covers the push-relabel kernels only" in tables["kernels"].caption


def test_a_count_is_never_held_against_a_time():
    made = [
        *four([40, 30, None, 10], device="sim"),
        record("cpu", [1] * 3),
        record("scipy", [50] * 3),
    ]
    by_time, by_steps = fastest_tables(group(made))
    assert texts(by_time) == [["g", "20", "cpu", "1", "scipy", "50.00x [50.00, 50.00]"]]
    assert texts(by_steps) == [["g", "20", "vc-bcsr", "10", "tc-bcsr", "3.00x", "timeout: vc-rcsr"]]
    assert "fastest" not in by_steps.title.lower()


def test_a_gpu_meets_the_host_on_the_whole_solve_under_either_protocol():
    made = [*four([40, 30, 20, 12], protocol="paper"), record("cpu", [10])]
    (table,) = fastest_tables(group(made))
    assert texts(table)[0][3:6] == ["10", "vc-bcsr", "1.20x"]


def test_the_page_opens_with_the_answer(cli):
    store(Path("results"), record("vc-bcsr", [10] * 3), record("cpu", [15] * 3))
    cli("report").ok()
    page = Path("results/report/index.html").read_text()
    assert re.search("vc-bcsr is fastest: .* takes 1.50x", page.partition("<table")[0])
