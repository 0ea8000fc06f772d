"""Decides which of a table's columns are the tail, the head, the capacity and the direction."""

from __future__ import annotations

import re
from dataclasses import replace

from wbpr_bench.formats.core import Dialect, Origin, ReadOptions, capacity, headings, quoted
from wbpr_bench.formats.core.capacity import Field, find_column
from wbpr_bench.formats.core.direction import file_decides
from wbpr_bench.formats.core.headings import HEADS, TAILS, capacity_rank, labels_rows, role_name
from wbpr_bench.formats.core.splitting import counts_up, is_amount
from wbpr_bench.formats.table import lookalikes
from wbpr_bench.formats.table.arrows import ARROWS, LINKS
from wbpr_bench.formats.table.sniffing import Shape

_MAX_FIELDS = 100
_TRUE, _FALSE = ("true", "yes", "1", "t", "y"), ("false", "no", "0", "f", "n")
# The words for one-way and for two-way edges: in any column, and under particular titles.
_KINDS = (("directed",), ("undirected", "mutual", "bidirectional", "both"))
_FLAGS = dict.fromkeys(("undirected", "bidirectional", "twoway"), (_FALSE, _TRUE))
_FLAGS["directed"] = (_TRUE, _FALSE)
_PUNCTUATION = re.compile(r"[-=<>:~|\u2013\u2014\u2190-\u21ff]{1,4}")
# Unix seconds or milliseconds from 1995 to 2033.
_TIME = re.compile(r"([89][0-9]{8}|1[0-9]{9})([0-9]{3})?")


def assign(origin: Origin, shape: Shape, options: ReadOptions) -> tuple[Dialect, bool]:
    """Returns how to scan the rows, and whether a column gives each edge's direction."""
    dialect = _with_direction(shape, Dialect(shape.separator, "#%", max_fields=shape.width))
    tail, head = ends = _ends(origin, shape, options)
    used = {*ends, dialect.direction, *(c for c in range(1, 5) if _is_filler(shape, c))}
    used |= {0} if _has_row_labels(shape) and (shape.header or shape.width > 3) else set()
    others = [_field(shape, c) for c in range(min(shape.width, _MAX_FIELDS)) if c not in used]

    chosen = None
    if options.capacity not in (None, "none"):
        chosen = _field(shape, find_column(origin, shape.titles, shape.width, options.capacity))
    if options.problem == "matching":
        chosen, unused = None, [field for field in others if field.cells]
        if unused and options.columns is None and options.capacity is None:
            question = f"are {' and '.join(_field(shape, end).shown for end in ends)} the two sides"
            numeric = shape.titles and all(all(map(is_amount, field.cells)) for field in unused)
            answers = f"--columns {tail + 1},{head + 1}", "" if numeric else "--columns LEFT,RIGHT"
            origin.ask(shape.line, question, *answers, capacity.not_used(unused))
    elif options.capacity is None:
        chosen = _guess_capacity(origin, shape, others)
    unit, spaced = (chosen and chosen.cells and capacity.unit_of(chosen.cells[0])) or ("", False)
    if chosen and unit and options.capacity is None:
        # With no space, it may as well be a slip, or a prefix as in 10k.
        assumed = f"the value is in units of {quoted(unit)}" if spaced else None
        capacity.ask_which(origin, shape.rows[0].number, [chosen], assumed)

    column = chosen.index if chosen else -1
    numbered = all("".join(f[tail : tail + 1] + f[head : head + 1]).isdigit() for f in shape.data)
    followed = dialect.direction not in ends and file_decides(options)
    return replace(
        dialect,
        spaced_comments=not numbered,
        tail=tail,
        head=head,
        capacity=column,
        unit=unit,
        # Between blanks, a missing field would shift the others.
        min_fields=shape.width if shape.separator == " " else max(tail, head, column) + 1,
        direction=dialect.direction if followed else -1,
    ), dialect.direction >= 0


def _with_direction(shape: Shape, dialect: Dialect) -> Dialect:
    for index in range(0 if shape.titles else 1, min(shape.width, _MAX_FIELDS)):
        cells = {cell.lower() for cell in shape.cells(index)}
        title = re.sub(r"^is|[\W_]", "", shape.title(index).lower())
        choices: list[tuple[tuple[str, ...], ...]] = [_FLAGS[title]] if title in _FLAGS else []
        choices += [_KINDS] if cells & {"directed", "undirected"} or title == "direction" else []
        choices += [(ARROWS, LINKS)] if index == 1 and shape.width > 2 else []
        # If some other word is among these, the scanner will name its row.
        sure = "undirected" in cells and (index > 1 or title == "type")
        for one_way, two_way in [_KINDS] if sure else choices:
            if sure or (cells and cells <= {*one_way, *two_way}):
                return replace(dialect, direction=index, one_way=one_way, two_way=two_way)
    return dialect


