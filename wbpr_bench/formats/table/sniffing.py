"""Works out, from a table's first lines, how they are split and where its data begins."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

from wbpr_bench.formats.core import ReadOptions, Text, splitting
from wbpr_bench.formats.core.headings import are_titles, end_columns, names_ends
from wbpr_bench.formats.core.splitting import SURE_COMMENT, is_amount, is_number, is_numbered, split

_SAMPLE = 200
_COMMENT = re.compile(r"\s*[#%]")
_COUNTS = re.compile(r"\s*[0-9]{1,18}([ \t,;]+[0-9]{1,18}){0,3}[\s,;]*")


@dataclass(frozen=True)
class Row:
    number: int
    line: str
    fields: list[str]
    commented: bool


@dataclass(frozen=True)
class Shape:
    """How a table is laid out, before any column has been given a meaning."""

    separator: str
    header: Row | None
    rows: list[Row]  # A sample of the data, from its first row.
    width: int
    filled: int  # The same without the columns at the end that are mostly empty.
    above: list[Row]  # Comments, titles and counts.
    counts: list[Row]  # Opening rows of whole numbers that are not as wide as the data.

    @cached_property
    def titles(self) -> list[str]:
        """The header's fields, unless they are numbers, which --columns takes for positions."""
        fields = self.header.fields if self.header else []
        return [] if all(is_number(field) or not field for field in fields) else fields

    @cached_property
    def data(self) -> list[list[str]]:
        return [row.fields for row in self.rows if not row.commented]

    @property
    def line(self) -> int:
        return (self.header or self.rows[0]).number

    @property
    def has_blank_corner(self) -> bool:
        return self.width > 2 and self.header is not None and not self.header.fields[0]

    def title(self, column: int) -> str:
        return self.titles[column] if column < len(self.titles) else ""

    def name(self, column: int) -> str:
        return self.title(column)[:100] or f"column {column + 1}"

    def cells(self, column: int) -> list[str]:
        return [fields[column] for fields in self.data if len(fields) > column and fields[column]]


