"""Works out, from a table's first lines, how they are split and where its data begins."""

from __future__ import annotations

import csv
import re
from collections import Counter
from dataclasses import dataclass

from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.formats.text import Text

_SAMPLE = 200
_TITLE_ROWS = 20
_NUMBER = re.compile(r"[-+\u2212]?((\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?|inf|infinity|nan|\u221e)", re.I)
_COMMENT = re.compile(r"\s*[#%]")
_SURE_COMMENT = re.compile(r"\s*[#%]+(\s|$)")

# Column names, as role_name gives them.
TAILS = {"from", "source", "src", "tail", "u", "i", "1", "start", "origin", "left", "row", "sender"}
HEADS = {
    *("to", "target", "tgt", "dst", "dest", "destination", "head", "sink", "v", "j", "2"),
    *("end", "right", "col", "column", "receiver"),
}
_FILLER = re.compile(r"\(.*?\)|\[.*?\]|node|vertex|name|edge|arc|(?<!w)id|[\W_]")


def role_name(title: str) -> str:
    """`FromNodeId` gives `from`, and `Capacity (l/s)` gives `capacity`."""
    return _FILLER.sub("", title[:100].lower())


def is_number(field: str) -> bool:
    return len(field) < 1000 and bool(_NUMBER.fullmatch(field))


@dataclass(frozen=True)
class Row:
    number: int
    line: str
    fields: list[str]
    commented: bool


@dataclass(frozen=True)
class Shape:
    separator: str
    header: Row | None
    rows: list[Row]  # A sample of the data, from its first row.
    width: int


def sniff(text: Text, options: ReadOptions) -> Shape:
    # In a table of hashtags, every line starts like a comment.
    comment = _SURE_COMMENT if all(_COMMENT.match(line) for _, line in text.head) else _COMMENT
    plain = [line for _, line in text.head if not comment.match(line)]
    separator = _separator(plain[:_SAMPLE])
    rows = [
        Row(number, line, _split(line, separator), bool(comment.match(line)))
        for number, line in text.head
    ]
    rows = [row for row in rows if row.fields]
    body = [row for row in rows if not row.commented][:_SAMPLE]
    if not body:
        raise text.error(None, "there are no edges in this file")
    widths = Counter(len(row.fields) for row in reversed(body) if len(row.fields) > 1)
    width = widths.most_common(1)[0][0] if widths else 2

    header = _header(body, width, options) if options.header is not False else None
    if header:
        data = [row for row in rows if row.number > header.number]
    else:
        numbered = _is_numbered(body[-1].fields)
        names = Counter(field for row in body for field in row.fields[:2])
        start = next((i for i, r in enumerate(rows) if _is_data(r, width, numbered, names)), 0)
        data = rows[start:]
        # SNAP names its columns in a comment.
        for row in rows[:start] if options.header is not False else ():
            titles = _split(row.line.lstrip("#% \t"), separator)
            if row.commented and len(titles) == width and _names_ends(titles):
                header = Row(row.number, row.line, titles, True)
    if not data:
        raise text.error(None, "there are no edges in this file")
    return Shape(separator, header, data[:_SAMPLE], max(width, len(header.fields) if header else 0))


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [field.strip('"') for field in re.findall(r'"[^"]*"|[^ \t]+', line)]
    try:
        fields = [
            f.strip() for f in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error:
        fields = [line]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _is_numbered(fields: list[str]) -> bool:
    return len(fields) > 1 and fields[0].isdigit() and fields[1].isdigit()


def _has_spaces_between_tabs(lines: list[str]) -> bool:
    """Whether these are regular tab-separated rows in which a space is part of a name."""
    rows = [_split(line, "\t") for line in lines if "\t" in line]
    spaced = [field for row in rows for field in row if " " in field]
    regular = 2 * len(rows) > len(lines) and len(set(map(len, rows))) == 1
    return regular and bool(spaced) and not any(all(map(is_number, f.split())) for f in spaced)


def _separator(lines: list[str]) -> str:
    """The first separator that splits most lines. The last lines count most: titles come first."""
    lines = [line for line in lines if line.strip(",;|\t ")]
    if _has_spaces_between_tabs(lines):
        return "\t"
    lines = lines[min(_TITLE_ROWS, len(lines) // 2) :]

    def share(test: list[bool]) -> float:
        return sum(test) / max(1, len(test))

    by_blanks = [_split(line, " ") for line in lines]
    if share([_is_numbered(fields) for fields in by_blanks]) > 0.5:
        return " "
    # In `a b 2,5` the comma is a decimal mark.
    decimal_commas = all(
        len(fields) > 2 and "," not in fields[0] + fields[1] and is_number(fields[-1])
        for fields in by_blanks
    )
    for separator in "\t;|" if decimal_commas else "\t;,|":
        if share([len(_split(line, separator)) > 1 for line in lines]) > 0.5:
            return separator
    return " "


def _names_ends(fields: list[str]) -> bool:
    roles = set(map(role_name, fields))
    return bool(roles & TAILS and roles & HEADS) and not any(map(is_number, fields))


def _header(body: list[Row], width: int, options: ReadOptions) -> Row | None:
    """The row that names the columns. Rows above it are titles."""
    asked = {name.strip().lower() for name in (options.columns or "").split(",")} - {""}
    names = Counter(field for row in body for field in row.fields[:2])

    def looks_like_data(fields: list[str]) -> bool:
        recurring = len(fields) > 1 and any(names[field] > 1 for field in fields[:2])
        return (
            recurring
            or _is_numbered(fields)
            or (len(fields) == width > 2 and any(map(is_number, fields)))
        )

    full_rows = []
    for row in body[:_TITLE_ROWS]:
        if len(row.fields) >= width:
            full_rows.append(row)
            words = {field.lower() for field in row.fields if not is_number(field)}
            if _names_ends(row.fields) or (asked and asked <= words):
                return row
        if looks_like_data(row.fields):
            break

    # With no known names, it is the first full row, if that is said or stands over numbers.
    first = next((row for row in full_rows if len(row.fields) == width), None)
    if first is None or options.header:
        return first
    below = [row.fields for row in body if row.number > first.number and len(row.fields) == width]
    numeric = any(all(map(is_number, column)) for column in zip(*below, strict=True))
    worded = not any(map(is_number, first.fields)) and not looks_like_data(first.fields)
    return first if numeric and worded else None


def _is_data(row: Row, width: int, numbered: bool, names: Counter[str]) -> bool:
    """Whether a row at the top of a table with no header is data, be it malformed."""
    if row.commented:  # Unless it is an edge between hashtags.
        return not numbered and len(row.fields) == width and not _SURE_COMMENT.match(row.line)
    if not re.search(r"[^\W\d_]", row.line) or _is_numbered(row.fields):
        return True
    if any(names[field] > 1 for field in row.fields[:2]):
        return True
    return len(row.fields) == width and (
        width == 2 or any(map(is_number, row.fields)) or not numbered
    )
