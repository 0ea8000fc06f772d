"""The paper's box plot of each warp's work, and its table, from windows or from whole solves."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from wbpr_bench.report.drawing import STYLE, name_graphs, plain_ticks
from wbpr_bench.report.markup import Cell, Table, number
from wbpr_bench.report.setups import LAYOUTS, PAPER_KERNELS, Row, Setup, quotient

_FLOOR = 1e-2  # Where a log axis shows idle warps.
_LOGGED = "authors' logged\nmaximum"


@rc_context(STYLE)
def workload(setups: list[Setup]) -> Figure:
    """A panel per setup and problem, with a box per graph and schedule."""
    panels = [
        (replace(setup, rows=rows), problem)
        for setup in setups
        for problem in ("matching", "flow")
        if (rows := [row for row in setup.rows if row.graph["problem"] == problem and _boxes(row)])
    ]
    widest = max((len(setup.rows) for setup, _ in panels), default=0)
    figure = Figure(
        (min(30, max(8, 0.85 * widest)), 3.6 * max(1, len(panels))), layout="constrained"
    )
    if not panels:
        figure.text(0.5, 0.5, "No kernel has been run.", ha="center")
    for index, (setup, problem) in enumerate(panels):
        _panel(figure.add_subplot(len(panels), 1, index + 1), setup, problem)
    return figure


def _boxes(row: Row) -> list[str]:
    """The kernels to draw: the paper's two schedules on one layout, and all the others. That layout
    is RCSR, as in the paper, unless more of them ran on BCSR."""
    pairs = ([v for v in (f"tc-{x}", f"vc-{x}") if row.imbalance(v)] for x in LAYOUTS)
    others = [v for v in row.records if v not in PAPER_KERNELS and row.imbalance(v)]
    return max(pairs, key=len) + others


def _rounds(row: Row) -> int | None:
    """The length of the row's windows."""
    return next(iter(row.records.values())).window


def _panel(axes: Axes, setup: Setup, problem: str) -> None:
    legend: dict[str, Artist] = {}
    for position, row in enumerate(setup.rows):
        boxes = _boxes(row)
        step = 0.78 / max(3, len(boxes))
        for order, variant in enumerate(boxes):
            place, colour = position + step * (order - (len(boxes) - 1) / 2), setup.colours[variant]
            work = np.array(row.records[variant].warp_work, float)
            legend[variant] = Patch(color=colour)
            axes.boxplot(
                np.maximum(work / work.mean(), _FLOOR),
                positions=[place],
                widths=0.77 * step,
                whis=(0, 100),
                patch_artist=True,
                boxprops={"facecolor": colour, "edgecolor": colour},
                whiskerprops={"color": colour},
                capprops={"color": colour, "linewidth": 1.5},
                medianprops={"color": "black"},
            )
            if setup.is_window and (logged := row.logged_imbalance.get(variant)):
                (legend[_LOGGED],) = axes.plot(
                    place, logged, "kD", markersize=4.5, fillstyle="none"
                )
    axes.set_yscale("log")
    plain_ticks(axes.yaxis)
    axes.axhline(1, color="0.75", linewidth=0.8, zorder=0)
    axes.set_ylabel(f"A warp's {'steps' if setup.device == 'sim' else 'clocks'} over the mean")
    if setup.is_window:
        name_graphs(axes, setup.rows, [f"{_rounds(row)} rounds" for row in setup.rows])
        span = "in the opening rounds of the paper's schedule: not a solve, and not a time"
    else:
        name_graphs(axes, setup.rows)
        span = "over whole solves"
    axes.set_title(f"Per-warp workload {span}\n{problem.capitalize()}: {setup.title}", loc="left")
    names = sorted(legend, key=lambda name: name == _LOGGED)
    axes.legend(
        [legend[name] for name in names],
        names,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
    )


def window_table(setup: Setup) -> Table:
    kernels = setup.kernels
    columns = {"graph": "Graph", "cycles": "Rounds"}
    for kernel in kernels:
        columns[kernel] = kernel
        if any(kernel in row.logged_imbalance for row in setup.rows):
            columns |= {f"logged_{kernel}": "Authors' logs", f"ratio_{kernel}": "Ours / theirs"}
    rows = []
    for row in setup.rows:
        cells = {"graph": Cell(row.title), "cycles": number(_rounds(row))}
        for kernel, record in row.records.items():
            ours, logged = row.imbalance(kernel), row.logged_imbalance.get(kernel)
            cells[kernel] = number(ours) if ours else Cell(record.status)
            cells[f"logged_{kernel}"] = number(logged)
            cells[f"ratio_{kernel}"] = number(quotient(ours, logged), "x")
        rows.append(cells)
    work = "steps" if setup.device == "sim" else "clocks"
    caption = (
        f"The busiest warp's {work} outside barriers over the mean, in the opening rounds of the "
        "paper's schedule. A window is not a solve, and has no answer and no time. The authors "
        "logged clocks at 82x1024."
    )
    return Table(f"Warp imbalance ({setup.title})", caption, columns, rows, setup.context)
