"""Finds signs that a table is no edge list, or that its first two columns are not the ends."""

from __future__ import annotations

from wbpr_bench.formats.core.doubts import Doubt
from wbpr_bench.formats.core.headings import capacity_rank, labels_rows, names_a_kind
from wbpr_bench.formats.core.splitting import are_flags, counts_up, is_amount, is_number, is_zero
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.formats.table.sniffing import Shape

_AS_EDGES = "read as a list of edges"


def doubts(shape: Shape, first: int, options: ReadOptions) -> list[Doubt]:
    """`first` is the column that would be taken for the tails."""
    if lists := _lists(shape):
        return [lists]
    title = "".join(shape.titles[first + 2 : first + 3])
    # A matrix may well have a column `c`.
    named = len(title) > 1 and capacity_rank(title) is not None
    if shape.width - first == 3 and (named or options.capacity not in (None, "none")):
        return []
    found = [_matrix(shape, first)]
    if first == 0 and shape.width > 2:
        found += [_row_numbers(shape, options), _names_beyond(shape, options)]
    return [doubt for doubt in found if doubt]


def _lists(shape: Shape) -> Doubt | None:
    """Detects adjacency lists, whose rows can have as many fields as those of an edge list."""
    comments = [row for row in shape.above + shape.rows if row.commented]
    names = [row.fields[1] for row in comments if row.fields[:-1] == ["#"]]
    if any(row.line.startswith("# GMT ") for row in comments):
        kind = "NetworkX's adjacency list"
    elif len(names) == len(comments) > 1 and shape.above and set(names) & set(shape.cells(0)):
        kind = "LGL"
    else:
        return None
    question = f"this looks like {kind}, which is not read: is it a list of edges after all"
    return Doubt(comments[0].number, question, "--columns 1,2", "")


def _matrix(shape: Shape, first: int) -> Doubt | None:
    """Detects an adjacency matrix.

    A sure sign refuses the file, and a likely one gives a warning.
    """
    rows, width, labels = shape.data, shape.width, shape.cells(0)
    if not rows:
        return None
    if width > 2 and rows[2:] and counts_up(rows[0]) and are_flags(rows[1:], 0):
        rows = rows[1:]  # Under pandas' numbers for its columns.
    worded = not any(map(is_number, labels))
    labelled = len(set(labels)) == len(rows) and bool(worded or shape.header or width > 3)
    flags, labelled_flags = are_flags(rows, 0), labelled and are_flags(rows, 1)
    hollow_square = len(rows) == width - first > 2 and all(
        len(fields) == width and is_zero(fields[first + i]) for i, fields in enumerate(rows)
    )
    titled_as_labelled = len(rows) > 1 and shape.header and shape.header.fields[1:] == labels
    numbers = all(is_amount(cell) for fields in rows for cell in fields[1:] if cell)
    scores = bool(shape.titles) and labelled and worded and numbers and len(rows) > 1

    sure = hollow_square or titled_as_labelled or (scores and width > 3)
    if width > 2:
        sure = (
            sure or (flags and len(rows) > 2) or (labelled_flags and bool(shape.header or rows[1:]))
        )
    likely = flags and len(rows) > 1 and (width > 2 or shape.titles)
    likely = likely or (
        scores and not names_a_kind(shape.titles[1]) and (width > 2 or labelled_flags)
    )
    if not sure and not likely:
        return None
    question, ends = "is this a matrix, with a row for each vertex", f"{first + 1},{first + 2}"
    return Doubt(
        shape.line, question, "--format matrix", f"--columns {ends}", None if sure else _AS_EDGES
    )


def _row_numbers(shape: Shape, options: ReadOptions) -> Doubt | None:
    """Detects a first column that only numbers the rows."""
    labels, third = shape.cells(0), shape.cells(2)
    counting = len(labels) > 1 and counts_up(labels)
    path = 2 * sum(a == b for a, b in zip(labels[1:], shape.cells(1), strict=False)) >= len(labels)
    worded = bool(third) and not any(map(is_amount, third))
    if shape.titles:
        fitting = labels_rows(shape.titles[0]) and len(set(labels)) == len(labels)
        sure = fitting or (counting and worded and not names_a_kind(shape.titles[0]))
        if not (sure or (counting and not path and len(labels) > 2)):
            return None
    else:
        short_header = any(
            not r.commented and len(r.fields) == shape.width - 1 for r in shape.above
        )
        sure = worded or (not path and (short_header or (shape.width > 3 and not options.capacity)))
        if not counting or not (sure or (not path and len(labels) > 3)):
            return None
    question, assumed = "does the first column only number the rows", None if sure else _AS_EDGES
    return Doubt(shape.line, question, _skipping_first(shape, options), "--columns 1,2", assumed)


def _skipping_first(shape: Shape, options: ReadOptions) -> str:
    """The options that skip the first column. Of three, it would otherwise become the capacity."""
    unit = shape.width == 3 and options.problem != "matching"
    return f"--columns 2,3{' --capacity none' * unit}"


def _names_beyond(shape: Shape, options: ReadOptions) -> Doubt | None:
    """Detects vertex names in the third column, as in `ann knows bob` or in lists of neighbours."""
    first, second, third = (set(shape.cells(column)) for column in range(3))
    numbers_around_words = all(map(is_number, first | third)) and not any(map(is_number, second))
    if any(map(is_amount, third)) and not (numbers_around_words and len(second) == 1):
        return None
    if second & third:
        question = (
            "lists of neighbours are not read: are columns 2 and 3, which share names, the ends"
        )
        return Doubt(shape.line, question, _skipping_first(shape, options), "--columns 1,2")
    constant = len(second) == 1 and min(len(first), len(third)) > 1
    if (first & third and not first & second) or (constant and not shape.titles):
        question = "does column 2 only say how the other two are related"
        # The other way, the third column would be the capacity.
        assumed = _AS_EDGES if numbers_around_words and not first & third else None
        return Doubt(
            shape.line, question, "--columns 1,3 --capacity none", "--columns 1,2", assumed
        )
    return None
