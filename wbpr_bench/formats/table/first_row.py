"""Checks whether the first row of a table is really an edge, or a header with unknown titles."""

from __future__ import annotations

import re

import numpy as np

from wbpr_bench.formats.core.columns import Columns
from wbpr_bench.formats.core.doubts import Doubt
from wbpr_bench.formats.core.headings import names_a_kind
from wbpr_bench.formats.core.splitting import is_number, is_whole
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.formats.table.arrows import ARROWS, LINKS
from wbpr_bench.formats.table.sniffing import Shape

_MANY = 30  # Among this many rows, the only odd one is unlikely to be first by chance.
_AS_EDGE = "read as an edge"


def doubts(
    shape: Shape, ends: tuple[int, int], columns: Columns, options: ReadOptions
) -> list[Doubt]:
    found = [
        Doubt(row.number, "is that right", "--no-header", "", "skipped as a title")
        for row in shape.above
        if not row.commented
    ][:1]
    rows = [[fields[end] for end in ends] for fields in shape.data if len(fields) > max(ends)]
    if len(rows) < 2 or set(shape.data[0][1:2]) & {*ARROWS, *LINKS}:
        return found
    if shape.separator != " " and shape.data[0] == list(map(str, range(shape.width))):
        suspect, sure = _numbered_titles(shape)
    elif all(map(is_number, rows[0])) or options.terminals & set(rows[0]):
        return found
    else:
        suspect = _first_row_is_isolated(columns)
        # An edge that touches no other changes no flow.
        sure = suspect and options.problem == "matching" and _first_row_differs(rows, columns)
    if suspect:
        assumed = None if sure else _AS_EDGE
        found.append(Doubt(shape.line, "is this row a header", "--header", "--no-header", assumed))
    return found


def _numbered_titles(shape: Shape) -> tuple[bool, bool]:
    """Returns whether a row 0,1,2 may be pandas' titles for unnamed columns, and whether it must
    be."""
    rest = shape.data[1:]
    below = [[fields[i] for fields in rest if len(fields) > i] for i in range(min(shape.width, 3))]
    if any(cells and not any(map(is_number, cells)) for cells in below):
        return True, True
    if len(rest) > 2 and any(cells and not any(map(is_whole, cells)) for cells in below):
        return True, True
    pairs = [tuple(map(int, f[:2])) for f in shape.data if all(map(is_whole, f[:2]))]
    return shape.width > 2 or pairs != sorted(set(pairs)), False


def _first_row_is_isolated(columns: Columns) -> bool:
    """Whether neither name in the first row occurs in any other row."""
    names = (columns.tails[0], columns.heads[0])
    return not any((side[1:] == n).any() for side in (columns.tails, columns.heads) for n in names)


def _first_row_differs(rows: list[list[str]], columns: Columns) -> bool:
    """Whether the first row's names look like titles, or are spelt unlike all the others."""
    first, *rest = rows
    kinds = [all(map(names_a_kind, row)) for row in rows]
    if kinds[0] and 2 * sum(kinds[1:]) < len(rest):
        return True
    patterns = [{_pattern(row[side]) for row in rest} for side in (0, 1)]
    if len(rest) > 1 and all(
        len(seen) == 1 and _pattern(name) not in seen
        for name, seen in zip(first, patterns, strict=True)
    ):
        return True
    worded = (columns.tails < 0) & (columns.heads < 0)
    if len(worded) < _MANY or not worded.all():
        return False
    uses = np.bincount(~np.append(columns.tails, columns.heads))
    return bool(np.count_nonzero(uses[~columns.tails] + uses[~columns.heads] == 2) == 1)


def _pattern(name: str) -> tuple[bool, ...]:
    return name[:1].isupper(), name.isupper(), bool(re.search("[0-9]", name))
