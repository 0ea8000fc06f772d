"""The paper's box plot of each warp's work, and its table, from windows or from whole solves."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import NDArray

from wbpr_bench.report.figures.drawing import (
    COLUMN,
    PAGE,
    STYLE,
    Picture,
    add_legend,
    filled,
    grid,
    plain_ticks,
)
from wbpr_bench.report.markup import Cell, Table, number
from wbpr_bench.report.setups import LAYOUTS, PAPER_KERNELS, Row, Setup, quotient
from wbpr_bench.support.escaping import one_line

_FLOOR = 1e-2  # Where a log axis shows idle warps.
_LOGGED = "the authors' logged maximum"
_QUARTILES = ("least", "lower_quartile", "median", "upper_quartile", "most")
_AT = np.linspace(0, 1, len(_QUARTILES))


@rc_context(STYLE)
def workload(setups: list[Setup]) -> Picture:
    """A panel per setup and problem, with a box per graph and kernel."""
    panels = [
        (replace(setup, rows=rows), problem)
        for setup in setups
        for problem in ("matching", "flow")
        if (rows := [row for row in setup.rows if row.graph["problem"] == problem and _boxes(row)])
    ]
    titles = [f"{problem.capitalize()}: {setup.title}" for setup, problem in panels]
    figure, all_axes = grid(titles or ["No kernel has been run."], across=1)
    if any(len(setup.rows) > 3 for setup, _ in panels):
        figure.set_figwidth(PAGE)
    legend: dict[str, Any] = {}
    for axes, (setup, _) in zip(all_axes, panels, strict=False):
        legend |= _panel(axes, setup)
    if legend:
        add_legend(figure, dict(sorted(legend.items(), key=lambda entry: entry[0] == _LOGGED)))
    data = [
        {"panel": title, "graph": row.title, "variant": variant}
        | dict(zip(_QUARTILES, np.quantile(_shares(row, variant), _AT).tolist(), strict=True))
        for title, (setup, _) in zip(titles, panels, strict=True)
        for row in setup.rows
        for variant in _boxes(row)
    ]
    is_window = any(setup.is_window for setup in setups)
    span = (
        "the opening rounds of the paper's schedule, which are not a solve"
        if is_window
        else "whole solves"
    )
    caption = (
        f"Each warp's work over the mean, in {span}. A short box is a balanced kernel. Whiskers "
        f"reach the least and the most loaded warp, and idle warps are drawn at {_FLOOR}."
    )
    if any(len(_boxes(row)) < len(_measured(row)) for setup, _ in panels for row in setup.rows):
        caption += " As in the paper, its kernels are shown on one layout."
    return Picture(figure, data, caption)


def _shares(row: Row, variant: str) -> NDArray[Any]:
    work = np.array(row.records[variant].warp_work, float)
    return np.asarray(work / work.mean())


def _measured(row: Row) -> list[str]:
    return list(filter(row.imbalance, row.records))


def _boxes(row: Row) -> list[str]:
    """The kernels to draw. If both schedules ran on one layout, the other layout is left out."""
    drawn = _measured(row)
    pairs = ([f"tc-{layout}", f"vc-{layout}"] for layout in LAYOUTS)
    pair = next((pair for pair in pairs if set(pair) <= set(drawn)), PAPER_KERNELS)
    return [variant for variant in drawn if variant in pair or variant not in PAPER_KERNELS]


def _rounds(row: Row) -> int | None:
    """The length of the row's windows."""
    return next(iter(row.records.values())).window


def _panel(axes: Axes, setup: Setup) -> dict[str, Any]:
    """Returns the entries of its legend."""
    legend: dict[str, Any] = {}
    for position, row in enumerate(setup.rows):
        boxes = setup.labels.in_order(_boxes(row))
        step = 0.78 / max(3, len(boxes))
        for order, variant in enumerate(boxes):
            place = position + step * (order - (len(boxes) - 1) / 2)
            style = setup.labels.styles[variant]
            look = filled(style.colour, style.hatch)
            axes.boxplot(
                np.maximum(_shares(row, variant), _FLOOR),
                positions=[place],
                widths=0.77 * step,
                whis=(0, 100),
                patch_artist=True,
                boxprops=look,
                whiskerprops={"color": style.colour},
                capprops={"color": style.colour},
                medianprops={"color": "black"},
            )
            # A flat box shows no hatching, so the busiest warp has the variant's marker too.
            busiest = _shares(row, variant).max()
            top = axes.plot(place, busiest, color=style.colour, marker=style.marker, ls="", ms=3)
            legend[variant] = (Patch(**look), *top)
            if setup.is_window and (logged := row.logged_imbalance.get(variant)):
                (legend[_LOGGED],) = axes.plot(place, logged, "kD", fillstyle="none")
    axes.set_yscale("log")
    plain_ticks(axes.yaxis)
    axes.axhline(1, color="0.75", linewidth=0.6, zorder=0)
    axes.set_ylabel(f"A warp's {'steps' if setup.device == 'sim' else 'clocks'} over the mean")
    names = [one_line(row.short_title) for row in setup.rows]
    is_slanted = max(map(len, names)) * len(names) > 16 * (PAGE if len(names) > 3 else COLUMN)
    if setup.is_window:
        names = [
            f"{name}\n{_rounds(row)} rounds" for name, row in zip(names, setup.rows, strict=True)
        ]
    slant: dict[str, Any] = {"rotation": 25, "ha": "right"} if is_slanted else {}
    axes.set_xticks(range(len(names)), names, **slant)
    axes.set_xlim(-0.6, len(names) - 0.4)
    return legend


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
