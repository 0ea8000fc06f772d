"""Edge lists as CSV, TSV or blank-separated text, with any names and an optional capacity."""

from __future__ import annotations

from dataclasses import replace

from wbpr_bench.formats.core import direction
from wbpr_bench.formats.core.columns import Columns, Dialect, scan
from wbpr_bench.formats.core.doubts import Doubt
from wbpr_bench.formats.core.headings import HEADS, SIDES, TAILS, role_name
from wbpr_bench.formats.core.text import Text
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.formats.table import arrows, counted, first_row
from wbpr_bench.formats.table.roles import Layout, describe, shown
from wbpr_bench.formats.table.sniffing import Shape, sniff


def read(text: Text, options: ReadOptions, names: bool = True) -> Columns:
    """With `names` off, as for SNAP, ids are whole numbers and the first row is an edge."""
    if options.columns != "1,2":
        arrows.set_apart(text)
    shape = sniff(text, options)
    layout = describe(text, shape, options)
    text.weigh(*layout.doubts)
    columns = scan(text, shape.rows[0].number - 1, _dialect(shape, layout, options, names), options)
    ends = layout.tail, layout.head
    roles = {role_name(shown(shape, end)) for end in ends} if shape.titles else set()
    columns = replace(
        columns,
        header=shape.header.number if shape.header else None,
        ends=(shown(shape, layout.tail), shown(shape, layout.head)),
        capacity=shown(shape, layout.capacity) if layout.capacity >= 0 else None,
        sides="separate" if roles and roles <= SIDES else "titled" if roles - TAILS - HEADS else "",
    )
    if not len(columns.tails):
        return columns
    if options.header is None and shape.header:
        _check_header(text, shape, layout, columns)
    elif options.header is None and names and not shape.counts:
        text.weigh(*first_row.doubts(shape, ends, columns, options))
        columns = counted.check_first_edge(text, shape, columns, options)
    if shape.counts:
        columns = counted.check_opening(text, shape, columns, options)
    if layout.directions:
        return columns
    comments = [(row.number, row.line) for row in shape.above]
    return direction.heed_comments(text, comments, columns, options)


def _dialect(shape: Shape, layout: Layout, options: ReadOptions, names: bool) -> Dialect:
    tail, head, capacity = layout.tail, layout.head, layout.capacity
    numbered = all("".join(f[tail : tail + 1] + f[head : head + 1]).isdigit() for f in shape.data)
    dialect = Dialect(
        separator=shape.separator,
        comments="#%",
        spaced_comments=not numbered,
        tail=tail,
        head=head,
        capacity=capacity,
        unit=layout.unit,
        # Between blanks, a missing field would shift the others.
        min_fields=shape.width if shape.separator == " " else max(tail, head, capacity) + 1,
        max_fields=shape.width,
        words=names,
    )
    column = layout.directions
    if column is None or column.index in (tail, head) or not direction.is_open(options):
        return dialect
    return replace(dialect, direction=column.index, one_way=column.one_way, two_way=column.two_way)


def _check_header(text: Text, shape: Shape, layout: Layout, columns: Columns) -> None:
    if shape.header is None or shape.header.commented or layout.capacity >= 0:
        return
    titles = {title for i, title in enumerate(shape.titles) if i in (layout.tail, layout.head)}
    if titles & set(columns.words):
        question = "is this row a header, though it names a vertex"
        text.weigh(Doubt(shape.line, question, "--header", "--no-header"))
