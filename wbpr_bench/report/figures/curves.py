"""The figures of lines and points. Each function gives the panels of one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from itertools import accumulate
from typing import Any

from wbpr_bench.devices.contract import Launch
from wbpr_bench.report.figures.drawing import Panel, Series
from wbpr_bench.report.setups import LAYOUTS, Row, Setup

_MOST_MARKS = 24


def convergence(setups: list[Setup]) -> Iterator[Panel]:
    for setup in setups:
        for row in setup.rows:
            records = ((v, row.records[v]) for v in setup.labels.in_order(row.records))
            traces = {variant: record.trace for variant, record in records if record.trace}
            title, delivered, active = f"{row.short_title}: {setup.title}", [], []
            for variant, trace in traces.items():
                marked = [i for i, count in enumerate(trace["global_relabels"]) if count]
                marked = marked[:: -(-len(marked) // _MOST_MARKS) or 1]
                costs = list(accumulate(trace["cost"]))
                amounts = list(map(float, trace["delivered"]))
                delivered.append(Series(variant, costs, amounts, marked=marked))
                active.append(Series(variant, trace["round"], trace["active"], marked=marked))
            clock = "Clock ticks" + (" in the model, not a time" if setup.device == "sim" else "")
            yield Panel(title, clock, "Flow delivered", delivered, "steps-post", ("log", "linear"))
            yield Panel(title, "Round", "Active vertices", active, scales=("log", "linear"))


def performance_profile(setups: list[Setup]) -> Iterator[Panel]:
    """Dolan and Moré's: the share of graphs on which a variant is within a factor of the best."""
    for setup in setups:
        variants = setup.ranked(setup.comparable)
        # A variant that was never tried on a graph has not failed on it.
        rows = [row for row in setup.rows if set(variants) <= set(row.records)]
        costs = [{v: cost for v in variants if (cost := setup.cost(row, v))} for row in rows]
        costs = list(filter(None, costs))
        if len(variants) < 2 or not costs:
            continue
        ratios = {v: sorted(c[v] / min(c.values()) for c in costs if v in c) for v in variants}
        end, series = 1.3 * max(max(own, default=1) for own in ratios.values()), []
        for variant, own in ratios.items():
            shares = [solved / len(costs) for solved in (*range(len(own) + 1), len(own))]
            series.append(Series(variant, [1, *own, end], shares, marked=range(1, len(own) + 1)))
        x_label = f"Within this factor of the best, in {setup.ranked_unit}"
        y_label = f"Share of the graphs ({len(costs)})"
        yield Panel(setup.title, x_label, y_label, series, "steps-post", ("log", "linear"))


def by_parameter(setups: list[Setup]) -> Iterator[Panel]:
    """A line for each graph. Any other parameters take their best values at each point."""
    for setup in setups:
        for solver, variants in setup.settings().items():
            given = {variant: setup.examples[variant].solver.parameters for variant in variants}
            for name in dict.fromkeys(name for own in given.values() for name in own):
                alike: defaultdict[Any, list[str]] = defaultdict(list)
                for variant, own in given.items():
                    alike[own.get(name, "default")].append(variant)
                if len(alike) > 1:
                    series = [_least_costs(setup, row, alike) for row in setup.rows]
                    title = f"{solver}: {setup.title}"
                    yield Panel(title, name, setup.cost_label, series, scales=("named", "log"))


def _least_costs(setup: Setup, row: Row, variants_at: dict[Any, list[str]]) -> Series:
    costs = ([setup.cost(row, variant) for variant in own] for own in variants_at.values())
    least = [min(filter(None, own), default=None) for own in costs]
    return Series(row.short_title, list(variants_at), least)


