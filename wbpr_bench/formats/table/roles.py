"""Decides which of a table's columns are the tail, the head, the capacity and the direction."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from wbpr_bench.formats.core import capacity
from wbpr_bench.formats.core.capacity import Field
from wbpr_bench.formats.core.doubts import Doubt
from wbpr_bench.formats.core.headings import HEADS, TAILS, capacity_rank, labels_rows, role_name
from wbpr_bench.formats.core.splitting import counts_up, is_amount
from wbpr_bench.formats.core.text import Origin, quoted
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.formats.table import lookalikes
from wbpr_bench.formats.table.arrows import ARROWS, LINKS
from wbpr_bench.formats.table.sniffing import Shape

_MAX_FIELDS = 100
_TRUE, _FALSE = ("true", "yes", "1", "t", "y"), ("false", "no", "0", "f", "n")
# The words for one-way and for two-way edges: in any column, and under particular titles.
_KINDS = (("directed",), ("undirected", "mutual", "bidirectional", "both"))
_FLAGS = {
    "directed": (_TRUE, _FALSE),
    **dict.fromkeys(("undirected", "bidirectional", "twoway"), (_FALSE, _TRUE)),
}


@dataclass(frozen=True)
class DirectionColumn:
    index: int
    one_way: tuple[str, ...]
    two_way: tuple[str, ...]


@dataclass(frozen=True)
class Roles:
    tail: int
    head: int
    capacity: int  # -1 if there is none.
    unit: str  # What follows each capacity, as in `10 MW`.
    directions: DirectionColumn | None
    doubts: list[Doubt]  # The most basic first.


def assign_roles(origin: Origin, shape: Shape, options: ReadOptions) -> Roles:
    """Returns the likeliest roles, with any doubts. It raises only if an option names no column."""
    directions = _direction_column(shape)
    ends, doubts = _ends(origin, shape, options)
    used = {*ends, *([directions.index] if directions else [])}
    used |= {column for column in range(min(shape.width, 5)) if _is_filler(shape, column)}
    if _has_row_labels(shape) and (shape.header or shape.width > 3):
        used.add(0)
    others = [column for column in range(min(shape.width, _MAX_FIELDS)) if column not in used]
    fields = [_field(shape, column) for column in others]

    chosen = None
    if options.problem == "matching":
        if options.columns is None and options.capacity is None:
            doubts += _unused_in_matching(shape, fields, ends)
    elif options.capacity is None:
        chosen, more = _guess_capacity(shape, fields)
        doubts += more + capacity.left_unused(fields, chosen, shape.line)
    elif options.capacity != "none":
        chosen = _field(shape, _column(origin, shape, options.capacity))
    unit = capacity.unit_of(chosen.cells[0]) if chosen and chosen.cells else None
    if chosen and unit and options.capacity is None:
        # With no space, it may as well be a slip, or a prefix as in 10k.
        assumed = f"the value is in units of {quoted(unit[0])}" if unit[1] else None
        doubts.append(chosen.doubt(shape.rows[0].number, assumed))
    column = -1 if chosen is None else chosen.index
    return Roles(*ends, column, unit[0] if unit else "", directions, doubts)


def column_title(shape: Shape, column: int) -> str:
    """A column's title or, if it has none, its number."""
    return (shape.titles[column : column + 1] or [""])[0][:100] or f"column {column + 1}"


def _direction_column(shape: Shape) -> DirectionColumn | None:
    for index in range(1 if not shape.titles else 0, min(shape.width, _MAX_FIELDS)):
        cells = {cell.lower() for cell in shape.cells(index)}
        title = re.sub(r"^is|[\W_]", "", "".join(shape.titles[index : index + 1]).lower())
        choices: list[tuple[tuple[str, ...], ...]] = [_FLAGS[title]] if title in _FLAGS else []
        choices += [_KINDS] if cells & {"directed", "undirected"} or title == "direction" else []
        choices += [(ARROWS, LINKS)] if index == 1 and shape.width > 2 else []
        for one_way, two_way in choices:
            if cells and cells <= {*one_way, *two_way}:
                return DirectionColumn(index, one_way, two_way)
        if "undirected" in cells and (index > 1 or title == "type"):
            return DirectionColumn(index, *_KINDS)  # The scanner will name the row that is neither.
    return None


def _field(shape: Shape, column: int) -> Field:
    title = shape.titles[column] if column < len(shape.titles) else None
    name = f"column {quoted(title) if title else column + 1}"
    return Field(column, title, name, _option(shape, column), shape.cells(column))


def _option(shape: Shape, column: int) -> str:
    """How an option names a column: by its title, if that is one plain word of its own."""
    title = column_title(shape, column).lower()
    own = [*(other.lower() for other in shape.titles), "none"].count(title) == 1
    return title if own and re.fullmatch("[a-z][a-z0-9_]*", title) else str(column + 1)


def _column(origin: Origin, shape: Shape, wanted: str) -> int:
    """The index of the column that an option names, by title or by number."""
    titles = [title.lower() for title in shape.titles]
    wanted = wanted.strip()
    if wanted and wanted.lower() in titles:
        return titles.index(wanted.lower())
    if re.fullmatch("[0-9]{1,6}", wanted) and 1 <= int(wanted) <= shape.width:
        return int(wanted) - 1
    known = f"{', '.join(map(quoted, shape.titles[:10]))} or " if titles else ""
    raise origin.error(None, f"there is no column {quoted(wanted)}; give {known}1 to {shape.width}")


