"""Which of a file's columns or attributes is the capacity."""

from __future__ import annotations

import re
from dataclasses import dataclass

from wbpr_bench.formats.core.headings import capacity_rank, labels_rows, role_name
from wbpr_bench.formats.core.origin import Origin, quoted
from wbpr_bench.formats.core.splitting import is_amount, is_whole

_QUANTITY = re.compile(r"(.{0,60}?[0-9])(\s*)((?![eE][-+]?[0-9]+$)(?:[^\W\d_]|%)\S{0,19})")
_UNITS = re.compile(r"(.+?)[ _]?units?", re.IGNORECASE)
_NO_CAPACITY = re.compile(r"|.*(time|date|stamp).*|u?n?i?x?ts|year|sign|index|key|unnamed0")
_LISTED = 8  # The most fields that a message lists.


@dataclass(frozen=True)
class Field:
    """A column or an attribute that might be the capacity."""

    index: int
    title: str
    shown: str  # In messages.
    option: str  # What --capacity takes for it.
    cells: list[str]  # A sample, with no blanks.

    @property
    def is_numeric(self) -> bool:
        return any(is_amount(cell) or unit_of(cell) for cell in self.cells)

    @property
    def rank(self) -> int | None:
        rank = capacity_rank(self.title)
        # `capacity_unit` holds the word, but no numbers.
        return None if rank == 1 and self.cells and not self.is_numeric else rank


def choose(origin: Origin, line: int | None, fields: list[Field]) -> Field | None:
    """Picks the field whose title most surely means a capacity, and warns of the others.

    If several are equally sure, or none is but some hold numbers, it asks.
    """
    # A field is no use if another gives it varying units, as LinkSpeedUnits does for LinkSpeed.
    varying = {m[1] for f in fields if (m := _UNITS.fullmatch(f.title)) and len({*f.cells}) > 1}
    mixed = [field for field in fields if field.title in varying and field.is_numeric]
    usable = [field for field in fields if field.title not in varying]
    surest = min((rank for field in usable if (rank := field.rank) is not None), default=None)
    best = [field for field in usable if surest is not None and field.rank == surest]
    if len(best) != 1:
        left = (f for f in usable if not (f.title and _NO_CAPACITY.fullmatch(role_name(f.title))))
        ask_which(origin, line, best or [field for field in left if field.is_numeric])
    for field in mixed:
        if not best or (field.rank is not None and field.rank < (surest or 0)):
            cause = f"{field.shown} has several units, and cannot be the capacity until it has one"
            origin.ask(line, f"{cause}: is every capacity 1", "--capacity none", "")
    if unused := [field for field in fields if field.cells and field not in best]:
        settled, assumed = best[0].option if best else "none", not_used(unused)
        others = (f for f in usable if f not in best and not labels_rows(f.title or "?"))
        if amounts := [f for f in others if f.cells and all(map(is_amount, f.cells))]:
            ask_which(origin, line, amounts, assumed, settled)
        else:
            origin.ask(line, "is that right", f"--capacity {settled}", "", assumed)
    return best[0] if best else None


def ask_which(
    origin: Origin,
    line: int | None,
    fields: list[Field],
    assumed: str | None = None,
    otherwise: str = "none",
    why: str = "",
) -> None:
    """Asks whether one of these fields is the capacity, and shows some values of each."""
    if fields := fields[:_LISTED]:
        samples = (", ".join(c[:20] for c in list(dict.fromkeys(f.cells))[:3]) for f in fields)
        listed = " or ".join(f"{f.shown} ({s})" for f, s in zip(fields, samples, strict=True))
        options = " or ".join(f"--capacity {field.option}" for field in fields)
        question = f"{why and f'{why}: '}is {listed} the capacity"
        origin.ask(line, question, options, f"--capacity {otherwise}", assumed)


def find_column(origin: Origin, titles: list[str], width: int, wanted: str) -> int:
    """The index of the column that an option names, by title or by number."""
    names, wanted = [title.lower() for title in titles], wanted.strip()
    if wanted and wanted.lower() in names:
        return names.index(wanted.lower())
    if is_whole(wanted) and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    known = f"{', '.join(map(quoted, titles[:10]))} or " if titles else ""
    raise origin.error(None, f"there is no column {quoted(wanted)}; give {known}1 to {width}")


def not_used(fields: list[Field]) -> str:
    more = f" and {len(fields) - _LISTED} more" if fields[_LISTED:] else ""
    listed = ", ".join(field.shown for field in fields[:_LISTED])
    return f"{listed}{more} {'are' if fields[1:] else 'is'} not used"


def unit_of(cell: str) -> tuple[str, bool] | None:
    """What follows the number in `10 MW`, and whether a space comes between."""
    match = _QUANTITY.fullmatch(cell)
    return (match[3], bool(match[2])) if match and is_amount(match[1]) else None
