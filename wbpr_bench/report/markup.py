"""A table, and its forms in Markdown, LaTeX and CSV. Each form escapes users' text."""

from __future__ import annotations

import csv
import io
import math
import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from wbpr_bench.records.intervals import Ratio
from wbpr_bench.support.escaping import one_line, spreadsheet_text

_INTERVAL_ENDS = ("low", "high")
_WRAPPED = 28  # The width at which words wrap, in characters.
_PADDING = 2  # The characters between two columns.


@dataclass(frozen=True)
class Cell:
    text: str = ""
    raw: Any = None  # For CSV, where it differs from the text.
    bold: bool = False
    ratio: Ratio | None = None  # What it shows, if that is a speedup.


@dataclass(frozen=True)
class Table:
    title: str
    caption: str
    columns: dict[str, str]  # The key in CSV and in the rows, and the heading.
    rows: list[dict[str, Cell]]
    context: dict[str, Any] = field(default_factory=dict)  # Repeated on each row of CSV.
    words: tuple[str, ...] = ()  # The columns after the first that hold no numbers.

    def flush_left(self) -> list[bool]:
        return [not index or key in self.words for index, key in enumerate(self.columns)]

    def without_empty_columns(self) -> Table:
        used = {key for row in self.rows for key, cell in row.items() if cell.text}
        columns = {key: title for key, title in self.columns.items() if key in used}
        return replace(self, columns=columns or self.columns)

    def in_parts(self, most_characters: int) -> list[Table]:
        """Tables that are each about this wide at most, and that all start with the first column.

        A heading, and a column of words, can be wrapped.
        """
        widths = {}
        for (key, heading), is_words in zip(self.columns.items(), self.flush_left(), strict=True):
            longest = max((len(row.get(key, Cell()).text) for row in self.rows), default=0)
            word = min(_WRAPPED, max(map(len, heading.split()), default=0))
            widths[key] = _PADDING + max(word, min(_WRAPPED, longest) if is_words else longest)
        first, *others = self.columns
        parts = [[first]]
        for key in others:
            if sum(map(widths.__getitem__, [*parts[-1], key])) > most_characters:
                parts.append([first])
            parts[-1].append(key)
        return [self] if len(parts) == 1 else list(map(self._part, parts))

    def _part(self, keys: list[str]) -> Table:
        """These columns, without the rows that have nothing after the first."""
        rows = [row for row in self.rows if any(row.get(key, Cell()).text for key in keys[1:])]
        return replace(self, columns={key: self.columns[key] for key in keys}, rows=rows)

    def grid(self) -> list[list[Cell]]:
        return [[row.get(key, Cell()) for key in self.columns] for row in self.rows]


def number(value: float | None, suffix: str = "", bold: bool = False) -> Cell:
    if value is None:
        return Cell()
    places = 2
    if abs(value) >= 100 or (value == int(value) and not suffix):
        places = 0
    elif 0 < abs(value) < 0.01:  # Two significant digits, so that it does not read as zero.
        places = 1 - math.floor(math.log10(abs(value)))
    return Cell(f"{value:,.{places}f}{suffix}", int(value) if value == int(value) else value, bold)


def cost(value: float | None, is_bound: bool) -> Cell:
    """A median. If it is only an upper bound, the text says so."""
    cell = number(value)
    return replace(cell, text=f"< {cell.text}") if is_bound and cell.text else cell


def speedup(ratio: Ratio | float | None) -> Cell:
    """Such as "1.50x [1.41, 1.62]". In CSV, the interval has two columns of its own."""
    if not ratio:
        return Cell()
    ratio = ratio if isinstance(ratio, Ratio) else Ratio(ratio)
    cell = replace(number(ratio.value, "x"), ratio=ratio)
    if ratio.undecided:
        return replace(cell, text="tie")
    if not (interval := ratio.interval):
        return cell
    low, high = (number(end, "x").text.removesuffix("x") for end in interval)
    return replace(cell, text=f"{cell.text} [{low}, {high}]")