def sniff(text: Text, options: ReadOptions) -> Shape:
    # In a table of hashtags, every line starts like a comment.
    comment = SURE_COMMENT if all(_COMMENT.match(line) for _, line in text.head) else _COMMENT
    plain = (line for _, line in text.head if not comment.match(line))
    separator = splitting.find_separator(text, list(itertools.islice(plain, _SAMPLE)), options)
    rows: list[Row] = []
    body: list[Row] = []
    for number, line in text.head:
        if fields := split(line, separator):
            rows.append(Row(number, line, fields, bool(comment.match(line))))
            body += [] if rows[-1].commented else rows[-1:]
        if len(body) == _SAMPLE + splitting.TITLE_ROWS:
            break
    del body[_SAMPLE:]
    if not body:
        raise text.error(None, "there are no edges in this file")
    widths = Counter(len(row.fields) for row in reversed(body) if len(row.fields) > 1)
    width = widths.most_common(1)[0][0] if widths else 2
    # The width of the data with its empty cells.
    spread = min(len(splitting.cells(row.line, separator)) for row in body[len(body) // 2 :])

    def is_counts(row: Row) -> bool:
        sizes = len(row.fields), len(re.findall("[0-9]+", row.line))
        return bool(_COUNTS.fullmatch(row.line)) and width not in sizes

    counts = [] if options.header is False else list(itertools.takewhile(is_counts, body[:-1][:4]))
    rest = body[len(counts) :]
    # --header may mean the counts, unless a row of words follows them.
    header_means_counts = bool(counts) and any(map(is_number, rest[0].fields))
    header_options = replace(options, header=None) if header_means_counts else options
    header = None if options.header is False else _header(rest, width, spread, header_options)
    counts = [] if header else counts
    if header or counts:
        start = [row.number for row in rows].index((header or counts[-1]).number) + 1
    else:
        numbered = is_numbered(body[-1].fields)
        names = Counter(field for row in body for field in row.fields[:2])
        start = next((i for i, r in enumerate(rows) if _is_data(r, width, numbered, names)), 0)
        if options.header is not False:
            header = _header_above(rows[:start], separator, width)
        elif width < len(body[0].fields) <= spread:
            start = rows.index(body[0])
    if not rows[start:]:
        raise text.error(None, "there are no edges in this file")
    above = [row for row in rows[:start] if not header or row.number != header.number]
    sample = rows[start : start + _SAMPLE]
    used = [len(header.fields)] if header else [min(len(row.fields), spread) for row in sample]
    return Shape(separator, header, sample, max(width, *used), width, above, counts)


def _header(body: list[Row], width: int, spread: int, options: ReadOptions) -> Row | None:
    """The row that names the columns, if there is one. Any rows above it are a caption."""
    asked = {name.strip().lower() for name in (options.columns or "").split(",")} - {""}
    names = Counter(field for row in body for field in row.fields[:2])

    def looks_like_data(fields: list[str]) -> bool:
        recurring = len(fields) > 1 and any(names[field] > 1 for field in fields[:2])
        valued = len(fields) == width > 2 and any(map(is_amount, fields))
        return recurring or valued or is_numbered(fields)

    if _is_header_over_labels(body[0].fields, [row.fields for row in body[1:]]):
        return body[0]
    full_rows = []
    for row in body[: splitting.TITLE_ROWS]:
        if len(row.fields) >= width:
            full_rows.append(row)
            words = {field.lower() for field in row.fields if not is_number(field)}
            if names_ends(row.fields) or (asked and asked <= words):
                return row
        elif len(row.fields) == width - 1 > 1 and not any(map(is_number, row.fields)):
            if _lacks_title_for_row_names(row, [r for r in body if r.number > row.number]):
                return replace(row, fields=["", *row.fields])
            if options.header and names_ends(row.fields):
                return row
        if looks_like_data(row.fields):
            break

    # With no known names, it is the first row that is as wide as the data with its empty cells,
    # if that is said, or if it has words over numbers, or is the only row that reads like titles.
    first = next((row for row in full_rows if len(row.fields) in (width, spread)), None)
    if options.header and first and looks_like_data(first.fields):
        return full_rows[max(0, full_rows.index(first) - 1)]  # Rows may omit their empty cells.
    if first is None or options.header:
        return first
    below = [row.fields for row in body if row.number > first.number and len(row.fields) == width]
    numeric = any(all(map(is_amount, column)) for column in zip(*below, strict=True))
    titled = are_titles(first.fields) and not any(map(are_titles, below))
    worded = not any(map(is_number, first.fields)) and not looks_like_data(first.fields)
    return first if (numeric or titled) and worded else None


def _is_header_over_labels(first: list[str], below: list[list[str]]) -> bool:
    """Whether the first row heads a table whose rows have labels, as pandas writes one."""
    labels = [fields[0] for fields in below]
    if len(first) < 3 or not below or not all(first[1:]) or not all(labels):
        return False
    widest = len(first) >= max(map(len, below))
    if not first[0]:
        return widest
    square = first[1:] == labels and all(is_amount(fields[-1]) for fields in below)
    flags = widest and splitting.are_flags(below, 1)
    return (square or flags) and not any(map(splitting.is_entry, first[1:]))


def _lacks_title_for_row_names(titles: Row, below: list[Row]) -> bool:
    """Whether this header is one field short because the row names have no title.

    R writes tables so, and quotes the titles and the row names. A printed data frame quotes
    neither.
    """
    labels = [row.fields[0] for row in below]
    if not below or len(below[0].fields) != len(titles.fields) + 1:
        return False
    distinct = len(set(labels)) == len(labels)
    quoted = all(row.line.startswith('"') for row in (titles, *below))
    if quoted and all(map(splitting.is_whole, labels)):
        return distinct
    named = distinct and not is_amount(below[0].fields[2])
    labelled = named or splitting.counts_up(labels)
    return len(titles.fields) > 2 and names_ends(titles.fields) and labelled


def _header_above(above: list[Row], separator: str, width: int) -> Row | None:
    """A header inside a comment, which is where SNAP and NumPy name their columns."""
    for row in reversed(above):
        titles = split(row.line.lstrip("#% \t"), separator)
        if row.commented and len(titles) == width and (names_ends(titles) or end_columns(titles)):
            return replace(row, fields=titles)
    return None


def _is_data(row: Row, width: int, numbered: bool, names: Counter[str]) -> bool:
    """Whether a row at the top of a table with no header is data, even if it is malformed."""
    if row.commented:  # Unless it is an edge between hashtags.
        return not numbered and len(row.fields) == width and not SURE_COMMENT.match(row.line)
    worded = re.search(r"[^\W\d_]", row.line)
    if not worded or is_numbered(row.fields) or any(names[field] > 1 for field in row.fields[:2]):
        return True
    plausible = width == 2 or any(map(is_number, row.fields)) or not numbered
    return len(row.fields) == width and plausible
