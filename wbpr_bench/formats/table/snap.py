"""SNAP edge lists: a table of whole-number ids under `#` comments, which may count the edges."""

from __future__ import annotations

import re

import numpy as np

from wbpr_bench.formats.core import Columns, ReadOptions, Text
from wbpr_bench.formats.table import edge_list
from wbpr_bench.network import MAX_ARCS, MAX_VERTICES

_SIZES = re.compile(r"\s*#\s*nodes:\s*([0-9]+)\s+edges:\s*([0-9]+)", re.IGNORECASE)


def recognises(text: Text) -> bool:
    """Without its counts, a SNAP file is just a table."""
    return any(_SIZES.match(line) for _, line in text.head[:50])


def read(text: Text, options: ReadOptions) -> Columns:
    sizes = ((n, match.groups()) for n, row in text.head[:50] if (match := _SIZES.match(row)))
    line, fields = next(sizes, (0, ("0", "0")))
    promised = text.sizes(line, fields, MAX_VERTICES, MAX_ARCS)[1]
    columns = edge_list.read(text, options, names=False)
    if len(columns.tails) < promised:
        raise text.count_error(line, promised, len(columns.tails))
    if promised < len(columns.tails) < 2 * promised:
        # The count may be of undirected edges, each listed both ways but for the loops.
        both_ways = 2 * promised - int(np.count_nonzero(columns.tails == columns.heads))
        tails, heads = columns.tails.astype(np.int64), columns.heads.astype(np.int64)
        has_opposite = np.isin((heads << 32) + tails, (tails << 32) + heads)
        if len(tails) < both_ways and has_opposite.mean() > 0.5:
            raise text.count_error(line, both_ways, len(tails))
    return columns
