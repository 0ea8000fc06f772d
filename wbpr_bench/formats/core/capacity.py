"""Which of a file's columns or attributes is the capacity."""

from __future__ import annotations

import re
from dataclasses import dataclass

from wbpr_bench.formats.core.doubts import Doubt
from wbpr_bench.formats.core.headings import capacity_rank, is_no_capacity, labels_rows
from wbpr_bench.formats.core.splitting import is_amount

_QUANTITY = re.compile(r"(.{0,60}?[0-9])(\s*)((?![eE][-+]?[0-9]+$)(?:[^\W\d_]|%)\S{0,19})")


@dataclass(frozen=True)
class Field:
    """A column or an attribute that might be the capacity."""

    index: int
    title: str | None
    shown: str  # In messages.
    option: str  # What --capacity takes for it.
    cells: list[str]  # A sample, with no blanks.

    @property
    def is_numeric(self) -> bool:
        return any(is_amount(cell) or unit_of(cell) for cell in self.cells)

    def doubt(self, line: int | None, assumed: str | None = None) -> Doubt:
        question = f"is {self.shown} the capacity"
        return Doubt(line, question, f"--capacity {self.option}", "--capacity none", assumed)


def by_title(fields: list[Field], line: int | None) -> tuple[Field | None, list[Doubt]]:
    """Picks the field whose title most surely means a capacity.

    If two are equally sure, or none is but some field holds numbers, it returns doubts instead.
    """
    ranked = [(rank, f) for f in fields if (rank := _rank(f)) is not None]
    surest = min((rank for rank, _ in ranked), default=None)
    best = [field for rank, field in ranked if rank == surest]
    if len(best) > 1:
        question = f"is the capacity {best[0].shown} rather than {best[1].shown}"
        options = (f"--capacity {field.option}" for field in best)
        return None, [Doubt(line, question, next(options), next(options))]
    if best:
        return best[0], []
    open_fields = (f for f in fields if f.title is None or not is_no_capacity(f.title))
    return None, [field.doubt(line) for field in open_fields if field.is_numeric]


def left_unused(fields: list[Field], chosen: Field | None, line: int | None) -> list[Doubt]:
    """A doubt to warn with, if any field other than the capacity has values."""
    unused = [field for field in fields if field is not chosen and field.cells]
    if not unused:
        return []
    assumed, settled = not_used(unused), f"--capacity {chosen.option if chosen else 'none'}"
    amounts = (
        f for f in unused if all(map(is_amount, f.cells)) and not labels_rows(f.title or "?")
    )
    if numeric := next(amounts, None):
        question = f"is {numeric.shown if unused[1:] else 'it'} the capacity"
        return [Doubt(line, question, f"--capacity {numeric.option}", settled, assumed)]
    return [Doubt(line, "is that right", settled, "", assumed)]


def not_used(fields: list[Field]) -> str:
    more = f" and {len(fields) - 5} more" if len(fields) > 5 else ""
    listed = ", ".join(field.shown for field in fields[:5])
    return f"{listed}{more} {'are' if fields[1:] else 'is'} not used"


def unit_of(cell: str) -> tuple[str, bool] | None:
    """What follows the number in `10 MW`, and whether a space comes between."""
    match = _QUANTITY.fullmatch(cell)
    return (match[3], bool(match[2])) if match and is_amount(match[1]) else None


def _rank(field: Field) -> int | None:
    rank = capacity_rank(field.title or "")
    # `capacity_unit` holds the word, but no numbers.
    return None if rank == 1 and field.cells and not field.is_numeric else rank
