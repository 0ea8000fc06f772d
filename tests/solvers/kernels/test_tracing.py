"""Traces, against closed forms and certified values."""

from pathlib import Path

import numpy as np
import pytest
from testkit.commands import read_csv, records, slow_except
from testkit.graphs import bigraph, multigraph, reference

from wbpr_bench.devices import modules
from wbpr_bench.devices.contract import Launch
from wbpr_bench.network import Network
from wbpr_bench.solvers.contract import Settings
from wbpr_bench.solvers.kernels.tracing import Tracing
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.registry import KERNELS

FOUR = [name for name, kernel in KERNELS.items() if kernel.follows_protocol]


def path(inner):
    """The source, `inner` vertices and the sink, in a row, with capacities of 5."""
    ends = np.arange(inner + 2)
    return Network(inner + 2, ends[:-1], ends[1:], np.full(inner + 1, 5), 0, inner + 1)


def trace(name, problem, protocol="fair", schedule=None):
    settings, meter = Settings("sim", protocol, Launch(2, 32), schedule=schedule), Meter()
    KERNELS[name].traced(Tracing(rounds=True)).prepare(problem, settings)(meter)
    return meter.trace


@pytest.mark.parametrize("name", slow_except(["tc-bcsr"], list(KERNELS)))
def test_exact_heights_need_one_push_for_each_arc_of_a_path_and_no_relabel(name):
    found = trace(name, path(40))
    # `adaptive` fills the sink's arc before its first round, as all of them fill the source's.
    assert (sum(found["pushes"]), sum(found["relabels"])) == (40 if name in FOUR else 39, 0)
    assert set(found["delivered"]) == {0, 5} and found["delivered"][-1] == 5
    assert set(found["active"]) == {0, 1} and found["global_relabels"][0] == 1


@pytest.mark.parametrize("name", slow_except(["tc-bcsr"], FOUR))
def test_with_heights_of_zero_each_vertex_of_a_path_is_also_relabelled_once(name):
    """With |V| rounds and no global relabel, the excess gets half way at two rounds a vertex. The
    host's relabel then gives the other half exact heights."""
    found = trace(name, path(40), "paper")
    assert (sum(found["pushes"]), sum(found["relabels"])) == (40, 42 // 2)
    assert found["global_relabels"].index(1) == 42 and found["delivered"][-1] == 5


@pytest.mark.parametrize("name", slow_except(["tc-bcsr"], list(KERNELS)))
def test_the_delivered_flow_rises_to_the_value_under_any_schedule(name):
    for seed in range(15):
        problem = bigraph(seed) if seed % 3 == 0 else multigraph(seed)
        found = trace(name, problem, schedule=seed)
        assert found["delivered"] == sorted(found["delivered"])
        assert found["delivered"][-1] == reference(problem) and found["active"][-1] == 0
        assert min(found["cost"]) > 0


@pytest.mark.slow
def test_a_long_trace_is_thinned_and_keeps_its_totals():
    found = trace("vc-bcsr", path(2500))
    assert 512 < len(found["round"]) <= 1024 and set(np.diff(found["round"][:-1])) == {4}
    assert sum(found["pushes"]) == 2500 <= found["round"][-1] and found["delivered"][-1] == 5


def test_timed_code_reads_nothing_of_the_trace():
    kernel = KERNELS["tc-bcsr"]
    timed, traced = (modules.ptx(k.source) for k in (kernel, kernel.traced(Tracing(rounds=True))))
    assert timed.count("atom.") < traced.count("atom.") and timed.count("%clock") < traced.count(
        "%clock"
    )


@pytest.mark.slow
def test_a_users_event_gets_a_column_and_a_trace_is_added_to_earlier_samples(cli, mocked):
    cli("new", "mine.cu").ok()
    text = Path("mine.cu").read_text()
    Path("mine.cu").write_text(
        text.replace("worked = true;", "worked = true; COUNT_EVENT(args, twice, 2);")
    )
    Path("g.csv").write_text("from,to,capacity\n0,1,2.5\n1,2,1.25\n")
    command = ["run", "g.csv", "--source=0", "--sink=2", "--variant=mine.cu", "--variant=cpu"]
    command += ["--launch=1x32", "--repeats=1"]
    cli(*command, "--device=sim").ok()
    samples = [record["samples"] for record in records()]
    cli(*command, "--device=sim", "--trace").ok()
    assert [record["samples"] for record in records()] == samples
    assert cli(*command, "--device=sim", "--trace").err.count("reused") == 2
    mocked(*command, "--trace").ok(), cli("report").ok()
    for device in ("sim", "cuda"):
        rows = [row for row in read_csv("results/report/trace.csv") if row["device"] == device]
        total = {key: sum(int(row[key]) for row in rows) for key in ("pushes", "relabels", "twice")}
        assert total["twice"] == 2 * (total["pushes"] + total["relabels"]) > 0
        assert rows[-1]["delivered"] == "1.25"
    assert Path("results/report/convergence.pdf").exists()
