"""Boykov and Kolmogorov's text: `p N M`, `n V FROM_SOURCE TO_SINK` and `a U V FORWARD BACKWARD`."""

from __future__ import annotations

import re
import string
from dataclasses import replace

import numpy as np

from wbpr_bench.formats.core import Columns, Dialect, ReadOptions, Text, quoted, scan
from wbpr_bench.network import MAX_ARCS, MAX_VERTICES

_OPENING = re.compile(r"p( max)? \d+ \d+\n(n \d+ \S+ \S+|a \d+ \d+ \S+ \S+)")
_SKIPPED = "#%" + re.sub("[anpANP]", "", string.ascii_letters)
SOURCE, SINK = -1, -2  # As Columns numbers the words "source" and "sink".


def recognises(text: Text) -> bool:
    """DIMACS has the same problem line, but one field less on the others."""
    lines = (" ".join(line.split()) for _, line in text.body(_SKIPPED)[:2])
    return bool(_OPENING.fullmatch("\n".join(lines)))


def read(text: Text, options: ReadOptions) -> Columns:
    line, fields = next(((n, first.split()) for n, first in text.body(_SKIPPED)), (0, [""]))
    if fields[:-2] not in (["p"], ["p", "max"]):
        raise text.error(line, "expected the problem line, `p VERTICES PAIRS`")
    vertices, promised = text.sizes(line, fields[-2:], MAX_VERTICES, MAX_ARCS // 2)
    dialect = Dialect(comments=_SKIPPED, tag="a", capacity=3, paired=True)
    columns = scan(text, line, dialect, options)
    for number, directive in columns.directives:
        raise text.error(number, f"expected an `n` or an `a` line, not {quoted(directive)}")
    if columns.words[2:] or columns.tails.max(initial=-1) >= vertices:
        raise text.error(None, f"a vertex is not in the range 0 to {vertices - 1}")
    between_vertices = int(np.count_nonzero((columns.tails >= 0) & (columns.heads >= 0)))
    if between_vertices != 2 * promised:
        raise text.count_error(line, 2 * promised, between_vertices)
    return replace(between_terminals(columns, vertices, options), header=line)


def between_terminals(columns: Columns, vertices: int, options: ReadOptions) -> Columns:
    """Names the terminals, which have no ids. A capacity of 0 only fills a pair, and is no arc."""
    assert columns.capacities is not None
    columns = columns.subset(columns.capacities > 0)
    if not options.wants_capacities:
        columns = Columns(columns.tails, columns.heads)
    return replace(
        columns,
        words=["source", "sink"],
        terminals=("source", "sink"),
        declared=range(vertices),
        declared_names=frozenset({"source", "sink"}),
        ends=("first vertex", "second vertex"),
        capacity="forward and backward",
    )
