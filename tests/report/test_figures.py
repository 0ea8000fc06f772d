import csv
import re
from dataclasses import replace
from pathlib import Path

import pytest
from testkit.records import four, record, store

from wbpr_bench.report.figures import bars, curves
from wbpr_bench.report.figures.named import curve
from wbpr_bench.report.figures.workload import workload
from wbpr_bench.report.labels import Labels
from wbpr_bench.report.setups import PRINTED, group
from wbpr_bench.solvers.registry import SOLVERS


def legend(picture):
    return [text.get_text() for text in picture.figure.legends[0].get_texts()]


def points(panel):
    return {series.label: list(zip(series.x, series.y, strict=True)) for series in panel.series}


def with_parameters(made, **parameters):
    return replace(made, solver=replace(made.solver, parameters=parameters))


def test_variants_differ_in_colour_and_also_in_grey():
    styles = Labels([record(variant, [3]) for variant in (*SOLVERS, "mine", "yours")]).styles
    assert len({style.colour for style in styles.values()}) == len(SOLVERS) + 2
    assert len({style.marker for style in styles.values()}) == len(SOLVERS) + 2
    assert Labels([record("cpu", [3])]).styles["cpu"].colour == styles["cpu"].colour


def test_the_workload_has_the_two_schedules_on_one_layout_and_every_other_kernel():
    own = [f"my-{number}" for number in range(6)]
    made = [*four([1, 2, 0, 4]), *(record(name, [1]) for name in own)]
    picture = workload(group([replace(r, warp_work=[1, 5]) if r.samples else r for r in made]))
    assert legend(picture) == ["tc-bcsr", "vc-bcsr", *own]
    assert [row["most"] for row in picture.rows] == [pytest.approx(5 / 3)] * 8


def test_the_authors_maxima_are_marked_on_windows_alone():
    def marks(**more):
        picture = workload(group(four([1] * 4, graph={"label": "B4"}, warp_work=[1, 5], **more)))
        lines = picture.figure.axes[0].lines
        found = [x.get_ydata()[0] for x in lines if (x.get_marker(), x.get_color()) == ("D", "k")]
        return found, "not a solve" in picture.caption

    assert (marks(window=256), marks()) == (([34.7, 2.55], True), ([], False))


def test_cost_is_plotted_against_launches_and_threads_in_their_order():
    costs = {"16x64": 3, "2x32": 9, "4x64": 5}
    made = [record("adaptive", [ms], launch=launch) for launch, ms in costs.items()]
    assert not [*curves.by_threads(group(made)), *curves.by_launch(group(made[:1]))]
    made += [record("cpu", [ms], threads=count) for count, ms in ((16, 1), (2, 7))]
    (launches,), (threads,) = curves.by_launch(group(made)), curves.by_threads(group(made))
    assert points(launches) == {"adaptive": [("2x32", 9), ("4x64", 5), ("16x64", 3)]}
    assert points(threads) == {"cpu": [(2, 7), (16, 1)]}


def test_each_parameter_has_a_panel_with_the_others_at_their_best():
    costs = {(16, 0): 7, (16, 1): 3, (2, 0): 4, (2, 1): 9}
    made = [with_parameters(record("my-k", [ms]), A=a, B=b) for (a, b), ms in costs.items()]
    by_a, by_b = map(points, curves.by_parameter(group(made)))
    assert (by_a, by_b) == ({"g": [(2, 4), (16, 3)]}, {"g": [(0, 4), (1, 3)]})


def test_the_performance_profile_counts_a_failure_as_never_within_reach():
    made = [record("cpu", [1], "a"), record("hpf", [4], "a"), record("hpf", [2], "b")]
    made += [record("cpu", [], "b", status="timeout", value=None)]
    (panel,) = curves.performance_profile(group(made))
    assert {label: own[1:-1] for label, own in points(panel).items()} == {
        "cpu": [(1, 0.5)],
        "hpf": [(1, 0.5), (4, 1)],
    }


def test_cost_is_plotted_against_size_within_a_family():
    graphs = [{"family": "grid", "arcs": arcs} for arcs in (900, 100, 300)] + [{"arcs": 7}]
    made = [record("cpu", [g["arcs"] / 10], str(g["arcs"]), graph=g) for g in graphs]
    (panel,) = curves.by_size(group(made))
    assert points(panel) == {"cpu": [(100, 10), (300, 30), (900, 90)]}


def test_the_phases_add_up_to_the_whole():
    counts = {"model_cycles": 100, "layout_cycles": 30, "relabel_cycles": 50}
    (row,) = bars.phases(group([record("adaptive", [5], device="sim", sample=counts)])).rows
    assert (row["layout"], row["global relabels"], row["pushes and relabels"]) == (30, 50, 20)


def test_each_figure_is_written_for_a_paper_with_its_data(cli):
    made = four([60, 40, 20, 10], graph={"label": "R5"}, warp_work=[1, 5])
    store(Path("results"), *made, *(with_parameters(record("my-k", [n]), A=n) for n in (1, 2)))
    cli("report").ok()
    folder = Path("results/report")
    for name in ("against-paper", "by-parameter", "performance-profile", "phases", "workload"):
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        pdf = (folder / f"{name}.pdf").read_bytes()
        width = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) / 72
        assert round(width, 1) in (3.4, 7) and b"/Type3" not in pdf
        assert len((folder / f"{name}.csv").read_text().splitlines()) > 1
    with (folder / "against-paper.csv").open() as stream:
        found = [(float(row["x"]), float(row["y"])) for row in csv.DictReader(stream)]
    assert found == list(zip(PRINTED["R5"]["speedups"], (3, 4), strict=True))
    assert not list(folder.glob("convergence.*"))


def test_each_traced_graph_has_two_panels_even_if_nothing_flows():
    idle = {"round": [1], "active": [0], "delivered": [0], "global_relabels": [0], "cost": [5]}
    made = [record("adaptive", [1], trace=idle)]
    picture = curve("convergence", group(made), Labels(made))
    assert [axes.get_ylabel() for axes in picture.figure.axes] == [
        "Flow delivered",
        "Active vertices",
    ]
