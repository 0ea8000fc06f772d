"""What a file says of its edges' direction, and the arcs that follow from it."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wbpr_bench.formats.core.columns import Columns
from wbpr_bench.formats.core.origin import Origin
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.network import MAX_ARCS, Ids

_SETTING = re.compile(r"(?<![a-z])(un)?directed\W{0,2}[:=]\W{0,2}(true|yes|1|false|no|0)\b")
_OPENING = re.compile(r"\W*(?:(?:graph|network|type|kind|an?|the|this|is)\W+){0,4}(un)?directed\b")
_BLOCK = 1 << 18


def apply_direction_comment(
    origin: Origin, comments: Iterable[tuple[int, str]], columns: Columns, options: ReadOptions
) -> Columns:
    """Makes the edges undirected if a comment says so, as SNAP's `# Undirected graph` does."""
    lines = [(n, line[:1000].lower()) for n, line in comments if "directed" in line.lower()]
    if not lines or not file_decides(options):
        return columns
    for number, line in lines:
        if match := _SETTING.search(line):
            undirected = bool(match[1]) == (match[2] in ("true", "yes", "1"))
        elif match := _OPENING.match(line):
            undirected = bool(match[1])
        else:
            continue
        return as_undirected(origin, number, columns, options) if undirected else columns
    if not (mentions := [number for number, line in lines if re.search(r"\bundirected\b", line)]):
        return columns
    # In the middle of a sentence, the word may be about another graph.
    hedged = any(re.search(r"\b(directed|not|non|from|was|were)\b", line) for _, line in lines)
    assumed = f"read as {'directed' if hedged else 'undirected'}"
    origin.ask(mentions[0], "is this graph undirected", "--undirected", "--directed", assumed)
    return columns if hedged else as_undirected(origin, mentions[0], columns, options)


def file_decides(options: ReadOptions) -> bool:
    """Whether the options leave the direction to the file. A matching has no direction."""
    return not (options.directed or options.undirected or options.problem == "matching")


def as_undirected(origin: Origin, line: int, columns: Columns, options: ReadOptions) -> Columns:
    """Marks the edges as undirected. If each is listed both ways already, none is added."""
    only_loops = (columns.tails == columns.heads).all()
    if only_loops or not file_decides(options) or not is_mirrored(columns):
        return replace(columns, symmetric=True)
    assumed = "each edge is listed in both directions and is counted once"
    origin.ask(line, "are those two edges", "--undirected", "--directed", assumed)
    return replace(columns, mirrored=True)


def is_mirrored(columns: Columns) -> bool:
    """Whether every arc has an opposite with the same capacity, by sums of 64-bit hashes."""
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
    """Adds the opposite of each undirected edge. Also returns the direction, for a Reading."""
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
