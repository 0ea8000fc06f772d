"""The page's figures of speed. Each function returns None if the setup has no data for it."""

from __future__ import annotations

import statistics

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from wbpr_bench.records.intervals import geometric_mean
from wbpr_bench.report.colours import PHASES
from wbpr_bench.report.drawing import STYLE, name_graphs, plain_ticks
from wbpr_bench.report.markup import speedup
from wbpr_bench.report.setups import LAYOUTS, Row, Setup
from wbpr_bench.report.standings import Standings
from wbpr_bench.support.escaping import one_line

_PHASES = ("layout", "upload", "kernels", "global_relabel")


@rc_context({**STYLE, "font.size": 11})
def overall(standings: Standings) -> Figure:
    """Each solver's cost over the leader's. It is small enough to be read on a phone."""
    leader, measure = standings.leader, "Steps" if standings.is_counted else "Time"
    figure = Figure((6, 1.1 + 0.36 * (1 + len(standings.ratios))), layout="constrained")
    axes = figure.add_subplot(xscale="log")
    axes.set_title(one_line(f"{measure} relative to {leader}: shorter is better"), loc="left")
    dots = {leader: [], **{v: [r.value for r in each] for v, each in standings.ratios.items()}}
    values = [1.0, *(value for each in dots.values() for value in each)]
    start, labels = 0.6 * min(values), []
    for place, variant in enumerate(dots):
        ratios = standings.ratios.get(variant)
        mean = geometric_mean(ratios).value if ratios else 1.0 if variant == leader else start
        axes.barh(place, mean - start, 0.7, start, color=standings.setup.colours[variant])
        axes.plot(dots[variant], [place] * len(dots[variant]), "o", mfc="white", mec="0.2", ms=4.5)
        coverage = standings.coverage(variant) if ratios else ""
        labels.append(f"{speedup(mean).text}{coverage}" if mean != start else "no answer")
    axes.axvline(1, color="0.5", linewidth=0.8, zorder=0)
    axes.set(xlim=(start, 1.4 * max(values)), ylim=(len(dots) - 0.5, -0.5))
    axes.set_yticks(range(len(dots)), list(map(one_line, dots)))
    means = axes.secondary_yaxis("right")
    means.set_yticks(range(len(dots)), labels)
    means.spines["right"].set_visible(False)
    for each in (axes, means):
        each.tick_params("y", length=0)
    plain_ticks(axes.xaxis)
    return figure


@rc_context(STYLE)
def peer_speedups(setup: Setup) -> Figure | None:
    rows, ours = [row for row in setup.rows if row.best_peer()], setup.ranked(setup.contenders)
    if setup.device == "sim" or not rows or not ours:
        return None
    figure, axes = _single(f"Speed over the best peer: {setup.title}")
    for index, variant in enumerate(ours):
        leads = [row.ratio(row.best_peer() or "", variant, "solve_ms") for row in rows]
        ratios = np.array([lead and lead.value for lead in leads], float)
        places = np.arange(len(rows)) + 0.8 * (index - (len(ours) - 1) / 2) / len(ours)
        axes.bar(
            places,
            ratios - 1,
            0.7 / len(ours),
            bottom=1,
            label=variant,
            color=setup.colours[variant],
        )
        for place, row in zip(places, rows, strict=True):
            status = row.records[variant].status if variant in row.records else "ok"
            if status != "ok":  # No bar would look like a tie.
                axes.text(place, 1, status, rotation=90, ha="center", va="bottom", size=7)
    axes.set(yscale="log", ylabel="Best peer's time over ours")
    axes.axhline(1, color="black", linewidth=0.8)
    plain_ticks(axes.yaxis)
    name_graphs(axes, rows)
    return _with_legend(figure)


