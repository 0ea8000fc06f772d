"""What the figures share: their style, their axes and their files."""

from __future__ import annotations

import io
import warnings
from typing import Any

from matplotlib import rc_context, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from wbpr_bench.report.setups import Row
from wbpr_bench.support.escaping import one_line

# Nothing comes from the user's matplotlibrc, and names are text, never TeX.
STYLE: dict[Any, Any] = {
    **{key: rcParamsDefault[key] for key in rcParamsDefault if key != "backend"},
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


@rc_context(STYLE)
def encode(figure: Figure, form: str) -> bytes:
    output = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(output, format=form, dpi=130)
    return output.getvalue()


def plain_ticks(axis: Axis) -> None:
    low, high = sorted(axis.get_view_interval())
    span = high / low
    marks = (1,) if span > 300 else (1, 2, 5) if span > 6 else (1, 1.2, 1.5, 2, 3, 4, 5, 6, 8)
    axis.set_major_locator(LogLocator(subs=marks))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def name_graphs(axes: Axes, rows: list[Row], notes: list[str] | None = None) -> None:
    """Each note goes under its graph's name."""
    names = [one_line(row.short_title) for row in rows]
    slanted = max(map(len, names)) * len(names) > 80
    names = list(map("\n".join, zip(names, notes, strict=True))) if notes else names
    axes.set_xticks(
        range(len(rows)), names, rotation=25 * slanted, ha="right" if slanted else "center"
    )
    axes.set_xlim(-0.6, len(rows) - 0.4)
