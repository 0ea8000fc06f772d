"""Escapes users' text, so that a terminal or a spreadsheet cannot take it for commands, and
lines it up in columns."""

from collections.abc import Container, Sequence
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


def in_columns(rows: Sequence[Sequence[str]], right: Container[int] = ()) -> list[str]:
    """A line for each row, with each column as wide as its longest text. The columns whose numbers
    are in `right` are flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    forms = [f"{'>' if i in right else '<'}{width}" for i, width in enumerate(widths)]
    return ["  ".join(map(format, row, forms)).rstrip() for row in rows]