def _is_filler(shape: Shape, column: int) -> bool:
    """Whether a column holds only punctuation, such as the arrow and the colon of `a -> b : 5`."""
    cells = shape.cells(column)
    marks = all(re.fullmatch(r"[-=<>:~|\u2013\u2014\u2190-\u21ff]{1,4}", cell) for cell in cells)
    return 0 < column < shape.width - 1 and len(cells) == len(shape.data) > 0 and marks


def _has_row_labels(shape: Shape) -> bool:
    """Whether the first column has a blank title, or counts the rows under no other title."""
    if shape.width < 3:
        return False
    if shape.header and not shape.header.fields[0]:
        return True
    fitting = not shape.titles or labels_rows(shape.titles[0])
    return fitting and len(shape.data) > 1 and counts_up(shape.cells(0))


def _ends(
    origin: Origin, shape: Shape, options: ReadOptions
) -> tuple[tuple[int, int], list[Doubt]]:
    """Returns the tail's and the head's column, and any doubts about them."""
    if options.columns is not None:
        ends = [_column(origin, shape, name) for name in options.columns.split(",")]
        if len(set(ends)) != 2 or len(ends) != 2:
            raise origin.error(None, "--columns takes two different columns, as TAIL,HEAD")
        return (ends[0], ends[1]), []
    roles = list(map(role_name, shape.titles))
    tails, heads = (
        [i for i, role in enumerate(roles) if role in known] for known in (TAILS, HEADS)
    )
    if len(tails) == len(heads) == 1:
        return (tails[0], heads[0]), []
    if _is_filler(shape, 1):
        marks = set(shape.cells(1))
        if marks <= {*ARROWS, *LINKS, ":", "=", "|"}:
            return (0, 2), []
        question = f"does {quoted(shape.cells(1)[0])} point from right to left in every row"
        return (0, 2), [Doubt(shape.line, question, "--columns 3,1", "--columns 1,3")]

    # Unknown names are taken in order, unless something shows that order to be in doubt.
    first = int(bool(shape.header and not shape.header.fields[0] and shape.width > 2))
    doubts = lookalikes.doubts(shape, first, options)
    ranks = [capacity_rank(title) for title in shape.titles[first : first + 2]]
    misplaced = any(rank is not None and (rank != 1 or shape.width > 2) for rank in ranks)
    if shape.titles and (
        shape.width - first > 3
        or misplaced
        or set(tails) - {first}
        or set(heads) - {first + 1}
        or not shape.titles[first]
    ):
        a, b = [i for i in range(first, shape.width + 2) if not _may_be_capacity(shape, i)][:2]
        a, b = (a, b) if b < shape.width else (0, 1)
        question = f"are {_field(shape, a).shown} and {_field(shape, b).shown} an arc's ends"
        doubts.append(
            Doubt(shape.line, question, f"--columns {a + 1},{b + 1}", "--columns TAIL,HEAD")
        )
    return (first, first + 1), doubts


def _may_be_capacity(shape: Shape, column: int) -> bool:
    return column < len(shape.titles) and capacity_rank(shape.titles[column]) is not None


def _guess_capacity(shape: Shape, fields: list[Field]) -> tuple[Field | None, list[Doubt]]:
    if any(field.title is not None for field in fields):
        return capacity.by_title(fields, shape.line)
    if not fields:
        return None, []
    field = next((field for field in fields if field.is_numeric), None)
    if field is None:
        question = f"{fields[0].shown} holds no numbers: is every capacity 1"
        return None, [Doubt(shape.line, question, "--capacity none", "")]
    doubt = field.doubt(shape.line)
    if fields[1:]:
        reason = f"there are {shape.width} columns and no header"
    elif _look_like_times(field.cells):
        reason = f"{field.shown} looks like a time"
    elif field.index == 0 and _has_row_labels(shape):
        return field, [
            field.doubt(shape.line, "numbers that count the rows are read as capacities")
        ]
    else:
        return field, []
    return None, [replace(doubt, question=f"{reason}: {doubt.question}")]


def _unused_in_matching(shape: Shape, fields: list[Field], ends: tuple[int, int]) -> list[Doubt]:
    unused = [field for field in fields if field.cells]
    if not unused:
        return []
    question = f"are {' and '.join(_field(shape, end).shown for end in ends)} the two sides"
    settled = f"--columns {ends[0] + 1},{ends[1] + 1}"
    named = any(not all(map(is_amount, field.cells)) for field in unused)
    other = "--columns LEFT,RIGHT" if named or not shape.titles else ""
    return [Doubt(shape.line, question, settled, other, capacity.not_used(unused))]


def _look_like_times(values: list[str]) -> bool:
    """Unix seconds or milliseconds from 1995 to 2033, and not all round like 1000000000."""
    stamp = re.compile(r"([89][0-9]{8}|1[0-9]{9})([0-9]{3})?")
    return all(map(stamp.fullmatch, values)) and not all(v.endswith("000000") for v in values)
