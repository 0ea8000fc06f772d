"""A matrix written out as a table: a row for each tail, a column for each head, any labels."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from wbpr_bench.formats.core import Columns, Dialect, ReadOptions, Text, quoted, splitting
from wbpr_bench.formats.core.columns import Arc, scan_arcs
from wbpr_bench.formats.core.splitting import NO, YES, are_flags, cells, counts_up, is_entry


@dataclass(frozen=True)
class _Frame:
    """Where a matrix's entries are, and whether it has a row of titles and a column of labels."""

    separator: str
    start: int  # The line before the first row.
    heads: list[str]
    titled: bool
    labelled: bool


def read(text: Text, options: ReadOptions) -> Columns:
    frame = _frame(text, options)
    valued = options.wants_capacities
    tails: list[str] = []
    dialect = Dialect(separator=frame.separator, capacity=2 if valued else -1, words=True)
    columns = scan_arcs(text, _arcs(text, frame, tails, options), dialect, options)
    for side, names in (("rows", tails), ("columns", frame.heads)):
        if len(set(names)) < len(names):
            raise text.error(None, f"two {side} have the same name")
    if not frame.titled and not frame.labelled:
        text.warn(None, "its rows and columns have no names, and are numbered from 1")
    # A flow needs one set of vertices. Rows may be left out of it, as for a sink.
    one_set = len(tails) == len(frame.heads) or (frame.labelled and set(tails) & set(frame.heads))
    wants_flow = options.source is not None or options.problem == "flow"
    bipartite = set(tails) != set(frame.heads) and not (wants_flow and one_set)
    return replace(
        columns,
        bipartite=bipartite,
        sides="separate",
        header=frame.start if frame.titled else None,
    ).declaring({*tails, *frame.heads} & options.terminals)


def _frame(text: Text, options: ReadOptions) -> _Frame:
    lines = [pair for pair in text.head[:200] if not splitting.SURE_COMMENT.match(pair[1])]
    separator = splitting.find_separator(text, [line for _, line in lines], options)
    sample = [(number, row) for number, line in lines if (row := cells(line, separator))]
    # Titles can only be told from rows with no edges if the columns are named under them.
    named = (i for i, (_, row) in enumerate(sample) if not all(map(is_entry, row[1:])))
    if (start := next(named, 0)) and not any(any(row[1:]) for _, row in sample[:start]):
        del sample[:start]
    sizes, width = (sample[0][1], len(sample[1][1])) if sample[1:] else ([], 0)
    if len(sizes) < min(width, 3) and splitting.is_whole(sizes[0]) and sizes[-1] == str(width):
        del sample[0]  # It gave the number of columns, and perhaps of rows.
    if not sample:
        raise text.error(None, "there are no edges in this file")
    (line, first), below = sample[0], [row for _, row in sample[1:] if any(row)]
    width = len(below[0] if below else first)
    titled = options.header
    if titled is None:
        corner = bool(below) and not first[0] and all(row[0] for row in below)
        titled = corner or len(first) == width - 1 or not all(map(is_entry, first[1:]))
        # pandas numbers the columns that have no names.
        titled |= width > 2 and counts_up(first) and (len(below) == width or are_flags(below, 0))
    rows = below if titled else [first, *below]
    labels = [row[0] for row in rows]
    labelled = not all(map(is_entry, labels))
    if titled:
        labelled |= not first[0] or len(first) == width - 1 or first[1:] == labels
        labelled |= are_flags(rows, 1) and not are_flags(rows, 0)
        return _Frame(separator, line, first[labelled and len(first) >= width :], True, labelled)
    heads = [str(number) for number in range(1, len(first) - labelled + 1)]
    if labelled and len(rows) == len(heads):
        heads = labels
    return _Frame(separator, line - 1, heads, False, labelled)


def _arcs(text: Text, frame: _Frame, tails: list[str], options: ReadOptions) -> Iterator[Arc]:
    """Yields an arc for each entry, and adds each row's name to `tails`.

    In a flow problem, a row with no label takes the name of the column with the same number.
    """
    width = len(frame.heads) + frame.labelled
    borrowed = frame.heads if options.problem != "matching" else []
    for number, line in text.lines(frame.start):
        row = [] if splitting.SURE_COMMENT.match(line) else cells(line.strip(" "), frame.separator)
        if not row or (frame.labelled and not any(row)):
            continue
        if len(row) > width and not any(row[width:]):
            del row[width:]
        if len(row) != width:
            raise text.error(number, f"expected {width} fields but found {len(row)}")
        unlabelled = borrowed[len(tails)] if len(tails) < len(borrowed) else str(len(tails) + 1)
        tails.append(row[0] if frame.labelled else unlabelled)
        for head, cell in zip(frame.heads, row[frame.labelled :], strict=True):
            if cell.lower() in NO or splitting.is_zero(cell):
                continue
            if not is_entry(cell):
                raise text.error(number, f"{quoted(cell)} is not a number, a yes or a no")
            yield number, tails[-1], head, "1" if cell.lower() in YES else cell