def markdown(tables: list[Table]) -> str:
    def escape(text: str) -> str:
        return (
            re.sub(r"[\\`*_\[\]|~$#!]", r"\\\g<0>", one_line(text))
            .replace("&", "&amp;")
            .replace("<", "&lt;")
        )

    lines = []
    for table in map(Table.without_empty_columns, tables):
        rows = [
            [f"**{escape(c.text)}**" if c.bold else escape(c.text) for c in row]
            for row in table.grid()
        ]
        rule = [":--" if left else "--:" for left in table.flush_left()]
        lines += [f"## {escape(table.title)}", "", escape(table.caption), ""]
        lines += [
            f"| {' | '.join(row)} |" for row in (map(escape, table.columns.values()), rule, *rows)
        ]
        lines.append("")
    return "\n".join(lines) or "No graph of this kind has been run.\n"


_TEX = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}
_TEX_WIDTH = 120  # In characters. A wider table is split, so that its type stays legible.
_TEX_START = r"""% Compiles alone, or with \input in a document that loads booktabs and adjustbox.
\ifdefined\section\def\wbprend{}\else
\documentclass{article}\usepackage[landscape,margin=1cm]{geometry}\usepackage{booktabs,adjustbox}
\def\wbprend{\end{document}}\begin{document}\fi
"""


def latex(tables: list[Table]) -> str:
    def escape(text: str) -> str:
        # pdfLaTeX stops at most characters outside Western European letters.
        return "".join(
            _TEX.get(c, c)
            if c.isascii() or ("À" <= c <= "ÿ" and c not in "ÐÞðþ")
            else f"U+{ord(c):04X}"
            for c in one_line(text)
        )

    def line(cells: Iterable[Cell]) -> str:
        return (
            " & ".join(rf"\textbf{{{escape(c.text)}}}" if c.bold else escape(c.text) for c in cells)
            + r" \\"
        )

    def heading(text: str, is_left: bool) -> str:
        wrapped = textwrap.wrap(text, 12, break_long_words=False, break_on_hyphens=False)
        first, *rest = map(escape, wrapped or [""])
        stacked = r"\\".join([first, *rest])
        return rf"\shortstack[{'rl'[is_left]}]{{{stacked}}}" if rest else first

    lines = [_TEX_START]
    for whole in tables:
        title = re.sub(r"^Table \d: (.)", lambda match: match[1].upper(), whole.title)
        caption = f"{title}. {whole.caption}"
        for table in whole.without_empty_columns().in_parts(_TEX_WIDTH):
            sides = table.flush_left()
            lines += [
                r"\begin{table*}[htbp]\centering",
                rf"\caption{{{escape(caption)}}}",
                r"\begin{adjustbox}{max width=\textwidth}",
                rf"\begin{{tabular}}{{{''.join('rl'[left] for left in sides)}}}\toprule",
                " & ".join(map(heading, table.columns.values(), sides)) + r" \\ \midrule",
                *map(line, table.grid()),
                r"\bottomrule\end{tabular}\end{adjustbox}\end{table*}",
            ]
            caption = f"{title}, continued."
    return "\n".join(
        [*lines, *["No graph of this kind has been run."] * (not tables), "\\wbprend\n"]
    )


def tables_csv(tables: list[Table]) -> str:
    rows = [_csv_values(row) | table.context for table in tables for row in table.rows]
    keys = [
        key for part in ("columns", "context") for table in tables for key in getattr(table, part)
    ]
    keys += [
        f"{key}_{end}"
        for key in keys
        for end in _INTERVAL_ENDS
        if any(f"{key}_{end}" in row for row in rows)
    ]
    return rows_csv(list(dict.fromkeys(keys)) or ["graph"], rows)


def _csv_values(row: dict[str, Cell]) -> dict[str, Any]:
    values = {key: cell.text if cell.raw is None else cell.raw for key, cell in row.items()}
    for key, cell in row.items():
        interval = cell.ratio and cell.ratio.interval
        values |= {
            f"{key}_{end}": x for end, x in zip(_INTERVAL_ENDS, interval or (), strict=False)
        }
    return values


def rows_csv(keys: list[str], rows: Iterable[dict[str, Any]]) -> str:
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    lines: list[list[Any]] = [keys, *([row.get(key) for key in keys] for row in rows)]
    for cells in lines:
        writer.writerow(spreadsheet_text(one_line(c)) if isinstance(c, str) else c for c in cells)
    return output.getvalue()
