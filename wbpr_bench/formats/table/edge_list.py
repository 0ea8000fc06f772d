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
from wbpr_bench.formats.table.roles import Roles, assign_roles, column_title
from wbpr_bench.formats.table.sniffing import Shape, sniff


def read(text: Text, options: ReadOptions, names: bool = True) -> Columns:
    """If `names` is False, as for SNAP, ids must be whole numbers and the first row is an edge."""
    if options.columns != "1,2":
        arrows.make_arrow_a_column(text)
    shape = sniff(text, options)
    roles = assign_roles(text, shape, options)
    text.raise_or_warn(*roles.doubts)
    columns = scan(text, shape.rows[0].number - 1, _dialect(shape, roles, options, names), options)
    ends = roles.tail, roles.head
    role_names = {role_name(column_title(shape, end)) for end in ends} if shape.titles else set()
    columns = replace(
        columns,
        header=shape.header.number if shape.header else None,
        ends=(column_title(shape, roles.tail), column_title(shape, roles.head)),
        capacity=column_title(shape, roles.capacity) if roles.capacity >= 0 else None,
        sides="separate"
        if role_names and role_names <= SIDES
        else "titled"
        if role_names - TAILS - HEADS
        else "",
    )
    if not len(columns.tails):
        return columns
    if options.header is None and shape.header:
        _check_header(text, shape, roles, columns)
    elif options.header is None and names and not shape.counts:
        text.raise_or_warn(*first_row.doubts(shape, ends, columns, options))
        columns = counted.check_first_edge(text, shape, columns, options)
    if shape.counts:
        columns = counted.check_opening(text, shape, columns, options)
    if roles.directions:
        return columns
    comments = [(row.number, row.line) for row in shape.above]
    return direction.apply_direction_comment(text, comments, columns, options)


def _dialect(shape: Shape, roles: Roles, options: ReadOptions, names: bool) -> Dialect:
    tail, head, capacity = roles.tail, roles.head, roles.capacity
    numbered = all("".join(f[tail : tail + 1] + f[head : head + 1]).isdigit() for f in shape.data)
    dialect = Dialect(
        separator=shape.separator,
        comments="#%",
        spaced_comments=not numbered,
        tail=tail,
        head=head,
        capacity=capacity,
        unit=roles.unit,
        # Between blanks, a missing field would shift the others.
        min_fields=shape.width if shape.separator == " " else max(tail, head, capacity) + 1,
        max_fields=shape.width,
        words=names,
    )
    column = roles.directions
    if column is None or column.index in (tail, head) or not direction.file_decides(options):
        return dialect
    return replace(dialect, direction=column.index, one_way=column.one_way, two_way=column.two_way)


def _check_header(text: Text, shape: Shape, roles: Roles, columns: Columns) -> None:
    """Refuses a header that names a vertex, since it may be an edge."""
    if shape.header is None or shape.header.commented or roles.capacity >= 0:
        return
    titles = {title for i, title in enumerate(shape.titles) if i in (roles.tail, roles.head)}
    if titles & set(columns.words):
        question = "is this row a header, though it names a vertex"
        text.raise_or_warn(Doubt(shape.line, question, "--header", "--no-header"))
