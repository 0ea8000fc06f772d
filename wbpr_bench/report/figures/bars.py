"""The bar charts: the ranking, and the cost of each phase."""

from __future__ import annotations

import statistics
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from wbpr_bench.records.intervals import geometric_mean
from wbpr_bench.records.record import Record
from wbpr_bench.report.figures.drawing import (
    COLUMN,
    STYLE,
    Picture,
    add_legend,
    filled,
    grid,
    plain_ticks,
    shortened,
)
from wbpr_bench.report.markup import speedup
from wbpr_bench.report.setups import Setup
from wbpr_bench.report.standings import Standings

# A phase's grey, and its hatching.
_PHASES = {
    "layout": ("0.85", "/////"),
    "upload": ("0.85", "xxxxx"),
    "pushes and relabels": ("0.4", ""),
    "global relabels": ("0.7", ""),
    "on the host": ("0.6", "....."),
    "flow recovery (not timed)": ("1", ""),
}


@rc_context(STYLE)
def ranking(standings: Standings) -> Picture:
    leader, setup = standings.leader, standings.setup
    figure = Figure((COLUMN, 0.55 + 0.2 * (1 + len(standings.ratios))), layout="constrained")
    axes = figure.add_subplot(xscale="log")
    measure = setup.ranked_unit.capitalize() if standings.is_counted else "Time"
    figure.supxlabel(shortened(f"{measure} relative to {leader}", 60), size=8)
    dots = {leader: [], **{v: [r.value for r in each] for v, each in standings.ratios.items()}}
    values = [1.0, *(value for each in dots.values() for value in each)]
    start = 0.6 * min(values)
    rows: list[dict[str, Any]] = []
    for place, variant in enumerate(dots):
        ratios = standings.ratios.get(variant)
        mean = geometric_mean(ratios).value if ratios else 1.0 if variant == leader else None
        colour = setup.labels.styles[variant].colour
        axes.barh(place, (mean or start) - start, 0.7, start, color=colour)
        axes.plot(
            dots[variant], [place] * len(dots[variant]), "o", mfc="white", mec="0.2", ms=3, mew=0.5
        )
        graphs = len(setup.rows if variant == leader else dots[variant])
        rows.append(
            {"variant": variant, "ratio": mean, "unit": setup.ranked_unit, "graphs": graphs}
        )
    axes.axvline(1, color="0.5", linewidth=0.6, zorder=0)
    axes.set(xlim=(start, 1.4 * max(values)), ylim=(len(dots) - 0.5, -0.5))
    axes.set_yticks(range(len(dots)), [shortened(variant, 30) for variant in dots])
    means = axes.secondary_yaxis("right")
    means.set_yticks(range(len(dots)), [speedup(row["ratio"]).text or "no answer" for row in rows])
    means.spines["right"].set_visible(False)
    for each in (axes, means):
        each.tick_params("y", length=0)
    plain_ticks(axes.xaxis)
    caption = (
        f"Shorter is better. A bar is a geometric mean, and a dot is one graph ({setup.title})."
    )
    return Picture(figure, rows, caption)


@rc_context(STYLE)
def phases(setups: list[Setup]) -> Picture | None:
    if not (shown := [(setup, totals) for setup in setups if (totals := _totals(setup))]):
        return None
    most = max(len(totals) for _, totals in shown)
    figure, all_axes = grid([setup.title for setup, _ in shown], height=0.8 + 0.18 * most)
    entries, rows = {}, []
    for (setup, totals), axes in zip(shown, all_axes, strict=False):
        start = np.zeros(len(totals))
        for name, (grey, hatch) in _PHASES.items():
            if any(widths := [costs.get(name, 0) for costs in totals.values()]):
                look = filled(grey, hatch)
                entries[name] = axes.barh(range(len(totals)), widths, left=start, **look)
                start += widths
        axes.set_yticks(range(len(totals)), [shortened(variant, 24) for variant in totals])
        axes.invert_yaxis()
        axes.set_xlabel(setup.cost_label)
        axes.xaxis.set_major_formatter(EngFormatter(sep="") if start.max() > 1e4 else "{x:g}")
    for setup, totals in shown:
        common = {"panel": setup.title, "unit": setup.ranked_unit}
        rows += [common | {"variant": variant, **costs} for variant, costs in totals.items()]
    add_legend(figure, entries)
    caption = (
        "The cost of each phase, summed over the graphs that all these solvers answered. The "
        "layout is the solver's own form of the graph, and a global relabel is a search that "
        "resets the heights. Searches within a kernel's own launch count with its pushes."
    )
    return Picture(figure, rows, caption)


def _totals(setup: Setup) -> dict[str, dict[str, float]]:
    """Each variant's cost by phase."""
    variants = [v for v in setup.own if any(setup.cost(row, v) for row in setup.rows)]
    rows = [row for row in setup.rows if all(setup.cost(row, v) for v in variants)]
    parts = {v: [_parts(row.records[v], setup.ranked_by) for row in rows] for v in variants if rows}
    return {v: {name: sum(p[name] for p in own) for name in own[0]} for v, own in parts.items()}


def _parts(record: Record, measure: str) -> dict[str, float]:
    whole = record.median(measure) or 0
    if record.device == "sim":
        counted = {"layout": "layout_cycles", "global relabels": "relabel_cycles"}
        spent = {name: record.median(key) or 0 for name, key in counted.items()}
        return spent | {"pushes and relabels": whole - sum(spent.values())}

    def timed(phase: str) -> float:
        return statistics.median(sample.phases.get(phase, 0) for sample in record.samples)

    keys = ("layout", "upload", "kernels", "global_relabel")
    spent = dict(zip(_PHASES, map(timed, keys), strict=False))
    rest = max(0, whole - sum(spent.values()))
    return spent | {"on the host": rest, "flow recovery (not timed)": timed("flow_recovery")}
