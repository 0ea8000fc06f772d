"""Checks, once all rows are read, whether a table's first row is an edge, a header or counts."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from wbpr_bench.formats.core import Columns, Origin, ReadOptions
from wbpr_bench.formats.core.headings import names_a_kind
from wbpr_bench.formats.core.splitting import is_number, is_whole
from wbpr_bench.formats.table.arrows import ARROWS, LINKS
from wbpr_bench.formats.table.sniffing import Shape
from wbpr_bench.network import MAX_ARCS, MAX_VERTICES

_MANY_ROWS = 30  # Among this many rows, the only odd one is unlikely to be first by chance.
_MANY_EDGES = 10  # With this many edges, a first edge is unlikely to equal their count by chance.


def ask_if_header(
    origin: Origin, shape: Shape, ends: tuple[int, int], columns: Columns, options: ReadOptions
) -> None:
    """A first row is in doubt if it is pandas' 0,1,2, or if its names occur nowhere else."""
    for row in [row for row in shape.above if not row.commented][:1]:
        wide = len(row.fields) > shape.filled and shape.separator != " "
        answers = ("--header", "--no-header") if wide else ("--no-header", "")
        origin.ask(row.number, "is that right", *answers, "skipped as a title")
    rows = [[fields[end] for end in ends] for fields in shape.data if len(fields) > max(ends)]
    if len(rows) < 2 or set(shape.data[0][1:2]) & {*ARROWS, *LINKS}:
        return
    if shape.separator != " " and shape.data[0] == list(map(str, range(shape.width))):
        test = is_whole if rows[3:] else is_number
        below = [shape.cells(column)[1:] for column in range(min(shape.width, 3))]
        sure = any(cells and not any(map(test, cells)) for cells in below)
        pairs = [tuple(map(int, row)) for row in rows if all(map(is_whole, row))]
        suspect = sure or shape.width > 2 or pairs != sorted(set(pairs))
    elif all(map(is_number, rows[0])) or options.terminals & set(rows[0]):
        return
    else:
        sides = columns.tails, columns.heads
        suspect = not any((side[1:] == other[0]).any() for side in sides for other in sides)
        # An edge that touches no other changes no flow.
        sure = suspect and options.problem == "matching" and _is_unlike_the_rest(rows, columns)
    if suspect:
        assumed = None if sure else "read as an edge"
        origin.ask(shape.line, "is this row a header", "--header", "--no-header", assumed)


def _is_unlike_the_rest(rows: list[list[str]], columns: Columns) -> bool:
    """Whether only the first row names kinds of thing, has its spelling, or touches no other."""
    kinds = [all(map(names_a_kind, row)) for row in rows]
    if kinds[0] and 2 * sum(kinds[1:]) < len(rows) - 1:
        return True
    spellings = [list(map(_spelling, side)) for side in zip(*rows, strict=True)]
    if rows[2:] and all(len(set(rest)) == 1 and first != rest[0] for first, *rest in spellings):
        return True
    tails, heads = ~columns.tails, ~columns.heads  # Only words are now not negative.
    if len(tails) < _MANY_ROWS or min(tails.min(), heads.min()) < 0:
        return False
    uses = np.bincount(np.append(tails, heads))
    return bool(np.count_nonzero(uses[tails] + uses[heads] == 2) == 1)


def _spelling(name: str) -> tuple[bool, ...]:
    return name[:1].isupper(), name.isupper(), bool(re.search("[0-9]", name))


