"""Edge lists as CSV, TSV or blank-separated text, with any names and an optional capacity."""

from __future__ import annotations

import re

from wbpr_bench.formats.columns import Columns, Dialect, scan
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.formats.sniffing import HEADS, TAILS, Shape, is_number, role_name, sniff
from wbpr_bench.formats.text import Text

# In order of preference.
_CAPACITIES = ("capacity|capacities|cap|maxcapacity|maxflow|upper", "weight|bandwidth|value|w|c")
_NOT_CAPACITIES = re.compile(r"|.*(time|date|stamp).*|u?n?i?x?ts|year|sign|index|key|unnamed0")


def read(text: Text, options: ReadOptions, names: bool = True) -> Columns:
    """With `names` off, every id must be a whole number."""
    shape = sniff(text, options)
    tail, head = _ends(text, shape, options)
    capacity = _capacity(text, shape, options, (tail, head))
    data = [row.fields for row in shape.rows if not row.commented]
    numbered = all("".join(f[tail : tail + 1] + f[head : head + 1]).isdigit() for f in data)
    dialect = Dialect(
        separator=shape.separator,
        comments="#%",
        spaced_comments=not numbered,
        tail=tail,
        head=head,
        capacity=capacity,
        # Between blanks, a missing field would shift the others.
        min_fields=shape.width if shape.separator == " " else max(tail, head, capacity) + 1,
        max_fields=shape.width,
        words=names,
    )
    columns = scan(text, shape.rows[0].number - 1, dialect, options)
    if shape.header and not options.header and capacity < 0:
        titles = {shape.header.fields[tail], shape.header.fields[head]}
        if titles & set(columns.words) and not shape.header.commented:
            raise text.error(
                shape.header.number,
                "is this row a header, though it names a vertex? Pass --header or --no-header",
            )
    return columns


def _titles(shape: Shape) -> list[str]:
    return shape.header.fields if shape.header else []


def _column(text: Text, shape: Shape, wanted: str) -> int:
    titles = [title.lower() for title in _titles(shape)]
    wanted = wanted.strip()
    if wanted.lower() in titles:
        return titles.index(wanted.lower())
    if re.fullmatch("[0-9]{1,6}", wanted) and 1 <= int(wanted) <= shape.width:
        return int(wanted) - 1
    known = f"{', '.join(map(repr, _titles(shape)[:10]))} or " if titles else ""
    raise text.error(None, f"there is no column {wanted!r}; give {known}1 to {shape.width}")


def _ends(text: Text, shape: Shape, options: ReadOptions) -> tuple[int, int]:
    if options.columns is not None:
        ends = [_column(text, shape, name) for name in options.columns.split(",")]
        if len(set(ends)) != 2 or len(ends) != 2:
            raise text.error(None, "--columns takes two different columns, as TAIL,HEAD")
        return ends[0], ends[1]
    if not shape.header:
        return 0, 1
    roles = list(map(role_name, shape.header.fields))
    tails, heads = (
        [i for i, role in enumerate(roles) if role in known] for known in (TAILS, HEADS)
    )
    if len(tails) == len(heads) == 1:
        return tails[0], heads[0]
    # Unknown names are taken in order, unless something shows that order to be in doubt.
    misplaced = any(re.fullmatch("|".join(_CAPACITIES), role) for role in roles[:2])
    if (
        shape.width > 3
        or misplaced
        or set(tails) - {0}
        or set(heads) - {1}
        or not shape.header.fields[0]
    ):
        raise text.error(
            shape.header.number,
            "cannot tell which columns are an arc's ends; pass --columns TAIL,HEAD",
        )
    return 0, 1


def _capacity(text: Text, shape: Shape, options: ReadOptions, ends: tuple[int, int]) -> int:
    if options.capacity == "none" or options.problem == "matching":
        return -1
    if options.capacity is not None:
        return _column(text, shape, options.capacity)
    others = [column for column in range(shape.width) if column not in ends]
    roles = dict(enumerate(map(role_name, _titles(shape))))
    cells = {
        column: [
            row.fields[column]
            for row in shape.rows
            if len(row.fields) > column and not row.commented
        ]
        for column in others[:100]
    }
    line = (shape.header or shape.rows[0]).number
    remedy = "pass --capacity COLUMN or --capacity none"
    for names in _CAPACITIES:
        named = [column for column in others if re.fullmatch(names, roles.get(column, ""))]
        if len(named) > 1:
            raise text.error(line, f"more than one column may be the capacity; {remedy}")
        if named:
            return named[0]
    if shape.header:
        for column, values in cells.items():
            if any(map(is_number, values)) and not _NOT_CAPACITIES.fullmatch(
                roles.get(column, "?")
            ):
                title = repr(_titles(shape)[column][:40]) if column in roles else column + 1
                raise text.error(line, f"is column {title} the capacity? If so or if not, {remedy}")
        return -1
    if len(others) > 1:
        raise text.error(line, f"there are {shape.width} columns and no header; {remedy}")
    if others and _look_like_times(cells[others[0]]):
        raise text.error(
            line, f"column {others[0] + 1} looks like a time, not a capacity; {remedy}"
        )
    return others[0] if others else -1


def _look_like_times(values: list[str]) -> bool:
    """Unix seconds or milliseconds from 1995 to 2033, and not all round like 1000000000."""
    stamp = re.compile(r"([89][0-9]{8}|1[0-9]{9})([0-9]{3})?")
    return all(map(stamp.fullmatch, values)) and not all(v.endswith("000000") for v in values)