def by_size(setups: list[Setup]) -> Iterator[Panel]:
    """Lines for each family that was generated in three or more sizes, or else points."""
    for setup in setups:
        rows = sorted(setup.rows, key=lambda row: row.graph["arcs"])
        families = {
            family: own
            for family in dict.fromkeys(row.graph.get("family") for row in rows)
            if family and _sizes(own := [r for r in rows if r.graph.get("family") == family]) > 2
        }
        for family, own in (families or ({"": rows} if _sizes(rows) > 1 else {})).items():
            arcs, names = [row.graph["arcs"] for row in own], [row.title for row in own]
            series = [
                Series(v, arcs, [setup.cost(row, v) for row in own], names) for v in setup.own
            ]
            title = f"{family}: {setup.title}" if family else setup.title
            yield Panel(title, "Arcs", setup.cost_label, series, "default" if family else None)


def _sizes(rows: list[Row]) -> int:
    return len({row.graph["arcs"] for row in rows})


def by_launch(setups: list[Setup]) -> Iterator[Panel]:
    def size(setup: Setup) -> tuple[int, int]:
        launch = Launch.parse(str(setup.example.launch))
        return launch.warps, launch.blocks

    kernels = sorted((setup for setup in setups if setup.device != "host"), key=size)
    return _by_setting(kernels, "launch", lambda setup: setup.example.setup._replace(launch=""))


def by_threads(setups: list[Setup]) -> Iterator[Panel]:
    def all_but_threads(setup: Setup) -> Hashable:
        key = setup.example.setup
        return key._replace(host=key.host._replace(threads=0))

    timed = sorted((s for s in setups if s.device != "sim"), key=lambda s: s.example.threads)
    return _by_setting(timed, "threads", all_but_threads)


def _by_setting(
    setups: list[Setup], setting: str, rest: Callable[[Setup], Hashable]
) -> Iterator[Panel]:
    """A panel for each graph that was run in several setups which differ only in this."""
    alike: defaultdict[Hashable, list[tuple[Setup, Row]]] = defaultdict(list)
    for setup in setups:
        for row in setup.rows:
            if any(map(row.measured, setup.own)):
                alike[rest(setup), row.title, row.graph["fingerprint"]].append((setup, row))
    for points in (points for points in alike.values() if len(points) > 1):
        (first, row), values = points[0], [getattr(setup.example, setting) for setup, _ in points]
        series = [
            Series(variant, values, [setup.cost(own, variant) for setup, own in points])
            for variant in dict.fromkeys(v for setup, _ in points for v in setup.own)
        ]
        shared = [
            part for part in first.title.split(", ") if all(part in s.title for s, _ in points)
        ]
        title = f"{row.short_title}: {', '.join(shared)}"
        yield Panel(title, setting.capitalize(), first.cost_label, series, scales=("named", "log"))


def against_paper(setups: list[Setup]) -> Iterator[Panel]:
    for setup in setups:
        real = replace(setup, rows=[row for row in setup.papers_rows() if not row.is_stand_in])
        panel = _speedups(real, "TC/VC as printed", lambda row, i: row.printed["speedups"][i])
        yield replace(panel, guides=[((1, 1), (2, 2))], names_points=True)


def by_skew(setups: list[Setup]) -> Iterator[Panel]:
    for setup in setups:
        x_label = "Standard deviation of the degrees over their mean"
        panel = _speedups(setup, x_label, lambda row, _: row.graph["skew"])
        yield replace(panel, scales=("linear", "log"), guides=[((0, 1), (1, 1))])


def _speedups(setup: Setup, x_label: str, x_of: Callable[[Row, int], float]) -> Panel:
    """A point for each graph and layout. `x_of` takes the layout's number."""
    series = []
    for i, layout in enumerate(LAYOUTS):
        pairs = [(row, ratio.value) for row in setup.rows if (ratio := row.vc_speedup(layout))]
        names = [row.graph["label"] or row.title for row, _ in pairs]
        xs, ys = [x_of(row, i) for row, _ in pairs], [y for _, y in pairs]
        series.append(Series(layout.upper(), xs, ys, names))
    return Panel(setup.title, x_label, f"Our TC/VC, in {setup.unit}", series, None)
