"""The workload box plot, and the page's other figures."""

from __future__ import annotations

import io
import statistics
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import rc_context, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from wbpr_bench.escaping import one_line
from wbpr_bench.report.setups import LAYOUTS, Row, Setup

# Nothing comes from the user's matplotlibrc, and names are text, never TeX.
STYLE: dict[Any, Any] = {
    **{key: rcParamsDefault[key] for key in rcParamsDefault if key != "backend"},
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_PALETTE = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#555555", "#b8a600")
_FLOOR = 1e-2  # Where a log axis shows idle warps.
_PHASES = ("layout", "upload", "kernels", "global_relabel")


@rc_context(STYLE)
def encode(figure: Figure, form: str) -> bytes:
    output = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(output, format=form, dpi=130)
    return output.getvalue()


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
        _workload_panel(figure.add_subplot(len(panels), 1, index + 1), setup, problem)
    return figure


def _boxes(row: Row) -> list[tuple[int, str]]:
    """The colour and variant of each box: RCSR as in the paper, or BCSR if only that was run."""
    schedules = (["tc-rcsr", "tc-bcsr"], ["vc-rcsr", "vc-bcsr"], ["adaptive"])
    found = (next((v for v in variants if row.imbalance(v)), None) for variants in schedules)
    return [(place, variant) for place, variant in enumerate(found) if variant]


def _workload_panel(axes: Axes, setup: Setup, problem: str) -> None:
    legend = {}
    for position, row in enumerate(setup.rows):
        boxes = _boxes(row)
        for order, (place, variant) in enumerate(boxes):
            work = np.array(row.records[variant]["warp_work"], float)
            colour = _PALETTE[place + 3 * variant.endswith("bcsr")]
            legend[variant] = Patch(color=colour, label=variant)
            axes.boxplot(
                np.maximum(work / work.mean(), _FLOOR),
                positions=[position + 0.26 * (order - (len(boxes) - 1) / 2)],
                widths=0.2,
                whis=(0, 100),
                patch_artist=True,
                boxprops={"facecolor": colour, "edgecolor": colour},
                whiskerprops={"color": colour},
                capprops={"color": colour, "linewidth": 1.5},
                medianprops={"color": "black"},
            )
    axes.set_yscale("log")
    _plain_ticks(axes.yaxis)
    _name_graphs(axes, setup.rows)
    axes.axhline(1, color="0.75", linewidth=0.8, zorder=0)
    axes.set_ylabel(f"A warp's {'steps' if setup.device == 'sim' else 'clocks'} over the mean")
    axes.set_title(f"Per-warp workload, {problem}: {setup.title}", loc="left")
    axes.legend(
        handles=list(legend.values()), loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )


@rc_context(STYLE)
def peer_speedups(setup: Setup) -> Figure | None:
    rows, ours = [row for row in setup.rows if row.best_peer()], setup.variants("kernel", "cpu")
    if setup.device == "sim" or not rows or not ours:
        return None
    figure, axes = _single(f"Speed over the best peer: {setup.title}")
    for index, variant in enumerate(ours):
        ratios = np.array(
            [row.ratio(row.best_peer() or "", variant, "solve_ms") for row in rows], float
        )
        places = np.arange(len(rows)) + 0.8 * (index - (len(ours) - 1) / 2) / len(ours)
        axes.bar(places, ratios - 1, 0.7 / len(ours), bottom=1, label=variant, color=_colour(index))
        for place, row in zip(places, rows, strict=True):
            status = row.records.get(variant, {}).get("status", "ok")
            if status != "ok":  # No bar would look like a tie.
                axes.text(place, 1, status, rotation=90, ha="center", va="bottom", size=7)
    axes.set(yscale="log", ylabel="Best peer's time over ours")
    axes.axhline(1, color="black", linewidth=0.8)
    _plain_ticks(axes.yaxis)
    _name_graphs(axes, rows)
    return _with_legend(figure)


@rc_context(STYLE)
def performance_profile(setup: Setup) -> Figure | None:
    """Dolan and Moré's: the share of graphs on which a variant is within a factor of the best."""
    counting = setup.device == "sim"
    variants = setup.variants("kernel") if counting else setup.variants("kernel", "cpu", "peer")
    measure = "steps" if counting else "solve_ms"
    # A variant that was never tried on a graph has not failed on it.
    rows = [row for row in setup.rows if row.value and set(variants) <= set(row.records)]
    costs = np.array([[row.measured(v, measure) or np.inf for v in variants] for row in rows])
    if len(variants) < 2 or not np.isfinite(costs).any():
        return None
    costs = costs[np.isfinite(costs).any(axis=1)]
    ratios = np.sort(costs / costs.min(axis=1, keepdims=True), axis=0)
    end = 1.3 * ratios[np.isfinite(ratios)].max()
    figure, axes = _single(
        f"Performance profile in {setup.unit}, {len(costs)} graphs: {setup.title}"
    )
    for index, variant in enumerate(variants):
        solved = ratios[np.isfinite(ratios[:, index]), index]
        shares = np.append(np.arange(len(solved) + 1), len(solved)) / len(ratios)
        style = "-" if index < len(_PALETTE) else "--"
        axes.step(
            [1, *solved, end],
            shares,
            style,
            where="post",
            label=one_line(variant),
            color=_colour(index),
        )
    axes.set(xscale="log", xlabel="Within this factor of the best", ylabel="Share of the graphs")
    _plain_ticks(axes.xaxis)
    return _with_legend(figure)


@rc_context(STYLE)
def phases(setup: Setup) -> Figure | None:
    """Where each variant's time goes, summed over the graphs. On `sim`, where its steps go."""
    variants = setup.variants("cpu", "peer") if setup.device == "host" else setup.variants("kernel")
    # Only graphs that every variant solved, so that the bars are sums of the same things.
    variants = [v for v in variants if any(row.measured(v) for row in setup.rows)]
    rows = [row for row in setup.rows if all(map(row.measured, variants))]
    if not rows or not variants:
        return None
    parts = [[_parts(row, variant) for row in rows] for variant in variants]
    figure, axes = _single(f"Cost by phase, over {len(rows)} graphs: {setup.title}")
    start = np.zeros(len(variants))
    for index, name in enumerate(parts[0][0]):
        totals = [sum(part[name] for part in of_variant) for of_variant in parts]
        if any(totals):
            axes.barh(
                list(map(one_line, variants)),
                totals,
                left=start,
                label=name.replace("_", " "),
                color=_colour(index),
            )
        start += totals
    axes.invert_yaxis()
    axes.set_xlabel(setup.unit)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    return _with_legend(figure)


def _parts(row: Row, variant: str) -> dict[str, float]:
    record = row.records[variant]
    if record["device"] == "sim":
        kernels = row.measured(variant, "kernel_steps") or 0
        return {
            "kernels": kernels,
            "global_relabel": (row.measured(variant, "steps") or 0) - kernels,
        }
    spent = {
        phase: statistics.median(sample["phases"].get(phase, 0) for sample in record["samples"])
        for phase in (*_PHASES, "flow_recovery")
    }
    recovery = spent.pop("flow_recovery")
    rest = max(0, (row.measured(variant, "solve_ms") or 0) - sum(spent.values()))
    return spent | {
        "solver" if record["device"] == "host" else "host loop": rest,
        "flow recovery (off the clock)": recovery,
    }


@rc_context(STYLE)
def speedup_by_skew(setup: Setup) -> Figure | None:
    points = {
        layout: [(row.graph["skew"], x) for row in setup.rows if (x := row.vc_speedup(layout))]
        for layout in LAYOUTS
    }
    if not any(points.values()):
        return None
    shown = sum(any(map(row.vc_speedup, LAYOUTS)) for row in setup.rows)
    figure, axes = _single(
        f"TC over VC in {setup.unit}, {shown} of {len(setup.rows)} graphs: {setup.title}"
    )
    for index, (layout, pairs) in enumerate(points.items()):
        axes.scatter(
            [p[0] for p in pairs], [p[1] for p in pairs], label=layout.upper(), color=_colour(index)
        )
    axes.axhline(1, color="0.75", linewidth=0.8, zorder=0)
    axes.set(
        yscale="log", xlabel="Standard deviation of the degrees over their mean", ylabel="TC / VC"
    )
    _plain_ticks(axes.yaxis)
    return _with_legend(figure)


def _single(title: str) -> tuple[Figure, Axes]:
    figure = Figure((8, 3.4), layout="constrained")
    axes = figure.add_subplot()
    axes.set_title(title, loc="left")
    return figure, axes


def _with_legend(figure: Figure) -> Figure:
    figure.axes[0].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def _colour(index: int) -> str:
    return _PALETTE[index % len(_PALETTE)]


def _plain_ticks(axis: Axis) -> None:
    low, high = sorted(axis.get_view_interval())
    axis.set_major_locator(LogLocator(subs=(1,) if high > 300 * low else (1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def _name_graphs(axes: Axes, rows: list[Row]) -> None:
    names = [one_line(row.short_title) for row in rows]
    slanted = max(map(len, names)) * len(names) > 80
    axes.set_xticks(
        range(len(rows)), names, rotation=25 * slanted, ha="right" if slanted else "center"
    )
    axes.set_xlim(-0.6, len(rows) - 0.4)
