"""Matrix Market files. Entry (i, j) is an arc i -> j, and its value the capacity."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from wbpr_bench.formats.core import Columns, Dialect, ReadOptions, Text, quoted, scan
from wbpr_bench.formats.core.columns import Arc, scan_arcs
from wbpr_bench.formats.core.splitting import is_number, is_whole, is_zero
from wbpr_bench.network import MAX_ARCS, MAX_VERTICES

# The numbers in a value of each field.
_FIELDS = {"pattern": 0, "integer": 1, "unsigned-integer": 1, "real": 1, "double": 1, "complex": 2}
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")
_SIZES = re.compile("[0-9]{1,18}( [0-9]{1,18}){2}")

_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class _Banner:
    line: int  # 0 if there is none.
    dense: bool
    numbers: int
    symmetry: str


def _banner_row(text: Text) -> _Row | None:
    lines = ((number, line.lower().split()) for number, line in text.head[:10])
    return next((pair for pair in lines if pair[1][0] in ("%%matrixmarket", "%matrixmarket")), None)


def _body(text: Text, after: int) -> list[_Row]:
    return [(number, line.split()) for number, line in text.body("%") if number > after]


def recognises(text: Text) -> bool:
    """By its banner or, if it has none, by its suffix and a size line that fits the entries."""
    if _banner_row(text) is not None:
        return True
    body = _body(text, 0) if text.has_suffix(".mtx", ".mm") else []
    if not body or not _SIZES.fullmatch(" ".join(body[0][1])) or _count_outside(body):
        return False
    return int(body[0][1][2]) >= len(body) - 1 and all(len(f) in (2, 3) for _, f in body)


def read(text: Text, options: ReadOptions) -> Columns:
    banner = _banner(text)
    body = _body(text, banner.line)
    sized = banner.dense or _has_sizes(text, body, options)
    line, rows, columns, entries = banner.line, MAX_VERTICES, MAX_VERTICES, 0
    if sized:
        line, sizes = body[0] if body else (banner.line, [])
        limits = (MAX_VERTICES, MAX_VERTICES, MAX_ARCS)[: 2 if banner.dense else 3]
        rows, columns, entries = [*text.sizes(line, sizes, *limits), 0][:3]
    if not rows or not columns or (banner.symmetry != "general" and rows != columns):
        raise text.error(line, f"a {banner.symmetry} matrix cannot be {rows} by {columns}")

    valued = banner.numbers > 0 and rows == columns and options.wants_capacities
    if valued and banner.symmetry == "skew-symmetric":
        raise text.error(line, "skew-symmetric values are no capacities; pass --capacity none")
    dialect = Dialect(
        comments="%",
        capacity=2 if valued else -1,
        min_fields=2 + banner.numbers,
        max_fields=2 + banner.numbers,
        tail_limit=rows,
        head_limit=columns,
    )
    if banner.dense:
        found = scan_arcs(text, _dense(text, line, banner, rows, columns, valued), dialect, options)
    elif valued and banner.numbers == 2:
        arcs = ((n, f[0], f[1], _real(text, n, f[2:])) for n, f in _rows(text, line, 4))
        found = scan_arcs(text, arcs, dialect, options)
    else:
        found = scan(text, line, dialect, options)
    if sized and not banner.dense and (count := len(found.tails)) != entries:
        advice = " If this line is an entry, pass --no-header" * (banner.numbers == 1)
        raise text.count_error(line, entries, count, advice * (count < entries))
    unsaid = not (banner.line or options.directed or options.undirected) and rows == columns
    if unsaid and (found.tails >= found.heads).all() and (found.tails > found.heads).any():
        question = "with no banner and no entry above the diagonal, is it symmetric"
        text.ask(None, question, "--undirected", "--directed", "read as it is stored")
    return replace(
        found,
        bipartite=rows != columns,
        symmetric=banner.symmetry != "general",
        declared=range(1, rows + 1) if sized else range(0),
        sides="separate",
        header=line or None,
    )


def _banner(text: Text) -> _Banner:
    if (row := _banner_row(text)) is None:
        body = _body(text, 0)
        return _Banner(0, False, int(bool(body) and len(body[-1][1]) > 2), "general")
    line, words = row
    if len(words) != 5 or words[1] != "matrix" or words[2] not in ("coordinate", "array"):
        raise text.error(line, "expected `%%MatrixMarket matrix coordinate|array FIELD SYMMETRY`")
    form, field, symmetry = words[2:]
    if field not in _FIELDS or symmetry not in _SYMMETRIES or (form, field) == ("array", "pattern"):
        raise text.error(line, f"unknown field or symmetry in {quoted(' '.join(words[2:]))}")
    return _Banner(line, form == "array", _FIELDS[field], symmetry)


def _count_outside(body: list[_Row]) -> int:
    """The entries that lie outside the matrix, if the first row gives its sizes."""
    sizes = list(map(int, body[0][1][:2]))
    return sum(
        any(is_whole(index) and int(index) > size for index, size in zip(f, sizes, strict=False))
        for _, f in body[1:]
    )


def _has_sizes(text: Text, body: list[_Row], options: ReadOptions) -> bool:
    """Whether the first row gives the sizes. It does unless the rows after it show otherwise."""
    if options.header is not None or not body:
        return options.header is not False
    line, first = body[0]
    if len(first) != len(body[-1][1]) or len(body) == 1:
        sized = len(first) == 3 or len(body) > 1
    elif sized := bool(_SIZES.fullmatch(" ".join(first))):
        promised, seen, outside = int(first[2]), len(body) - 1, _count_outside(body)
        miscounted = promised != seen if text.is_short else promised < seen or 2 * outside > seen
        sized = not (outside and miscounted)
    if not sized:
        text.ask(line, "is the size line missing", "--no-header", "", "read as an entry")
    return sized


def _rows(text: Text, after: int, width: int) -> Iterator[_Row]:
    for number, line in text.lines(after):
        if (fields := line.split()) and fields[0][0] != "%":
            if len(fields) != width:
                raise text.error(number, f"expected {width} fields, not {quoted(line)}")
            yield number, fields


def _real(text: Text, line: int, parts: list[str]) -> str:
    if parts[1:] and not is_zero(parts[1]):
        cause = f"{quoted(' '.join(parts))} is complex, and no capacity; pass --capacity none"
        raise text.error(line, cause)
    return parts[0]


def _dense(
    text: Text, after: int, banner: _Banner, rows: int, columns: int, valued: bool
) -> Iterator[Arc]:
    """The entries that are not 0. They come by columns, from the diagonal down if symmetric."""
    below = int(banner.symmetry == "skew-symmetric")
    general = banner.symmetry == "general"
    promised = rows * columns if general else (rows - below) * (rows - below + 1) // 2
    row, column, count = 1 + below, 1, 0
    for count, (number, parts) in enumerate(_rows(text, after, banner.numbers), 1):
        if count > promised:
            raise text.error(number, f"there are more than the {promised:,} entries promised")
        if not all(map(is_zero, parts)):
            if not all(map(is_number, parts)):
                raise text.error(number, f"{quoted(' '.join(parts))} is not a number")
            yield number, str(row), str(column), _real(text, number, parts) if valued else ""
        row += 1
        if row > rows:
            column += 1
            row = 1 if general else column + below
    if count < promised:
        raise text.count_error(after, promised, count, what="entries")