def check_counts(origin: Origin, shape: Shape, columns: Columns, options: ReadOptions) -> Columns:
    """Checks opening numbers against the edges. They are no edge, as they have another width."""
    line, arcs = shape.counts[0].number, len(columns.tails)
    columns = replace(columns, header=line)
    numbers = [int(word) for row in shape.counts for word in re.findall("[0-9]+", row.line)]
    if options.header or numbers == [arcs]:
        return columns
    vertices = len(ids := np.union1d(np.unique(columns.tails), np.unique(columns.heads)))
    match numbers[::-1] if len(numbers) == 2 and numbers[1] != arcs else numbers:
        case [n, m, source, sink] if m == arcs and n >= vertices:
            if options.problem != "matching" and None in (options.source, options.sink):
                origin.warn(line, f"{source} and {sink} are read as the source and the sink")
            columns = replace(columns, terminals=(str(source), str(sink)))
        case [n, m] | [n, m, _] if m == arcs and n >= vertices:
            pass  # This covers `M N` too, which was reversed above.
        case [rows, n, m] if m == arcs and rows + n >= vertices:
            n = max(rows, n)
        case [n] if n >= vertices:
            if n > int(max(ids[-1], vertices)) + 1:
                question = f"with {arcs:,} edges on {vertices:,} vertices, is the file whole"
                origin.ask(line, question, "--header", "", "read as a count of vertices")
        case _:
            cause = f"{arcs:,} edges on {vertices:,} vertices follow, which these do not count"
            origin.ask(line, f"{cause}, as in a truncated file: skip these numbers", "--header", "")
    return _declaring(columns, *origin.sizes(line, [n], MAX_VERTICES))


def drop_if_counts(origin: Origin, shape: Shape, columns: Columns, options: ReadOptions) -> Columns:
    """Drops a first row that is as wide as the others, if its numbers count those others.

    Below, `exact` means that the numbers fit the graph exactly, and `sure` that chance hardly
    explains it. A sure row is dropped with a warning, an exact one is asked about, and one that
    fits only loosely stays an edge, with a warning.
    """
    fields = shape.data[0] if shape.data else []
    if len(columns.tails) < 2 or len(fields) < 2 or not all(map(is_whole, fields)):
        return columns
    rest = columns.subset(slice(1, None))
    (n, m, *third), arcs = map(int, fields), len(rest.tails)
    if m == arcs - 1 > 1 and not third and n - 1 <= max(rest.tails.max(), rest.heads.max()) <= n:
        origin.warn(shape.line, "if this is `N M` above `SOURCE SINK`, put both on one line")
    if n == 0 or (arcs not in (n, m, 2 * m, *third) and not max(n, 2) < arcs < m <= MAX_ARCS):
        return columns
    last_tail, last_head = int(rest.tails.max()), int(rest.heads.max())
    last, many = max(last_tail, last_head, len(rest.words) - 1), arcs >= _MANY_EDGES

    def is_vertex(number: int) -> bool:
        return number <= last and bool((rest.tails == number).any() or (rest.heads == number).any())

    if third == [arcs] and n >= last_tail and m >= last_head and not rest.words:
        exact, sure, size = n == m or (n, m) == (last_tail, last_head), n == m or many, max(n, m)
    elif arcs in (m, 2 * m) and n >= last:
        plain = not any(third) or set(map(str, third)) == options.terminals  # N M SOURCE SINK.
        exact, size = n <= last + 1 and arcs == m and (many or plain), n
        sure = not is_vertex(m) and (exact or many)
    elif arcs in (m, 2 * m) and n >= (vertices := len(np.union1d(rest.tails, rest.heads))):
        # The ids have gaps, so the count says nothing of which ids exist.
        exact, size = n == vertices and (many or (arcs == m and not third)), 0
        if not exact and not many:
            return columns
        sure = exact and many and not is_vertex(m)
    elif arcs == n and last <= m <= last + 1 and not is_vertex(n):
        exact, sure, size = n > m, n > m, m
    elif m > max(arcs, last + 1) and last <= n <= last + 1 and arcs > 2:
        exact, sure, size = False, False, n  # As if it were truncated.
    else:
        return columns
    # With a terminal that no other row has, it is far more likely an edge.
    if arcs == 1 or not all(is_vertex(end) for end in (n, m) if str(end) in options.terminals):
        sure = exact = False
    assumed = "read as counts" if sure else None if exact else "read as an edge"
    question = "does this row count the vertices and edges"
    origin.ask(shape.line, question, "--header", "--no-header", assumed)
    return _declaring(replace(rest, header=shape.line), size) if sure else columns


def _declaring(columns: Columns, vertices: int) -> Columns:
    """Declares this many vertices, numbered from 0 if any id is 0, and otherwise from 1."""
    first = int(not ((columns.tails == 0).any() or (columns.heads == 0).any()))
    return replace(columns, declared=range(first, min(first + vertices, MAX_VERTICES + 1)))
