"""Asks before a table's first two columns are taken for the ends, if it looks like no edge list."""

from __future__ import annotations

import re
from collections import Counter

from wbpr_bench.formats.core import Origin, ReadOptions
from wbpr_bench.formats.core.headings import capacity_rank, labels_rows, names_a_kind
from wbpr_bench.formats.core.splitting import are_flags, counts_up, is_amount, is_number, is_zero
from wbpr_bench.formats.table.sniffing import Shape

_AS_EDGES = "read as a list of edges"
_LISTS = "the rows look like lists of neighbours, which are not read"
_CONVERSION = "read blank-separated ones into a DiGraph by NetworkX's read_adjlist, and save that"
# A row's fields, joined by tabs, if it was written as `1,"2,3"` or as `a: b c`.
_LIST = re.compile(r"\d+\t\[?\d+([,; ] ?\d+)+\]?|\w+:\s\w+(,?\s\w+)+")


def check(origin: Origin, shape: Shape, first: int, options: ReadOptions) -> None:
    """`first` is the column that would be taken for the tails."""
    title = shape.title(first + 2)
    named = len(title) > 1 and capacity_rank(title) is not None  # A matrix may have a column `c`.
    if not shape.data or (shape.filled - first == 3 and (named or options.names_capacity)):
        return
    _ask_if_matrix(origin, shape, first)
    if first == 0 and shape.width > 2:
        # Of three columns, the one that is skipped would otherwise become the capacity.
        unit = shape.width == 3 and options.problem != "matching"
        skipping = f"--columns 2,3{' --capacity none' * unit}"
        _ask_if_row_numbers(origin, shape, options, skipping)
        _ask_if_names_beyond(origin, shape, skipping)


def refuse_lists(origin: Origin, shape: Shape, options: ReadOptions) -> None:
    """Rows are lists if they are written as lists, or if they outgrow any header and show two of
    these signs: three or more lengths, distinct first names, and no way to be read as edges."""
    rows = [row.fields for row in (*shape.counts, *shape.rows) if not row.commented]
    written = 2 * sum(bool(_LIST.fullmatch("\t".join(fields))) for fields in rows) >= len(rows) > 0
    widths = Counter(map(len, rows))
    keyed = len({fields[0] for fields in rows}) == len(rows) > max(widths.values(), default=0) + 1
    no_capacity = shape.width > 3 and options.wants_capacities and not options.capacity
    unreadable = shape.separator == " " or max(widths, default=0) > shape.width or no_capacity
    signs = sum([len(widths) > 2, keyed, unreadable])
    if written or (signs > 1 and max(widths) > len(shape.titles)):
        raise origin.error(None, f"{_LISTS}; {_CONVERSION}")


def _ask_if_matrix(origin: Origin, shape: Shape, first: int) -> None:
    """A matrix is square, or holds only yes and no, or has a row of scores for each name."""
    rows, width, labels = shape.data, shape.width, shape.cells(0)
    if width > 2 and rows[2:] and counts_up(rows[0]) and are_flags(rows[1:], 0):
        rows = rows[1:]  # Under pandas' numbers for its columns.
    worded, several = not any(map(is_number, labels)), len(rows) > 1
    labelled = len(set(labels)) == len(rows) and bool(worded or shape.header or width > 3)
    flags, labelled_flags = are_flags(rows, 0), labelled and are_flags(rows, 1)
    diagonal = (len(row) == width and is_zero(row[first + i]) for i, row in enumerate(rows))
    square = len(rows) == width - first > 2 and all(diagonal)
    square |= several and shape.header is not None and shape.header.fields[1:] == labels
    numbers = all(is_amount(cell) for row in rows for cell in row[1:] if cell)
    scores = bool(shape.titles) and labelled and worded and numbers and several

    only_flags = (flags and len(rows) > 2) or (labelled_flags and bool(shape.header or several))
    sure = square or (scores and width > 3) or (only_flags and width > 2)
    likely = flags and several and (width > 2 or shape.titles)
    if sure or likely or (scores and not names_a_kind(shape.title(1))):
        question, ends = "is this a matrix, with a row for each vertex", f"{first + 1},{first + 2}"
        assumed = None if sure else _AS_EDGES
        origin.ask(shape.line, question, "--format matrix", f"--columns {ends}", assumed)


def _ask_if_row_numbers(origin: Origin, shape: Shape, options: ReadOptions, skipping: str) -> None:
    """The first column has a title such as `id`, or counts up although the edges are no path."""
    labels, third, title = shape.cells(0), shape.cells(2), shape.title(0)
    counting = len(labels) > 1 and counts_up(labels)
    path = 2 * sum(a == b for a, b in zip(labels[1:], shape.cells(1), strict=False)) >= len(labels)
    worded = bool(third) and not any(map(is_amount, third))
    if shape.titles:
        sure = labels_rows(title) and len(set(labels)) == len(labels)
        sure |= counting and worded and not names_a_kind(title)
    else:
        short_header = any(len(r.fields) == shape.width - 1 for r in shape.above if not r.commented)
        spare = short_header or (shape.width > 3 and not options.capacity)
        sure = counting and (worded or (spare and not path))
    if sure or (counting and not path and len(labels) + bool(shape.titles) > 3):
        question, assumed = "does column 1 only number the rows", None if sure else _AS_EDGES
        origin.ask(shape.line, question, skipping, "--columns 1,2", assumed)


def _ask_if_names_beyond(origin: Origin, shape: Shape, skipping: str) -> None:
    """The third column names vertices, as in `ann knows bob` or in lists of neighbours."""
    first, second, third = (set(shape.cells(column)) for column in range(3))
    numbers_around_words = all(map(is_number, first | third)) and not any(map(is_number, second))
    if any(map(is_amount, third)) and not (numbers_around_words and len(second) == 1):
        return
    if second & third:
        question = "lists of neighbours are not read: are columns 2 and 3 the ends"
        origin.ask(shape.line, question, skipping, "--columns 1,2")
    constant = len(second) == 1 and min(len(first), len(third)) > 1
    if (first & third and not first & second) or (constant and not shape.titles):
        question = "does column 2 only say how the other two are related"
        # The other way, the third column would be the capacity.
        assumed = _AS_EDGES if numbers_around_words and not first & third else None
        origin.ask(shape.line, question, "--columns 1,3 --capacity none", "--columns 1,2", assumed)
