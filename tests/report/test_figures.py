from dataclasses import replace

from matplotlib.colors import to_hex
from testkit.records import four, record

from wbpr_bench.report import figures, trends
from wbpr_bench.report.setups import group
from wbpr_bench.report.workload import workload
from wbpr_bench.solvers.registry import SOLVERS


def legend(figure):
    """Each label's colour."""
    key = figure.axes[0].get_legend()
    return {
        text.get_text(): to_hex(h.get_color() if hasattr(h, "get_xdata") else h.get_facecolor())
        for text, h in zip(key.get_texts(), key.legend_handles, strict=True)
    }


def test_a_variant_has_one_colour_of_its_own_in_every_figure():
    work = {"warp_work": [1, 5]}
    made = [record(variant, [3], **work) for variant in (*SOLVERS, "mine", "yours")]
    made += [record(v, [4], device="sim", **work) for v in ("vc-bcsr", "adaptive")]
    made += [record(variant, [5], threads=1) for variant in ("cpu", "yours")]
    setups = group(made)
    drawn = [workload([setup]) for setup in setups if setup.device != "host"]
    for draw in (figures.peer_speedups, figures.performance_profile):
        drawn += filter(None, map(draw, setups))
    seen = {pair for figure in drawn for pair in legend(figure).items()}
    assert len(seen) == len(dict(seen)) == len(set(dict(seen).values())) == len(SOLVERS) + 2
    for draw in (figures.phases, figures.speedup_by_skew):
        assert not set(legend(draw(setups[0])).values()) & set(dict(seen).values())


def test_the_two_schedules_are_drawn_on_one_layout():
    made = [
        replace(case, warp_work=[1, 5]) if case.samples else case for case in four([1, 2, 0, 4])
    ]
    assert list(legend(workload(group(made)))) == ["tc-bcsr", "vc-bcsr"]


def test_the_authors_maxima_are_marked_on_windows_alone():
    def marks(**more):
        made = four([1] * 4, graph={"label": "B4"}, warp_work=[1, 5], **more)
        (axes,) = workload(group(made)).axes
        found = [line.get_ydata()[0] for line in axes.lines if line.get_marker() == "D"]
        return found, "not a solve" in axes.get_title("left")

    assert (marks(window=256), marks()) == (([34.7, 2.55], True), ([], False))


def test_cost_is_plotted_against_launches_and_threads_in_their_order():
    costs = {"16x64": 3, "2x32": 9, "4x64": 5}
    made = [record("adaptive", [ms], launch=launch) for launch, ms in costs.items()]
    assert trends.by_threads(group(made)) is None and trends.by_launch(group(made[:1])) is None
    made += [record("cpu", [ms], threads=count) for count, ms in ((16, 1), (2, 7))]
    for draw, ticks, values in (
        (trends.by_launch, ["2x32", "4x64", "16x64"], [9, 5, 3]),
        (trends.by_threads, ["2", "16"], [7, 1]),
    ):
        (axes,) = draw(group(made)).axes
        assert [tick.get_text() for tick in axes.get_xticklabels()] == ticks
        assert [list(line.get_ydata()) for line in axes.lines] == [values]
