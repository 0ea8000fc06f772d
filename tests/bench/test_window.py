import json
import re
from pathlib import Path

import pytest
from testkit.commands import CASES, read_csv, records

from wbpr_bench.formats.reading import read_graph
from wbpr_bench.report.setups import PRINTED
from wbpr_bench.solvers import window
from wbpr_bench.solvers.contract import Settings
from wbpr_bench.solvers.kernels.tracing import Tracing
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.registry import find

SMALL = ("bipartite-even-small", "--device", "sim", "--launch", "2x64")


def windows(folder="."):
    paths = sorted(Path(folder, "results/windows").glob("*.json"))
    return [json.loads(path.read_text()) for path in paths]


def imbalance(work):
    return max(work) * len(work) / sum(work)


@pytest.mark.usefixtures("no_workers")
def test_a_window_is_never_a_solve_or_a_time(cli):
    assert "in the first 256 rounds" in cli("run", *SMALL, "--window").ok().err
    assert [(w["variant"], w["protocol"], w["value"], w["samples"]) for w in windows()] == [
        (variant, "paper", None, []) for variant in ("tc-rcsr", "vc-rcsr")
    ]
    assert cli("run", *SMALL, "--window").ok().err.count("reused") == 2 and not records()
    cli("report").ok()
    assert read_csv("results/report/runs.csv") == read_csv("results/report/table2.csv") == []
    (row,) = read_csv("results/report/window.csv")
    assert (row["cycles"], float(row["tc-rcsr"])) == ("256", imbalance(windows()[0]["warp_work"]))
    assert "Nothing has been solved" in Path("results/report/index.html").read_text()


@pytest.mark.usefixtures("no_workers")
def test_the_figure_is_of_windows_once_there_are_any_and_the_solves_keep_theirs(cli):
    def pictures():
        cli("report").ok()
        return [Path(f"results/report/workload{end}.png").read_bytes() for end in ("", "-solves")]

    cli("run", *SMALL, "--variant", "tc-rcsr").ok()
    first, of_solves = pictures()
    cli("run", *SMALL, "--variant", "tc-rcsr", "--window").ok()
    assert [picture == of_solves for picture in (first, *pictures())] == [True, False, True]


@pytest.mark.usefixtures("no_workers")
def test_an_idle_warp_pays_only_for_the_end_of_each_round(cli):
    cli("run", CASES / "stranded-excess.max", *SMALL[1:], "--window", "--variant", "tc-bcsr").ok()
    (taken,) = windows()
    assert taken["cycles"] == taken["graph"]["vertices"] == 5
    # Each of the five rounds ends with a block barrier and a load of the tally.
    assert taken["warp_work"][1] == 10 and taken["warp_work"][0] > 30


@pytest.mark.slow
@pytest.mark.usefixtures("no_workers")
def test_a_gpu_gives_a_like_window_in_clocks(mocked, cli, tmp_path):
    mocked("run", *SMALL, "--window", "--device", "cuda").ok()
    cli("run", *SMALL, "--window").ok()
    found = {(w["device"], w["variant"]): w["warp_work"] for w in windows(tmp_path)}
    assert all(
        imbalance(found["cuda", v]) == pytest.approx(imbalance(found["sim", v]), rel=0.3)
        for v in window.VARIANTS
    )
    assert all(sum(found["cuda", v]) > 10 * sum(found["sim", v]) for v in window.VARIANTS)


@pytest.mark.usefixtures("no_workers")
def test_only_the_papers_schedule_has_a_window(cli):
    for variant in ("cpu", "adaptive"):
        assert "no opening window" in cli("run", "--window", "--variant", variant).refusal()
    ended = cli("run", CASES / "value-past-int64.max", *SMALL[1:], "--window").ok()
    assert len(re.findall("skipped.*63 bits", ended.err)) == 2


@pytest.mark.slow
@pytest.mark.parametrize("schedule", [0, 1], ids=window.VARIANTS)
def test_marvels_window_is_near_the_authors_logs(real_graphs, schedule):
    marvel = read_graph(real_graphs / "konect/out.marvel")
    settings, meter = Settings("sim", window.PROTOCOL, window.LAUNCH), Meter()
    find(window.VARIANTS[schedule]).traced(Tracing(opening=32)).prepare(marvel, settings)(meter)
    work = meter.warp_work.tolist()
    assert 1 / 1.5 < imbalance(work) / PRINTED["B4"]["imbalance"][schedule] < 1.5
