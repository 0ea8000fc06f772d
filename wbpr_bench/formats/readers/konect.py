"""KONECT's out.* files: `% sym|asym|bip`, optional sizes, then two ids, a weight and a time."""

from __future__ import annotations

import itertools
import re
from dataclasses import replace

from wbpr_bench.formats.core import Columns, Dialect, ReadOptions, Text, scan
from wbpr_bench.network import MAX_ARCS, MAX_VERTICES

_KIND = re.compile(r"\s*%\s*(sym|asym|bip)\b", re.IGNORECASE)
_CAPACITY_COLUMNS = {None: -1, "none": -1, "weight": 2, "3": 2, "time": 3, "4": 3}


def _comments(text: Text) -> list[tuple[int, str]]:
    """The lines before the first that starts with a digit."""
    return list(itertools.takewhile(lambda pair: not pair[1].lstrip()[0].isdigit(), text.head))


def recognises(text: Text) -> bool:
    return any(_KIND.match(line) for _, line in _comments(text))


def read(text: Text, options: ReadOptions) -> Columns:
    kinds = ((n, match[1].lower()) for n, line in _comments(text) if (match := _KIND.match(line)))
    start, kind = next(kinds, (0, "asym"))
    if options.capacity not in _CAPACITY_COLUMNS:
        raise text.error(None, "--capacity must be weight, time or none for a KONECT file")
    capacity = _CAPACITY_COLUMNS[options.capacity]
    size_line, edges = 0, 0
    for number, line in _comments(text):
        if number > start and not size_line and re.fullmatch(r"%(\s*[0-9]+\b){3}", line.strip()):
            size_line, limits = number, (MAX_ARCS, MAX_VERTICES, MAX_VERTICES)
            edges = text.sizes(number, line.strip()[1:].split(), *limits)[0]
    first = next((line for _, line in text.head if line.lstrip()[0].isdigit()), "")
    separator = "," if re.match(r"\s*[0-9]+\s*,", first) else " "  # Some copies have commas.
    needed = max(2, capacity + 1)
    dialect = Dialect(separator, "%#", capacity=capacity, min_fields=needed, max_fields=4)
    columns = scan(text, start, dialect, options)
    if len(columns.tails) < edges - 1:  # KONECT's own counts can be off by one.
        raise text.count_error(size_line, edges, len(columns.tails))
    weighted = len(first.replace(separator, " ").split()) > 2 and kind != "bip"
    if weighted and options.capacity is None and options.problem != "matching":
        assumed = "column 3 is not used"
        text.ask(None, "is it the capacity", "--capacity weight", "--capacity none", assumed)
    return replace(columns, bipartite=kind == "bip", symmetric=kind == "sym", header=start or None)
