from itertools import product

import pytest
from testkit.commands import read_csv, records

from wbpr_bench.bench import forecast
from wbpr_bench.bench.request import Request
from wbpr_bench.datasets.catalogue import find_graph, find_suite
from wbpr_bench.solvers.registry import KERNELS

RUN = ("run", "road-small", "--device", "sim", "--launch", "1x64", "--repeats", 1)
TINY = ("--sim-limit", 1e-6)


def statuses():
    return sorted((r["variant"], r["status"]) for r in records())


def test_what_will_not_fit_is_said_before_anything_is_fetched(cli, tmp_path):
    ended = cli(
        "run", "R10", "B0", "--device", "sim", "--timeout", 90, "--mirror", tmp_path / "none"
    )
    _, skipping, which, _, failure, _ = ended.err.splitlines()
    assert "skipping 5 of 12 cases" in skipping and "over 90 s" in skipping
    assert which == "  tc-rcsr, tc-bcsr, vc-rcsr, vc-bcsr, adaptive: R10"
    assert failure.startswith("error: com-orkut")


@pytest.mark.usefixtures("no_workers")
def test_a_skipped_graph_still_gets_its_certified_value_and_cpu_time(cli):
    assert cli(*RUN, *TINY).ok().err.count("skipped: sim would take about") == 5
    cli("report").ok()
    (row,) = read_csv("results/report/table1.csv")
    assert (row["tc-rcsr"], row["adaptive"]) == ("skipped", "skipped")
    assert int(row["value"]) > 0 and float(row["cpu_ms"]) > 0


@pytest.mark.usefixtures("no_workers")
def test_a_skip_never_stands_in_for_a_try_nor_hides_an_answer(cli):
    command = (*RUN, "--variant", "adaptive")
    cli(*command, *TINY).ok()
    assert "reused" in cli(*command, *TINY).ok().err and statuses() == [("adaptive", "skipped")]
    assert "steps" in cli(*command, "--sim-limit", "inf").ok().err.splitlines()[-1]
    assert cli(*command, *TINY).ok().err.endswith("model cycles, reused\n")
    cli("report").ok()
    assert [row["status"] for row in read_csv("results/report/runs.csv")] == ["ok"]


def test_a_kernel_that_is_named_on_a_named_graph_is_tried(cli):
    cli(*RUN, "--variant", "tc-rcsr", "--timeout", 1e-3, "--protocol", "paper").ok()
    cli(*RUN, "--variant", "kernels", "--timeout", 1e-3, "--protocol", "paper").ok()
    assert [status for _, status in statuses()] == ["skipped"] * 2 + ["timeout"] + ["skipped"] * 2
    assert "must be a number" in cli(*RUN, "--sim-limit", "nan").refusal()


def test_a_gpu_skips_nothing(mocked, tmp_path):
    mocked(*RUN, *TINY, "--device", "cuda", "--variant", "vc-bcsr").ok()
    assert [record["status"] for record in records(tmp_path)] == ["ok"]


@pytest.mark.parametrize("protocol", ["fair", "paper"])
def test_the_papers_four_are_skipped_together(protocol):
    requests = [Request(each, protocol=protocol, sim_limit=60) for each in KERNELS.values()]
    lines = forecast.announcement(list(product(find_suite("paper"), requests)))[1:]
    assert lines and all(line.startswith("  tc-rcsr, tc-bcsr, vc-rcsr, vc-bcsr") for line in lines)
    listed = {label for line in lines for label in line.partition(": ")[2].split()}
    assert {"R7", "R10", "S1", "B12"} <= listed and not {"B0", "B1", "B2"} & listed


def test_the_announced_sizes_are_those_of_the_networks():
    sizes = [forecast.Size.announced(find_graph(label)) for label in ("B4", "S0", "R6")]
    assert [(size.vertices, size.arcs, size.mesh) for size in sizes] == [
        (19430, 116090, False),
        (262146, 785920, True),
        (34546, 421578, False),
    ]
