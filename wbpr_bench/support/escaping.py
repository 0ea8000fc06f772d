"""Escapes users' text, so that a terminal or a spreadsheet cannot take it for commands, and
lines it up in columns."""

from collections.abc import Sequence
from unicodedata import category

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def one_line(text: str) -> str:
    """Text that cannot break a line or steer the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def as_typed(text: str) -> str:
    """As one_line, but tabs and every kind of space stay."""
    return "".join(c if c == "\t" or category(c) == "Zs" else one_line(c) for c in text)


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet shows, and does not run as a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def in_columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """A line for each row, with each column as wide as its longest text."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
