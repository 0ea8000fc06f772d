"""TNTP transport networks: `<KEY> VALUE` lines, `~` comments, then a link a line, closed by `;`."""

from __future__ import annotations

import re
from dataclasses import replace

from wbpr_bench.formats.core import Columns, Dialect, ReadOptions, Text, scan
from wbpr_bench.formats.core.capacity import find_column
from wbpr_bench.formats.core.headings import capacity_rank
from wbpr_bench.formats.core.splitting import is_whole, split
from wbpr_bench.network import MAX_ARCS, MAX_VERTICES

_KEY = re.compile(r"\s*<([^<>]{1,60})>(.*)")
_MARKER = re.compile(r"\s*<(number of (zones|nodes|links)|end of metadata)>", re.IGNORECASE)
_STANDARD = ["init node", "term node", "capacity"]


def recognises(text: Text) -> bool:
    return any(_MARKER.match(line) for _, line in text.head[:20] if "<" in line)


def read(text: Text, options: ReadOptions) -> Columns:
    metadata: dict[str, tuple[int, str]] = {}
    start, header, titles = 0, None, _STANDARD
    for number, line in text.head:
        if match := _KEY.match(line):
            metadata[match[1].lower()] = number, match[2].partition("~")[0].strip()
        elif line.lstrip()[0] not in "~#":
            break
        elif any(capacity_rank(title) is not None for title in _titles(line)[2:]):
            header, titles = number, _titles(line)
        start = number
    if "total od flow" in metadata:
        raise text.error(None, "this is a TNTP table of trips; give the network, NAME_net.tntp")
    links = [line.rstrip("; \t") for number, line in text.body("~#") if number > start]
    separator, indent = _splitting(links[:200])
    width = max((len(split(line, separator)) - indent for line in links[:1]), default=3)
    if len(titles) > width:  # Blanks split its titles too.
        titles = _STANDARD
    vertices, promised = (
        text.sizes(metadata[key][0], metadata[key][1:], limit)[0] if key in metadata else None
        for key, limit in (("number of nodes", MAX_VERTICES), ("number of links", MAX_ARCS))
    )
    capacity = next((i for i, t in enumerate(titles) if i > 1 and "capacit" in t.lower()), 2)
    if options.capacity not in (None, "none"):
        capacity = find_column(text, titles, width, options.capacity)
    fields = indent + max(width, 3)
    dialect = Dialect(
        separator=separator,
        comments="~#",
        closing=";",
        tail=indent,
        head=indent + 1,
        capacity=indent + capacity if options.wants_capacities else -1,
        min_fields=fields if separator == " " else indent + max(capacity + 1, 3),
        max_fields=fields,
    )
    columns = scan(text, start, dialect, options)
    if promised is not None and len(columns.tails) != promised:
        raise text.count_error(metadata["number of links"][0], promised, len(columns.tails))
    number, first = metadata.get("first thru node", (0, ""))
    if is_whole(first) and int(first) > 1:
        text.warn(number, f"flow may pass through the nodes below {first}, though they are zones")
    return replace(
        columns,
        declared=range(1, (vertices or 0) + 1),
        header=header,
        ends=(titles[0], titles[1]),
        capacity=titles[capacity] if capacity < len(titles) else f"column {capacity + 1}",
    )


def _splitting(links: list[str]) -> tuple[str, int]:
    """The separator, and the blank fields before the first. Only tabs allow for a missing value."""
    rows = [split(line, "\t") for line in links]
    shapes = {(len(row), row[:1] == [""]) for row in rows}
    plain = all(len(row) > 2 and row[1] and " " not in "".join(row) for row in rows)
    return ("\t", int(not rows[0][0])) if len(shapes) == 1 and plain else (" ", 0)


def _titles(line: str) -> list[str]:
    line = line[:2000].strip("~#; \t")
    return [title.strip() for title in line.split("\t" if "\t" in line else None) if title.strip()]
