"""What the figures share: a style that suits a two-column paper, and plots of lines and points."""

from __future__ import annotations

import io
import math
import textwrap
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from matplotlib import rc_context, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerTuple
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

from wbpr_bench.report.figures.styles import Style, in_turn
from wbpr_bench.support.escaping import one_line

COLUMN, PAGE = 3.4, 7.0  # Widths in inches.
MOST_PANELS = 8  # A figure shows this many, which fit a page, and its data has them all.
# Nothing comes from the user's matplotlibrc, and names are text, never TeX.
STYLE: dict[Any, Any] = {
    **{key: rcParamsDefault[key] for key in rcParamsDefault if key != "backend"},
    "text.parse_math": False,
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # The first is like Times.
    "pdf.fonttype": 42,  # Publishers refuse the default, which is Type 3.
    **{"font.size": 8, "axes.titlesize": 8, "axes.titlelocation": "left", "legend.frameon": False},
    **{"lines.linewidth": 1, "lines.markersize": 4, "axes.linewidth": 0.6, "hatch.linewidth": 0.5},
    **{"axes.spines.top": False, "axes.spines.right": False},
}
_SIDE_BY_SIDE = {tuple: HandlerTuple(None)}  # For an entry of a legend that has two symbols.


@dataclass(frozen=True)
class Picture:
    figure: Figure
    rows: list[dict[str, Any]]  # Its data.
    caption: str


@dataclass(frozen=True)
class Series:
    label: str
    x: Sequence[Any]
    y: Sequence[float | None]
    graphs: Sequence[str] = ()  # That of each point, unless the panel has only one.
    marked: Sequence[int] | None = None  # If given, only these points get a marker.


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    joined: str | None = "default"  # Matplotlib's drawstyle, or None for points alone.
    scales: tuple[str, str] = ("log", "log")  # An x of `named` is a list of evenly spaced names.
    guides: list[tuple[tuple[float, float], tuple[float, float]]] = field(default_factory=list)
    names_points: bool = False


@rc_context(STYLE)
def encode(figure: Figure, form: str) -> bytes:
    output = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        figure.savefig(output, format=form, dpi=200)
    return output.getvalue()


def grid(titles: Sequence[str], height: float = 2.1, across: int = 2) -> tuple[Figure, list[Axes]]:
    """A figure of one column's width for one panel, and otherwise of the page's."""
    titles = titles[:MOST_PANELS]
    across = min(across, len(titles))
    down, width = math.ceil(len(titles) / across), COLUMN if len(titles) == 1 else PAGE
    figure = Figure((width, height * down), layout="constrained")
    panels = [figure.add_subplot(down, across, place) for place in range(1, len(titles) + 1)]
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(textwrap.fill(one_line(title), int(15 * width / across), max_lines=3))
    return figure, panels


def add_legend(figure: Figure, entries: Mapping[str, Any]) -> None:
    """It goes under the panels, and makes the figure taller."""
    labels, (width, height) = list(map(shortened, entries)), figure.get_size_inches()
    across = max(1, int(width / (0.55 + 0.055 * max(map(len, labels)))))
    figure.set_figheight(height + 0.16 * math.ceil(len(labels) / across))
    look: dict[str, Any] = {"ncols": across, "columnspacing": 1, "handler_map": _SIDE_BY_SIDE}
    figure.legend(entries.values(), labels, loc="outside lower center", **look)


def filled(colour: str, hatch: str) -> dict[str, Any]:
    """The properties of a bar or a box."""
    return {"facecolor": colour, "hatch": hatch, "edgecolor": "0.1", "linewidth": 0.4}


def shortened(text: str, most: int = 40) -> str:
    text = one_line(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def plain_ticks(axis: Axis) -> None:
    """For a logarithmic axis. Thousands are written as 2k, and millions as 5M."""
    low, high = sorted(axis.get_view_interval())
    span = high / low
    marks = (1,) if span > 100 else (1, 2, 5) if span > 5 else (1, 1.2, 1.5, 2, 3, 4, 5, 6, 8)
    axis.set_major_locator(LogLocator(subs=marks))
    large = EngFormatter(sep="")
    axis.set_major_formatter(lambda value, _: large(value) if value >= 1000 else f"{value:g}")
    axis.set_minor_formatter(NullFormatter())


@rc_context(STYLE)
def plot(panels: Iterable[Panel], styles: Mapping[str, Style], caption: str) -> Picture | None:
    """None if there is nothing to draw. A series with no style of its own gets a spare one."""
    if not (drawn := [panel for panel in panels if any(map(_has_points, panel.series))]):
        return None
    figure, all_axes = grid([panel.title for panel in drawn])
    labels = dict.fromkeys(series.label for panel in drawn for series in panel.series)
    styles = in_turn(label for label in labels if label not in styles) | dict(styles)
    entries: dict[str, Any] = {}
    for axes, panel in zip(all_axes, drawn, strict=False):
        entries |= _draw(axes, panel, styles)
    add_legend(figure, entries)
    rows = [
        {"panel": panel.title, "series": series.label, "graph": graph, "x": x, "y": y}
        | {"x_is": panel.x_label, "y_is": panel.y_label}
        for panel in drawn
        for series in panel.series
        for x, y, graph in zip(
            series.x, series.y, series.graphs or [""] * len(series.x), strict=True
        )
    ]
    if len(drawn) > MOST_PANELS:
        caption += f" These are the first {MOST_PANELS} of {len(drawn)} panels."
    return Picture(figure, rows, caption)


def _has_points(series: Series) -> bool:
    return any(y is not None for y in series.y)


def _draw(axes: Axes, panel: Panel, styles: Mapping[str, Style]) -> dict[str, Any]:
    """Returns the line of each series."""
    lines, is_named = {}, panel.scales[0] == "named"
    for series in panel.series:
        style, xs = styles[series.label], range(len(series.x)) if is_named else series.x
        (lines[series.label],) = axes.plot(
            xs,
            [math.nan if y is None else y for y in series.y],
            color=style.colour,
            marker=style.marker,
            fillstyle="none",
            markevery=None if series.marked is None or len(xs) == 1 else list(series.marked),
            linestyle=style.dashes if panel.joined else "none",
            drawstyle=panel.joined or "default",
        )
        for graph, x, y in zip(series.graphs, xs, series.y, strict=False):
            if panel.names_points and y:
                axes.annotate(graph, (x, y), (3, 2), textcoords="offset points", size=6)
    axes.set(xscale="linear" if is_named else panel.scales[0], yscale=panel.scales[1])
    axes.set(xlabel=one_line(panel.x_label), ylabel=panel.y_label)
    for one, other in panel.guides:
        axes.axline(one, other, color="0.7", linewidth=0.6, zorder=0)
    for axis, scale in zip((axes.xaxis, axes.yaxis), panel.scales, strict=True):
        if scale == "log":
            plain_ticks(axis)
    if is_named:
        names = [shortened(str(name), 14) for name in panel.series[0].x]
        axes.set_xticks(range(len(names)), names, rotation=30 if len("".join(names)) > 45 else 0)
    return lines
