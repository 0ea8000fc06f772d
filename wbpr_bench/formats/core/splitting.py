"""Splits a table's first lines into fields, as the scanner will, and finds their separator."""

from __future__ import annotations

import csv
import re
from collections import Counter

from wbpr_bench.formats.core.origin import Origin
from wbpr_bench.formats.options import SEPARATORS, ReadOptions

TITLE_ROWS = 20
SURE_COMMENT = re.compile(r"\s*[#%]+(\s|$)")  # Without the blank, it may be a hashtag.
_NAMES = {mark: name for name, mark in SEPARATORS.items()}
# The ways in which a matrix says that there is an edge, and that there is none.
_FLAGS = [({"1", "1.0"}, {"0", "0.0"}), ({"x", "\u2713"}, {"-"})]
_FLAGS += [({"y"}, {"n"}), ({"yes"}, {"no"}), ({"true"}, {"false"})]
YES = {word for yes, _ in _FLAGS for word in yes}
NO = {"", *(word for _, no in _FLAGS for word in no)}
_NUMBER = re.compile(r"[-+\u2212]?((\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?|inf|infinity|nan|\u221e)", re.I)
_ZERO = re.compile(r"[-+]?(0+([.,]0*)?|[.,]0+)([eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"\d{1,3}([ \u00a0\u202f\u2009\u2019']\d{3})+([.,]\d+)?")


def is_number(field: str) -> bool:
    return len(field) < 1000 and bool(_NUMBER.fullmatch(field))


def is_amount(field: str) -> bool:
    """Whether a field is a number, which may have spaces between its thousands."""
    return is_number(field) or bool(_GROUPED.fullmatch(field))


def is_whole(field: str) -> bool:
    return field.isascii() and field.isdigit() and len(field) < 19


def is_zero(field: str) -> bool:
    return bool(_ZERO.fullmatch(field))


def is_entry(cell: str) -> bool:
    """Whether a cell can be an entry of a matrix."""
    return cell.lower() in YES or cell.lower() in NO or is_amount(cell)


def are_flags(rows: list[list[str]], start: int) -> bool:
    """Whether the cells from column `start` on all say yes or no, in one pair of words."""
    cells = {cell.lower() for fields in rows for cell in fields[start:] if cell}
    return any(cells <= yes | no for yes, no in _FLAGS)


def counts_up(cells: list[str]) -> bool:
    """Whether these are 0, 1, 2 and so on, or 1, 2, 3."""
    return any(cells == list(map(str, range(first, first + len(cells)))) for first in (0, 1))


def is_numbered(fields: list[str]) -> bool:
    return len(fields) > 1 and fields[0].isdigit() and fields[1].isdigit()


def cells(line: str, separator: str) -> list[str]:
    if separator == " " and '"' not in line:
        return list(filter(None, line.replace("\t", " ").split(" ")))
    if separator == " ":
        return [field.strip('"') for field in re.findall(r'"[^"]*"|[^ \t]+', line)]
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    return list(map(str.strip, row))


def split(line: str, separator: str) -> list[str]:
    """A line's cells, without the empty ones at its end."""
    fields = cells(line, separator)
    while fields and not fields[-1]:
        fields.pop()
    return fields


def find_separator(origin: Origin, lines: list[str], options: ReadOptions) -> str:
    """The first separator that splits most lines outside quotes, leaving out any caption.

    A later one wins if it is in as many lines, and gives more of them one width of three or more.
    """
    if options.separator:
        return SEPARATORS[options.separator]
    lines = [re.sub(r'"[^"]*"', "x", line) for line in lines if line.strip(",;|\t ")]
    if _needs_tabs(lines):
        return "\t"
    body = lines[min(TITLE_ROWS, len(lines) // 2) :]
    by_blanks = [split(line, " ") for line in body]
    if 2 * sum(map(is_numbered, by_blanks)) > len(body):
        return " "
    # In `a b 2,5` the comma is a decimal mark.
    decimal = all(f[2:] and "," not in f[0] + f[1] and is_number(f[-1]) for f in by_blanks)
    best, most_cells, most_lines = " ", 0, 0
    for mark in "\t;|" if decimal else "\t;,|":
        if 2 * sum(len(split(line, mark)) > 1 for line in body) > len(body):
            width, count = Counter(n.count(mark) + 1 for n in lines if mark in n).most_common()[0]
            is_as_common = count >= sum(best in line for line in lines)
            if not most_lines or (width > 2 and count > most_lines and is_as_common):
                best, most_cells, most_lines = mark, width, count
            elif (width > most_cells or mark == "|") and count == most_lines and best != "\t":
                other, own = (f"--separator {_NAMES[each]}" for each in (mark, best))
                origin.ask(None, f"is '{mark}' the separator", other, own, f"split at '{best}'")
    return best


def _needs_tabs(lines: list[str]) -> bool:
    """Whether these are regular rows with tabs, and a name has a space or a column has gaps."""
    rows = [cells(line, "\t") for line in lines if "\t" in line]
    spaced = [field for row in rows for field in row if " " in field]
    named = bool(spaced) and not any(all(map(is_number, field.split())) for field in spaced)
    gaps = any(any(column) and not all(column) for column in zip(*rows, strict=False))
    filled = {len(split(line, "\t")) for line in lines if "\t" in line}
    regular = len(filled) == 1 or len(set(map(len, rows))) == 1
    return 2 * len(rows) > len(lines) and regular and (named or gaps)
