"""The value that a collection publishes for NAME.max, as the line `s VALUE` of NAME.sol."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

from wbpr_bench.formats.options import ReadOptions

_VALUE = re.compile(rb"^s[ \t]+([0-9]{1,40}(?:\.[0-9]{1,400})?)[ \t\r]*$", re.MULTILINE)
_OPENING = 1 << 16  # Bytes. The value comes before any flows.


@dataclass(frozen=True)
class Published:
    file: Path
    value: str | None  # None if the file cannot be read, or has no value.

    def matches(self, answer: str) -> bool:
        return self.value is not None and Decimal(self.value) == Decimal(answer)

    def verdict(self, answer: str) -> str:
        if self.value is None:
            return f"{self.file.name} has no line `s VALUE` to check the answer against"
        if self.matches(answer):
            return f"the value equals the published one in {self.file.name}"
        cause = f"{self.file.name} gives {self.value}, but the certified value is {answer}"
        return f"{cause}; is it the solution of another graph?"


def published_beside(file: Path | None, options: ReadOptions) -> Published | None:
    """None if there is no .sol file, or if the options make another problem of the graph.

    The graph may have been packed or converted, as in NAME.max.gz and NAME.max.bbk.
    """
    named = re.fullmatch(r"(.+)\.max(\.\w+){0,2}", file.name, re.IGNORECASE) if file else None
    as_published = replace(options, format=None, encoding=None, directed=False)
    if not file or not named or as_published not in (ReadOptions(), ReadOptions(problem="flow")):
        return None
    solution = file.with_name(f"{named[1]}.sol")
    if not solution.is_file():
        return None
    try:
        with solution.open("rb") as stream:
            found = _VALUE.search(stream.read(_OPENING))
    except OSError:
        found = None
    return Published(solution, found[1].decode() if found else None)
