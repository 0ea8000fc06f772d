"""SNAP edge lists: a table of whole-number ids under `#` comments, which may count the edges."""

from __future__ import annotations

import re

import numpy as np

from wbpr_bench.formats.core.columns import Columns, declared_sizes
from wbpr_bench.formats.core.text import Text
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.formats.table import edge_list
from wbpr_bench.network import MAX_ARCS, MAX_VERTICES

_SIZES = re.compile(r"#\s*nodes:\s*([0-9]+)\s+edges:\s*([0-9]+)", re.IGNORECASE)


def _sizes(text: Text) -> tuple[int, list[str]] | None:
    matches = ((number, _SIZES.match(line.lstrip())) for number, line in text.head[:50])
    return next(((number, list(match.groups())) for number, match in matches if match), None)


def recognises(text: Text) -> bool:
    """Without its counts, a SNAP file is just a table."""
    return _sizes(text) is not None


def read(text: Text, options: ReadOptions) -> Columns:
    line, fields = _sizes(text) or (0, ["0", "0"])
    promised = declared_sizes(text, line, fields, (MAX_VERTICES, MAX_ARCS))[1]
    columns = edge_list.read(text, options, names=False)
    if len(columns.tails) < promised:
        raise text.count_error(line, promised, len(columns.tails))
    if promised < len(columns.tails) < 2 * promised:
        # The count may be of undirected edges, each listed both ways but for the loops.
        both_ways = 2 * promised - int(np.count_nonzero(columns.tails == columns.heads))
        if len(columns.tails) < both_ways and _mostly_two_way(columns):
            raise text.count_error(line, both_ways, len(columns.tails))
    return columns


def _mostly_two_way(columns: Columns) -> bool:
    tails, heads = columns.tails.astype(np.int64), columns.heads.astype(np.int64)
    return bool(np.isin((heads << 32) + tails, (tails << 32) + heads).mean() > 0.5)
