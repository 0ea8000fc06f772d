"""What a file says of its edges' direction, and the arcs that follow from it."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wbpr_bench.formats.core.columns import Columns
from wbpr_bench.formats.core.doubts import Doubt
from wbpr_bench.formats.core.text import Origin
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.formats.table.arrows import ARROWS, LINKS
from wbpr_bench.formats.table.sniffing import Shape
from wbpr_bench.network import MAX_ARCS, Ids

_TRUE, _FALSE = ("true", "yes", "1", "t", "y"), ("false", "no", "0", "f", "n")
_KINDS = (("directed",), ("undirected", "mutual", "bidirectional", "both"))
_FLAGS = {
    "directed": (_TRUE, _FALSE),
    **dict.fromkeys(("undirected", "bidirectional", "twoway"), (_FALSE, _TRUE)),
}
_SETTING = re.compile(r"(?<![a-z])(un)?directed\W{0,2}[:=]\W{0,2}(true|yes|1|false|no|0)\b")
_OPENING = re.compile(r"\W*(?:(?:graph|network|type|kind|an?|the|this|is)\W+){0,4}(un)?directed\b")
_BLOCK = 1 << 18


@dataclass(frozen=True)
class Column:
    """A column that gives each row's direction."""

    index: int
    one_way: tuple[str, ...]
    two_way: tuple[str, ...]


def find_column(shape: Shape) -> Column | None:
    for index in range(1 if not shape.titles else 0, min(shape.width, 100)):
        cells = {cell.lower() for cell in shape.cells(index)}
        title = re.sub(r"^is|[\W_]", "", "".join(shape.titles[index : index + 1]).lower())
        choices: list[tuple[tuple[str, ...], ...]] = [_FLAGS[title]] if title in _FLAGS else []
        choices += [_KINDS] if cells & {"directed", "undirected"} or title == "direction" else []
        choices += [(ARROWS, LINKS)] if index == 1 and shape.width > 2 else []
        for one_way, two_way in choices:
            if cells and cells <= {*one_way, *two_way}:
                return Column(index, one_way, two_way)
        if "undirected" in cells and (index > 1 or title == "type"):
            return Column(index, *_KINDS)  # The scanner will name the row that is neither.
    return None


def heed_comments(
    origin: Origin, comments: Iterable[tuple[int, str]], columns: Columns, options: ReadOptions
) -> Columns:
    """Believes a comment such as SNAP's `# Undirected graph`."""
    lines = [(n, line[:1000].lower()) for n, line in comments if "directed" in line.lower()]
    if not lines or not is_open(options):
        return columns
    for number, line in lines:
        if match := _SETTING.search(line):
            undirected = bool(match[1]) == (match[2] in _TRUE)
        elif match := _OPENING.match(line):
            undirected = bool(match[1])
        else:
            continue
        return as_undirected(origin, number, columns, options) if undirected else columns
    mentions = [number for number, line in lines if re.search(r"\bundirected\b", line)]
    if not mentions:
        return columns
    # In the middle of a sentence, the word may be about another graph.
    hedged = any(re.search(r"\b(directed|not|non|from|was|were)\b", line) for _, line in lines)
    assumed = f"read as {'directed' if hedged else 'undirected'}"
    origin.weigh(
        Doubt(mentions[0], "is this graph undirected", "--undirected", "--directed", assumed)
    )
    return columns if hedged else as_undirected(origin, mentions[0], columns, options)


def is_open(options: ReadOptions) -> bool:
    """Whether an edge list is left to say its own direction. A matching has none."""
    return not (options.directed or options.undirected or options.problem == "matching")


def as_undirected(origin: Origin, line: int, columns: Columns, options: ReadOptions) -> Columns:
    """Many files that are undirected list each edge in both directions already."""
    if not (is_open(options) and is_mirrored(columns) and (columns.tails != columns.heads).any()):
        return replace(columns, symmetric=True)
    assumed = "each edge is listed in both directions and is counted once"
    origin.weigh(Doubt(line, "are those two edges", "--undirected", "--directed", assumed))
    return replace(columns, mirrored=True)


def is_mirrored(columns: Columns) -> bool:
    """Whether each arc has an opposite of its capacity, by a sum of 64-bit hashes."""
    total = 0
    for start in range(0, len(columns.tails), _BLOCK):
        block = slice(start, start + _BLOCK)
        tails, heads = columns.tails[block], columns.heads[block]
        amounts = 0 if columns.capacities is None else columns.capacities[block]
        total += _hash_sum(tails, heads, amounts) - _hash_sum(heads, tails, amounts)
    return total % 2**64 == 0


def _hash_sum(tails: Ids, heads: Ids, amounts: Any) -> int:
    keys = (tails.astype(np.int64) << 32) + heads
    for salt in (0, amounts, 0):
        keys = (keys + salt) * 0x2545F4914F6CDD1D
        keys ^= keys >> 29
    return int(keys.sum())


def with_opposites(origin: Origin, columns: Columns, options: ReadOptions) -> tuple[Columns, str]:
    """Adds the opposite of each undirected edge, and says what the direction is."""
    if columns.mirrored:
        return columns, "directed" if options.directed else "undirected"
    two_way = (options.undirected and not columns.bipartite) or columns.symmetric
    if options.directed or not np.any(two_way):
        return columns, "directed"
    twins = (columns.tails != columns.heads) & two_way
    if len(twins) + np.count_nonzero(twins) > MAX_ARCS:
        raise origin.error(None, f"with both directions there are over {MAX_ARCS:,} arcs")

    def doubled(values: NDArray[Any] | None) -> NDArray[Any] | None:
        return None if values is None else np.concatenate([values, values[twins]])

    return replace(
        columns,
        tails=np.concatenate([columns.tails, columns.heads[twins]]),
        heads=np.concatenate([columns.heads, columns.tails[twins]]),
        capacities=doubled(columns.capacities),
        written=doubled(columns.written),
    ), "undirected" if np.all(two_way) else "mixed"
