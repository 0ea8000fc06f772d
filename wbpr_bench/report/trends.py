"""Figures of cost against the launch, and against the host's threads, with a panel per graph."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from wbpr_bench.devices.contract import Launch
from wbpr_bench.report.drawing import STYLE, plain_ticks
from wbpr_bench.report.setups import Row, Setup
from wbpr_bench.support.escaping import one_line

_PANELS_ACROSS = 3
_Points = list[tuple[Setup, Row]]  # One graph under each value of the setting, in order.


def by_launch(setups: list[Setup]) -> Figure | None:
    """None unless some graph was run at several launches."""

    def size(setup: Setup) -> tuple[int, int]:
        launch = Launch.parse(str(setup.example.launch))
        return launch.warps, launch.blocks

    kernels = sorted((setup for setup in setups if setup.device != "host"), key=size)
    panels = _panels(kernels, lambda setup: setup.example.setup._replace(launch=""))
    return _figure(panels, "Launch", lambda setup: str(setup.example.launch))


def by_threads(setups: list[Setup]) -> Figure | None:
    """None unless some graph was timed with several numbers of threads."""

    def all_but_threads(setup: Setup) -> Hashable:
        key = setup.example.setup
        return key._replace(host=key.host._replace(threads=0))

    timed = sorted((s for s in setups if s.device != "sim"), key=lambda s: s.example.threads)
    panels = _panels(timed, all_but_threads)
    return _figure(panels, "Host threads", lambda setup: str(setup.example.threads))


def _panels(setups: list[Setup], shared: Callable[[Setup], Hashable]) -> list[_Points]:
    panels: defaultdict[Hashable, _Points] = defaultdict(list)
    for setup in setups:
        for row in setup.rows:
            if any(map(row.measured, setup.own)):
                panels[shared(setup), row.title, row.graph["fingerprint"]].append((setup, row))
    return [points for points in panels.values() if len(points) > 1]


@rc_context(STYLE)
def _figure(panels: list[_Points], setting: str, tick: Callable[[Setup], str]) -> Figure | None:
    if not panels:
        return None
    across = min(_PANELS_ACROSS, len(panels))
    down = math.ceil(len(panels) / across)
    figure = Figure((1.5 + 3.4 * across, 0.3 + 2.7 * down), layout="constrained")
    lines: dict[str, Line2D] = {}
    for index, points in enumerate(panels, 1):
        _draw(axes := figure.add_subplot(down, across, index), points)
        axes.set_xticks(range(len(points)), [tick(setup) for setup, _ in points])
        axes.set_xlabel(setting)
        lines |= {str(line.get_label()): line for line in axes.lines}
    figure.legend(lines.values(), list(lines), loc="outside right upper", frameon=False)
    return figure


def _draw(axes: Axes, points: _Points) -> None:
    setup, first_row = points[0]
    for variant in dict.fromkeys(v for each, _ in points for v in each.own):
        costs = [row.measured(variant) or math.nan for _, row in points]
        axes.plot(costs, "o-", label=one_line(variant), color=setup.colours[variant])
    shared = [part for part in setup.title.split(", ") if all(part in s.title for s, _ in points)]
    axes.set_title(one_line(first_row.short_title) + "\n" + ", ".join(shared), loc="left", size=8)
    axes.set(yscale="log", ylabel="Steps, not a time" if setup.device == "sim" else "Median ms")
    plain_ticks(axes.yaxis)
