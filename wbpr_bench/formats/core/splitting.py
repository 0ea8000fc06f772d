"""Splits a table's first lines into fields, as the scanner will, and finds their separator."""

from __future__ import annotations

import csv
import re

TITLE_ROWS = 20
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


def split(line: str, separator: str) -> list[str]:
    if separator == " " and '"' not in line:
        return list(filter(None, line.replace("\t", " ").split(" ")))
    if separator == " ":
        return [field.strip('"') for field in re.findall(r'"[^"]*"|[^ \t]+', line)]
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        fields = list(map(str.strip, row))
    except csv.Error:
        fields = [line]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def find_separator(lines: list[str]) -> str:
    """The first separator that splits most lines, but for the first, which may be a caption."""
    lines = [line for line in lines if line.strip(",;|\t ")]
    if _has_spaces_between_tabs(lines) or _has_blank_corner(lines):
        return "\t"
    lines = lines[min(TITLE_ROWS, len(lines) // 2) :]
    by_blanks = [split(line, " ") for line in lines]
    if 2 * sum(map(is_numbered, by_blanks)) > len(lines):
        return " "
    # In `a b 2,5` the comma is a decimal mark.
    decimal_commas = all(
        len(fields) > 2 and "," not in fields[0] + fields[1] and is_number(fields[-1])
        for fields in by_blanks
    )
    for separator in "\t;|" if decimal_commas else "\t;,|":
        if 2 * sum(len(split(line, separator)) > 1 for line in lines) > len(lines):
            return separator
    return " "


def _has_spaces_between_tabs(lines: list[str]) -> bool:
    """Whether these are regular tab-separated rows in which a space is part of a name."""
    rows = [split(line, "\t") for line in lines if "\t" in line]
    spaced = [field for row in rows for field in row if " " in field]
    regular = 2 * len(rows) > len(lines) and len(set(map(len, rows))) == 1
    return regular and bool(spaced) and not any(all(map(is_number, f.split())) for f in spaced)


def _has_blank_corner(lines: list[str]) -> bool:
    """Whether only the first of these regular rows starts with a tab, as pandas writes an index."""
    if len(lines) < 2 or not lines[0].startswith("\t"):
        return False
    tabs = lines[0].count("\t")
    return all(line[0] != "\t" and line.count("\t") == tabs for line in lines[1:])
