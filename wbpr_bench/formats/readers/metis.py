"""METIS graphs: `N M [FORMAT [WEIGHTS]]`, then a line for each vertex that lists its neighbours."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from wbpr_bench.formats.core import Columns, Dialect, ReadOptions, Text, scan
from wbpr_bench.formats.core.direction import is_mirrored
from wbpr_bench.formats.core.splitting import is_whole
from wbpr_bench.network import MAX_ARCS, MAX_VERTICES

_HEADER = re.compile(r"([0-9]{1,18})\s+([0-9]{1,18})(?:\s+([01]{1,3})(?:\s+([0-9]{1,4}))?)?")
_SUFFIXES = (".graph", ".metis", ".mgraph", ".chaco")
_SAMPLE = 50_000  # Neighbours.


@dataclass(frozen=True)
class _Header:
    line: int
    vertices: int
    edges: int
    start: int  # A vertex's size and weights come before its neighbours.
    stride: int  # 2 if a weight follows each neighbour.


def _header(text: Text) -> _Header | None:
    number, line = next(iter(text.body("%")), (0, ""))
    if not (match := _HEADER.fullmatch(line.strip())):
        return None
    sizes, weights, valued = map(int, (match[3] or "").zfill(3))
    start = sizes + weights * max(1, int(match[4] or 1))
    return _Header(number, int(match[1]), int(match[2]), start, 1 + valued)


def _lists(text: Text, header: _Header) -> Iterator[tuple[int, list[str]]]:
    """Yields each vertex with a line in the file's head, and the fields of that line."""
    skipped = header.line
    for number, line in text.head:
        if number > header.line and line.lstrip()[0] == "%":
            skipped += 1
        elif number > header.line:
            yield number - skipped, line.split()[: header.start + header.stride * (_SAMPLE + 1)]


def recognises(text: Text) -> bool:
    """By lists of neighbours that agree with each other, or by its suffix and uneven rows."""
    if (header := _header(text)) is None:
        return False
    named = text.has_suffix(*_SUFFIXES)
    return _is_consistent(text, header) or (named and _is_uneven(text, header))


def _is_uneven(text: Text, header: _Header) -> bool:
    """A hub may fill the file's head, and then counts as uneven."""
    widths = {len(fields) for _, fields in _lists(text, header)}
    return len(widths) > 1 or max(widths, default=0) > _SAMPLE


def _is_consistent(text: Text, header: _Header) -> bool:
    arcs: set[tuple[int, int]] = set()
    count, last, whole = 0, 0, text.is_short
    for last, fields in _lists(text, header):
        odd = (len(fields) - header.start) % header.stride
        if odd or last > header.vertices or not all(map(is_whole, fields[header.start :])):
            return False
        for head in map(int, fields[header.start :: header.stride]):
            if not 1 <= head <= header.vertices or (head <= last and (head, last) not in arcs):
                return False
            arcs.add((last, head))
            count += 1
        if count > _SAMPLE:
            whole = False
            break
    within = [(tail, head) for tail, head in arcs if head < last or whole]
    if not all((head, tail) in arcs for tail, head in within):
        return False
    if whole:
        return count == 2 * header.edges > 0
    return count <= 2 * header.edges and (bool(within) or _is_uneven(text, header))


def read(text: Text, options: ReadOptions) -> Columns:
    if (header := _header(text)) is None:
        raise text.error(text.head[0][0], "expected `VERTICES EDGES`, and perhaps a format code")
    text.sizes(header.line, [header.vertices, header.edges], MAX_VERTICES, MAX_ARCS // 2)
    if not header.vertices:
        raise text.error(header.line, "there are no vertices in this file")
    guessed = options.format is None and not text.has_suffix(*_SUFFIXES)
    if guessed and {len(fields) for _, fields in _lists(text, header)} in ({2}, {3}):
        assumed = "read as METIS's lists of neighbours"
        text.ask(None, "is it a list of edges", "--format csv", "--format metis", assumed)
    valued = header.stride == 2 and options.wants_capacities
    dialect = Dialect(
        comments="%",
        capacity=0 if valued else -1,
        list_start=header.start,
        head_stride=header.stride,
        tail_limit=header.vertices,
        head_limit=header.vertices,
    )
    columns = scan(text, header.line, dialect, options)
    if len(columns.tails) == header.edges > 0:  # As the GAP suite writes a directed graph.
        if not options.directed:
            question = "METIS is symmetric, but this has half the arcs: is each listed only once"
            text.ask(header.line, question, "--directed", "")
    elif len(columns.tails) != 2 * header.edges:
        raise text.count_error(header.line, 2 * header.edges, len(columns.tails))
    elif not is_mirrored(columns):
        raise text.error(None, "it is not symmetric: an edge is not listed alike at both its ends")
    return replace(
        columns,
        mirrored=True,
        declared=range(1, header.vertices + 1),
        sides="shared",
        header=header.line,
        ends=("the line", "its neighbours"),
        capacity="edge weight",
    )
