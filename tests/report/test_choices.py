"""The comparisons that a user chooses, and the first screen of a reproduction."""

import csv
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from testkit.commands import ROOT
from testkit.records import four, record, store

from wbpr_bench.datasets.catalogue import catalogue
from wbpr_bench.records.store import note_unloaded
from wbpr_bench.report.setups import PRINTED

pytestmark = pytest.mark.usefixtures("no_pictures")
NAMES = {graph.label: graph.name for graph in catalogue().values() if graph.label}


def rows_of(name, folder="results"):
    with Path(folder, "report", f"{name}.csv").open() as stream:
        return list(csv.DictReader(stream))


@pytest.fixture
def three(cli):
    costs = {"cpu": [2, 10], "hpf": [8, 10], "scipy": [4, 80]}
    made = [
        record(v, [own[i]] * 3, name) for v, own in costs.items() for i, name in enumerate("ab")
    ]
    store(Path("results"), *made)


def test_a_baseline_gives_each_variants_speedup_over_it(cli, three):
    cli("report", "--baseline", "hpf").ok()
    found = {
        row["graph"]: (row["speedup_cpu"], row["speedup_scipy"]) for row in rows_of("ablation")
    }
    speedups = [tuple(map(float, found[key])) for key in ("a", "b", "Geometric mean")]
    assert speedups == [(4, 2), (1, 0.125), pytest.approx((2, 0.5))]
    cli("report").ok()
    assert not list(Path("results/report").glob("ablation.*"))


def test_a_filter_keeps_the_variants_named_and_the_baseline(cli, three):
    cli("report", "--variant", "scipy", "--baseline", "hpf").ok()
    assert {row["variant"] for row in rows_of("runs")} == {"hpf", "scipy"}


@pytest.mark.parametrize("option", ["--variant", "--baseline"])
def test_a_variant_with_no_record_is_refused(cli, three, option):
    assert "there are records of cpu, scipy, hpf" in cli("report", option, "mine").refusal()


def test_a_folder_and_an_archive_from_two_gpus_make_one_report(cli):
    for folder, gpu, ms in (("here", "Alpha", 4), ("there/results", "Beta", 9)):
        store(Path(folder), record("adaptive", [ms], gpu={"gpu": gpu}))
    archive = shutil.make_archive("gpu-check", "zip", "there")
    cli("report", "--results-dir", archive, "--results-dir", "here").ok()
    (row,) = rows_of("machines", "here")
    times = {row[f"setup_{n}"].split(",")[0]: float(row[f"ms_{n}"]) for n in (1, 2)}
    assert times == {"Alpha": 4, "Beta": 9}
    Path(archive).write_bytes(Path(archive).read_bytes()[:200])
    assert "nor a whole .zip" in cli("report", "--results-dir", archive).refusal()


def test_a_record_in_two_folders_counts_once(cli, three):
    shutil.copytree("results", "copy")
    cli("report", "--results-dir", "results", "--results-dir", "copy").ok()
    assert len(rows_of("runs")) == 18
    Path("merged").mkdir()
    cli("report", "--results-dir", "merged", "--results-dir", "copy").ok()
    assert len(rows_of("runs", "merged")) == 18


def papers(label, **facts):
    facts |= {"label": label, "problem": "matching"}
    value = str(PRINTED[label]["matching"])
    return four([60, 40, 20, 10], name=NAMES[label], graph=facts, value=value)


def test_the_first_screen_names_what_was_not_fetched_and_what_only_stood_in(cli):
    store(Path("results"), *papers("B0"), *papers("B1"), *papers("B2", stand_in="marked"))
    for label in ("B1", "B3"):  # The first was fetched later.
        note_unloaded(Path("results"), NAMES[label], "the server said <404>")
    cli("report").ok()
    page = Path("results/report/index.html").read_text()
    first_screen = page.partition("<details")[0]
    assert f"covers 2 of the paper&#39;s {len(PRINTED)} graphs" in first_screen
    assert f"Could not be fetched:</b> B3 {NAMES['B3']}." in first_screen
    assert f"count for nothing here:</b> B2 {NAMES['B2']}." in first_screen
    assert (
        "Of the 13 printed sizes, we checked 2 and confirmed 2" in page
        and "said &lt;404&gt;" in page
    )
    assert {row["graph"] for row in rows_of("against-paper")} == {"B0", "B1"}
    assert "B2 (stand-in)" in Path("results/report/table2.md").read_text().replace(
        f" {NAMES['B2']}", ""
    )


@pytest.mark.usefixtures("no_workers")
def test_a_run_leaves_the_report_what_it_needs_to_know_about_downloads(cli):
    graph = catalogue()[NAMES["B0"]]
    write_konect = runpy.run_path(str(ROOT / "benchmarks/stand_ins.py"))["write_konect"]
    write_konect(graph, np.random.default_rng(0), Path("mirror", graph.file_name), None)
    options = ("--mirror", "mirror", "--variant", "tc-rcsr", "--device", "sim", "--launch", "1x64")
    assert cli("run", "B0", "B1", *options).status == 1
    page = Path(cli("report").ok().out.strip()).read_text()
    assert "covers 0 of" in page and f"Could not be fetched:</b> B1 {NAMES['B1']}." in page
    assert f"count for nothing here:</b> B0 {NAMES['B0']}." in page
