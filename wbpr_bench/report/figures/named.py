"""Every figure of a report, by the name of its files."""

from __future__ import annotations

from wbpr_bench.report.figures import curves
from wbpr_bench.report.figures.bars import phases, ranking
from wbpr_bench.report.figures.drawing import Picture, plot
from wbpr_bench.report.figures.workload import workload
from wbpr_bench.report.labels import Labels
from wbpr_bench.report.setups import Setup
from wbpr_bench.report.standings import Standings

_CURVES = {
    "against-paper": (
        curves.against_paper,
        "How many times less the vertex-centric kernel costs than the thread-centric one, here and "
        "in the paper. On the grey line, the two agree.",
    ),
    "convergence": (
        curves.convergence,
        "The progress of a traced solve. Markers show global relabels, or some of them. The clock "
        "leaves out the layout and the launches, so the order may differ from that of the tables.",
    ),
    "performance-profile": (
        curves.performance_profile,
        "The share of the graphs on which a solver is within a given factor of the best. "
        "Higher is better.",
    ),
    "by-parameter": (
        curves.by_parameter,
        "Cost against a parameter. Any other parameters take their best values at each point.",
    ),
    "by-size": (curves.by_size, "Cost against the size of the graph."),
    "by-launch": (curves.by_launch, "Cost against the launch's shape."),
    "by-threads": (curves.by_threads, "Cost against the host's threads."),
    "by-skew": (
        curves.by_skew,
        "The paper expects vertex-centric to gain as the degrees grow more uneven. "
        "A point is a graph.",
    ),
}
NAMES = ("ranking", "phases", "workload", "workload-solves", *_CURVES)


def pictures(
    setups: list[Setup], windows: list[Setup], lead: Standings | None, labels: Labels
) -> dict[str, Picture]:
    """Those for which there is data, and `workload` in any case."""
    of_solves = workload([setup for setup in setups if setup.device != "host"])
    found = {
        "ranking": ranking(lead) if lead else None,
        "phases": phases(setups),
        "workload": workload(windows) if windows else of_solves,
        "workload-solves": of_solves if of_solves.rows else None,
    }
    found |= {name: curve(name, setups, labels) for name in _CURVES}
    return {name: picture for name, picture in found.items() if picture}


def curve(name: str, setups: list[Setup], labels: Labels) -> Picture | None:
    panels, caption = _CURVES[name]
    return plot(panels(setups), labels.styles, caption)