@rc_context(STYLE)
def performance_profile(setup: Setup) -> Figure | None:
    """Dolan and Moré's: the share of graphs on which a variant is within a factor of the best."""
    variants = setup.ranked(setup.comparable)
    # A variant that was never tried on a graph has not failed on it.
    rows = [row for row in setup.rows if row.value and set(variants) <= set(row.records)]
    costs = np.array(
        [[row.measured(v, setup.ranked_by) or np.inf for v in variants] for row in rows]
    )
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
        style = "--" if variant in setup.peers else "-"
        axes.step(
            [1, *solved, end],
            shares,
            style,
            where="post",
            label=one_line(variant),
            color=setup.colours[variant],
        )
    axes.set(xscale="log", xlabel="Within this factor of the best", ylabel="Share of the graphs")
    plain_ticks(axes.xaxis)
    return _with_legend(figure)


@rc_context(STYLE)
def phases(setup: Setup) -> Figure | None:
    """Where each variant's time goes, summed over the graphs. On `sim`, where its steps go."""
    variants = setup.own
    # Only graphs that every variant solved, so that the bars are sums of the same things.
    variants = [v for v in variants if any(row.measured(v) for row in setup.rows)]
    rows = [row for row in setup.rows if all(map(row.measured, variants))]
    if not rows or not variants:
        return None
    parts = [[_parts(row, variant) for row in rows] for variant in variants]
    figure, axes = _single(f"Cost by phase, over {len(rows)} graphs: {setup.title}")
    start = np.zeros(len(variants))
    for name in parts[0][0]:
        totals = [sum(part[name] for part in of_variant) for of_variant in parts]
        if any(totals):
            axes.barh(
                list(map(one_line, variants)),
                totals,
                left=start,
                label=name.replace("_", " "),
                color=PHASES[name][0],
                hatch=PHASES[name][1],
                edgecolor="0.35",
                linewidth=0.5,
            )
        start += totals
    axes.invert_yaxis()
    axes.set_xlabel(setup.unit)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    return _with_legend(figure)


def _parts(row: Row, variant: str) -> dict[str, float]:
    """A variant's cost on one graph, by phase."""
    record = row.records[variant]
    if record.device == "sim":
        kernels = row.measured(variant, "kernel_steps") or 0
        return {
            "kernels": kernels,
            "global_relabel": (row.measured(variant, "steps") or 0) - kernels,
        }
    spent = {
        phase: statistics.median(sample.phases.get(phase, 0) for sample in record.samples)
        for phase in (*_PHASES, "flow_recovery")
    }
    recovery = spent.pop("flow_recovery")
    rest = max(0, (row.measured(variant, "solve_ms") or 0) - sum(spent.values()))
    return spent | {
        "host loop" if record.solver.on_device else "solver": rest,
        "flow recovery (off the clock)": recovery,
    }


@rc_context(STYLE)
def speedup_by_skew(setup: Setup) -> Figure | None:
    points = {
        layout: [
            (row.graph["skew"], x.value) for row in setup.rows if (x := row.vc_speedup(layout))
        ]
        for layout in LAYOUTS
    }
    if not any(points.values()):
        return None
    shown = sum(any(map(row.vc_speedup, LAYOUTS)) for row in setup.rows)
    figure, axes = _single(
        f"TC over VC in {setup.unit}, {shown} of {len(setup.rows)} graphs: {setup.title}"
    )
    for (layout, pairs), style in zip(points.items(), ("o", "x"), strict=True):
        skews, speedups = np.reshape(pairs, (-1, 2)).T
        axes.plot(skews, speedups, style, color="0.3", fillstyle="none", label=layout.upper())
    axes.axhline(1, color="0.75", linewidth=0.8, zorder=0)
    axes.set(
        yscale="log", xlabel="Standard deviation of the degrees over their mean", ylabel="TC / VC"
    )
    plain_ticks(axes.yaxis)
    return _with_legend(figure)


def _single(title: str) -> tuple[Figure, Axes]:
    figure = Figure((8, 3.4), layout="constrained")
    axes = figure.add_subplot()
    axes.set_title(title, loc="left")
    return figure, axes


def _with_legend(figure: Figure) -> Figure:
    figure.axes[0].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure
