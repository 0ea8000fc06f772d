from pathlib import Path

from testkit.records import four, record, store

from wbpr_bench.report.setups import group
from wbpr_bench.report.winners import rankings

LATE = {"status": "timeout", "value": None, "timeout": 2.0}


def texts(ranking):
    return [[cell.text for cell in row] for row in ranking.table.grid()]


def test_each_graph_has_its_fastest_its_lead_and_the_doubts():
    made = [
        *(record("cpu", [1, 2, 3], "a"), record("hpf", [8], "a"), record("scipy", [9], "a")),
        *(record("cpu", [4, 5, 7], "b"), record("hpf", [6, 10, 11], "b")),
        *(record("cpu", [], "c", **LATE), record("hpf", [100], "c")),
        *(record("cpu", [3000], "d"), record("hpf", [], "d", **LATE)),
        record("cpu", [], "e", status="wrong"),
    ]
    (ranking,) = rankings(group(made))
    assert texts(ranking) == [
        ["a", "20", "cpu", "2", "hpf", "4.00x", ""],
        ["b", "20", "cpu", "5", "hpf", "2.00x", "within noise"],
        ["c", "20", "hpf", "100", "cpu", "> 20.00x", "timeout: cpu"],
        ["d", "20", "cpu", "3,000", "", "", "timeout: hpf"],
        ["e", "", "", "", "", "", "wrong: cpu"],
    ]
    assert ranking.summary == (
        "By solve time (host, 2 threads): cpu is fastest on 2 of 5 graphs, by 2.83x over the next "
        "in the geometric mean (1 too close to call); hpf is fastest on 1 of 5 graphs, by at least "
        "20.00x over the next; only cpu was timed on 1 of 5 graphs."
    )


def test_a_count_is_never_held_against_a_time():
    made = [*four([40, 30, None, 10], device="sim"), record("cpu", [1]), record("scipy", [50])]
    by_time, by_steps = rankings(group(made))
    assert texts(by_time) == [["g", "20", "cpu", "1", "scipy", "50.00x"]]
    assert texts(by_steps) == [["g", "20", "vc-bcsr", "10", "tc-bcsr", "3.00x", "timeout: vc-rcsr"]]
    assert "fastest" not in by_steps.summary.lower() + by_steps.table.title.lower()


def test_a_gpu_meets_the_host_on_the_whole_solve_under_either_protocol():
    made = [*four([40, 30, 20, 12], protocol="paper"), record("cpu", [10])]
    (ranking,) = rankings(group(made))
    assert texts(ranking) == [["g", "20", "cpu", "10", "vc-bcsr", "1.20x"]]


def test_the_page_opens_with_the_answer(cli):
    store(Path("results"), *four([40, 30, 20, 10]), record("cpu", [15]))
    cli("report").ok()
    page = Path("results/report/index.html").read_text()
    assert page.index("vc-bcsr is fastest on 1 of 1 graph, by 1.50x") < page.index("<table")
