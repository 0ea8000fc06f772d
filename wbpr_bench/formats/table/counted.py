"""Edge lists that open with their counts: `N M`, `N`, `M N`, `ROWS COLUMNS M` or `N M S T`."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from wbpr_bench.formats.core.columns import Columns, declared_sizes
from wbpr_bench.formats.core.doubts import Doubt
from wbpr_bench.formats.core.splitting import is_whole
from wbpr_bench.formats.core.text import Origin
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.formats.table.sniffing import Shape
from wbpr_bench.network import MAX_ARCS, MAX_VERTICES

_MANY = 10  # With this many edges, a first edge is unlikely to equal their count by chance.


def check_opening(origin: Origin, shape: Shape, columns: Columns, options: ReadOptions) -> Columns:
    """Checks opening numbers against the edges. They are no edge, since their row has another
    width."""
    line = shape.counts[0].number
    columns = replace(columns, header=line)
    if options.header:
        return columns
    numbers = [int(word) for row in shape.counts for word in re.findall("[0-9]+", row.line)]
    arcs = len(columns.tails)
    tails, heads = np.unique(columns.tails), np.unique(columns.heads)
    vertices = len(np.union1d(tails, heads))
    match numbers:
        case [n, m, source, sink] if m == arcs and n >= vertices:
            if options.problem != "matching" and None in (options.source, options.sink):
                origin.warn(line, f"{source} and {sink} are read as the source and the sink")
            columns = replace(columns, terminals=(str(source), str(sink)))
        case [n, m] | [n, m, _] if m == arcs and n >= vertices:
            pass
        case [m, n] if m == arcs and n >= vertices:
            pass
        case [n, other, m] if m == arcs and (
            (n >= len(tails) and other >= len(heads)) or n + other >= vertices
        ):
            n = max(n, other)
        case [m] if m == arcs:
            return columns
        case [n] if n >= vertices:
            if n > int(max(tails[-1], heads[-1], vertices)) + 1:
                question = f"with {arcs:,} edges on {vertices:,} vertices, is the file whole"
                origin.raise_or_warn(
                    Doubt(line, question, "--header", "", "read as a count of vertices")
                )
        case _:
            question = (
                f"{arcs:,} edges on {vertices:,} vertices follow, which these numbers do not "
                "count, as in a truncated file: are they to be skipped"
            )
            raise origin.error(line, str(Doubt(line, question, "--header", "")))
    declared_sizes(origin, line, [str(n)], (MAX_VERTICES,))
    return _declaring(columns, n)


def check_first_edge(
    origin: Origin, shape: Shape, columns: Columns, options: ReadOptions
) -> Columns:
    """Drops a first row that is as wide as the others, if its numbers count those others.

    Below, `tight` means that the numbers fit the graph exactly, and `sure` that chance hardly
    explains it. A sure row is dropped with a warning, a tight one is asked about, and any other
    stays an edge.
    """
    fields = shape.data[0] if shape.data else []
    if len(columns.tails) < 2 or len(fields) not in (2, 3) or not all(map(is_whole, fields)):
        return columns
    rest = columns.without_first()
    n, m, *third = map(int, fields)
    arcs = len(rest.tails)
    if n == 0 or (arcs not in (n, m, 2 * m, *third) and not max(n, 2) < arcs < m <= MAX_ARCS):
        return columns
    last_tail, last_head = int(rest.tails.max()), int(rest.heads.max())
    last = max(last_tail, last_head, len(rest.words) - 1)

    def is_vertex(number: int) -> bool:
        return number <= last and bool((rest.tails == number).any() or (rest.heads == number).any())

    if third == [arcs] and n >= last_tail and m >= last_head and not rest.words:
        tight = (n, m) == (last_tail, last_head) or n == m
        sure, size = n == m or arcs >= _MANY, max(n, m)
    elif arcs in (m, 2 * m) and n >= last:
        tight, size = n <= last + 1 and arcs == m and (third in ([], [0]) or arcs >= _MANY), n
        sure = not is_vertex(m) and (tight or arcs >= _MANY)
    elif arcs == n and last <= m <= last + 1 and not is_vertex(n):
        tight, sure, size = n > m, n > m, m
    elif m > max(arcs, last + 1) and last <= n <= last + 1 and arcs > 2:
        tight, sure, size = False, False, n  # As if it were truncated.
    else:
        return columns
    # With a terminal that no other row has, it is far more likely an edge.
    terminals = [end for end in (n, m) if str(end) in options.terminals]
    if arcs == 1 or not all(map(is_vertex, terminals)):
        sure = tight = False
    assumed = "read as counts" if sure else None if tight else "read as an edge"
    question = "does this row count the vertices and edges"
    origin.raise_or_warn(Doubt(shape.line, question, "--header", "--no-header", assumed))
    return _declaring(replace(rest, header=shape.line), size) if sure else columns


def _declaring(columns: Columns, vertices: int) -> Columns:
    """Declares this many vertices, numbered from 0 if any id is 0, and otherwise from 1."""
    first = int(not ((columns.tails == 0).any() or (columns.heads == 0).any()))
    return replace(columns, declared=range(first, min(first + vertices, MAX_VERTICES + 1)))