def _field(shape: Shape, column: int) -> Field:
    """An option names a column by its title only if that is one plain word of its own."""
    title, word = shape.title(column), shape.title(column).lower()
    own = [*map(str.lower, shape.titles), "none"].count(word) == 1
    option = word if own and re.fullmatch("[a-z][a-z0-9_]{0,99}", word) else str(column + 1)
    shown = f"column {quoted(title) if title else column + 1}"
    return Field(column, title, shown, option, shape.cells(column))


def _is_filler(shape: Shape, column: int) -> bool:
    """Whether an inner column holds only punctuation, such as the arrow of `a -> b : 5`."""
    cells = shape.cells(column) if column < shape.width - 1 else []
    return len(cells) == len(shape.data) > 0 and all(map(_PUNCTUATION.fullmatch, cells))


def _has_row_labels(shape: Shape) -> bool:
    """Whether the first column has a blank title, or counts the rows under no other title."""
    counting = len(shape.data) > 1 and counts_up(shape.cells(0))
    fitting = not shape.titles or labels_rows(shape.titles[0])
    return shape.has_blank_corner or (shape.width > 2 and fitting and counting)


def _ends(origin: Origin, shape: Shape, options: ReadOptions) -> tuple[int, int]:
    if options.columns is not None:
        names = options.columns.split(",")
        ends = [find_column(origin, shape.titles, shape.width, name) for name in names]
        if len(set(ends)) != 2 or len(ends) != 2:
            raise origin.error(None, "--columns takes two different columns, as TAIL,HEAD")
        return ends[0], ends[1]
    roles = list(enumerate(map(role_name, shape.titles)))
    tails, heads = ({i for i, role in roles if role in known} for known in (TAILS, HEADS))
    if len(tails) == len(heads) == 1:
        return min(tails), min(heads)
    if _is_filler(shape, 1):
        if not set(shape.cells(1)) <= {*ARROWS, *LINKS, ":", "=", "|"}:
            question = f"does {quoted(shape.cells(1)[0])} point from right to left in every row"
            origin.ask(shape.line, question, "--columns 3,1", "--columns 1,3")
        return 0, 2

    first = int(shape.has_blank_corner)
    is_side = options.problem == "matching" and headings.names_a_kind(shape.title(0))
    pairs = headings.end_columns([] if is_side and not _has_row_labels(shape) else shape.titles)
    if pairs and shape.titles[1:] != shape.cells(0):
        a, b = next(iter(pairs))  # Past column 3 they may be other facts, such as `start_km`.
        doubtful = len(pairs) > 1 or {a, b} not in ({0, 1}, {1, 2})
        if not doubtful and not pairs[a, b] and a > b:
            answers = f"--columns {a + 1},{b + 1}", f"--columns {b + 1},{a + 1}"
            origin.ask(shape.line, "is that right", *answers, f"arcs start at {shape.name(a)}")
    else:  # Unknown names are taken in order, unless something shows that order to be in doubt.
        lookalikes.check(origin, shape, first, options)
        ranks = [capacity_rank(title) for title in shape.titles[first : first + 2]]
        doubtful = any(rank is not None and (rank != 1 or shape.width > 2) for rank in ranks)
        doubtful |= bool(tails - {first} or heads - {first + 1})
        doubtful |= bool(shape.titles) and (shape.filled - first > 3 or not shape.titles[first])
        free = [i for i in range(first, shape.width) if capacity_rank(shape.title(i)) is None]
        a, b = free[:2] if doubtful and free[1:] else (first, first + 1)
    if doubtful:
        question = f"are {_field(shape, a).shown} and {_field(shape, b).shown} an arc's ends"
        origin.ask(shape.line, question, f"--columns {a + 1},{b + 1}", "--columns TAIL,HEAD")
    return a, b


def _guess_capacity(origin: Origin, shape: Shape, fields: list[Field]) -> Field | None:
    """By the titles if there are any. Otherwise it is the only other column, unless of times."""
    if not fields or fields[0].index < len(shape.titles):
        return capacity.choose(origin, shape.line, fields)
    field, numeric = fields[0], [field for field in fields if field.is_numeric]
    if not numeric:
        question = f"{field.shown} holds no numbers: is every capacity 1"
        origin.ask(shape.line, question, "--capacity none", "")
    if fields[1:]:
        capacity.ask_which(origin, shape.line, numeric, why="there is no header")
    if all(map(_TIME.fullmatch, field.cells)) and not all(c[-6:] == "000000" for c in field.cells):
        capacity.ask_which(origin, shape.line, numeric, why="a column looks like a time")
    if field.index == 0 and _has_row_labels(shape):
        assumed = "numbers that count the rows are read as capacities"
        capacity.ask_which(origin, shape.line, numeric, assumed)
    return field
