"""Edge lists as CSV, TSV or blank-separated text, with any names and an optional capacity."""

from __future__ import annotations

from dataclasses import replace

from wbpr_bench.formats.core import Columns, ReadOptions, Text, direction, scan
from wbpr_bench.formats.core.headings import HEADS, SIDES, TAILS, role_name
from wbpr_bench.formats.table import arrows, first_row, lookalikes, roles
from wbpr_bench.formats.table.sniffing import sniff


def read(text: Text, options: ReadOptions, names: bool = True) -> Columns:
    """If `names` is False, as for SNAP, ids must be whole numbers and the first row is an edge."""
    if options.columns != "1,2":
        arrows.make_arrow_a_column(text)
    shape = sniff(text, options)
    if options.columns is None:
        lookalikes.refuse_lists(text, shape, options)
    dialect, has_directions = roles.assign(text, shape, options)
    titles = shape.name(dialect.tail), shape.name(dialect.head)
    kinds = set(map(role_name, titles if shape.titles else ()))
    columns = replace(
        scan(text, shape.rows[0].number - 1, replace(dialect, words=names), options),
        header=shape.header.number if shape.header else None,
        ends=titles,
        capacity=shape.name(max(dialect.capacity, 0)),
        sides="separate" if kinds and kinds <= SIDES else "titled" * bool(kinds - TAILS - HEADS),
    )
    if not len(columns.tails):
        return columns
    if shape.counts:
        columns = first_row.check_counts(text, shape, columns, options)
    elif options.header is None and shape.header:
        if dialect.capacity < 0 and not shape.header.commented and {*titles} & {*columns.words}:
            question = "is this row a header, though it names a vertex"
            text.ask(shape.line, question, "--header", "--no-header")
    elif options.header is None and names:
        first_row.ask_if_header(text, shape, (dialect.tail, dialect.head), columns, options)
        columns = first_row.drop_if_counts(text, shape, columns, options)
    comments = [] if has_directions else [(row.number, row.line) for row in shape.above]
    return direction.apply_direction_comment(text, comments, columns, options)
