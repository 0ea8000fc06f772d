"""Finds the two sides of a matching problem.

They are either the file's two columns, or the two colours of a graph whose names are shared.
"""

from __future__ import annotations

import numpy as np

from wbpr_bench import _native
from wbpr_bench.formats.core.columns import Columns
from wbpr_bench.formats.core.numbering import named, renumber
from wbpr_bench.formats.core.origin import Origin, quoted
from wbpr_bench.formats.core.splitting import is_number
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.network import Bipartite, Ids

_MANY_CYCLES = 10  # By chance, this many cycles are all even once in a thousand times.


def bipartite(origin: Origin, columns: Columns, options: ReadOptions) -> Bipartite:
    sides = options.sides or ("separate" if columns.bipartite else columns.sides)
    tails, heads = columns.tails, columns.heads
    if sides == "shared":
        tails, heads = _sorted_into_sides(origin, columns)
    # A row such as `7 7` shows that the sides are numbered apart, and most such files have one.
    in_doubt = sides in ("", "titled") and not ((tails == heads) & (tails >= 0)).any()
    left, right = (named(origin, columns.words, options, side) for side in (tails, heads))
    graph = Bipartite(len(left), len(right), tails, heads, left, right)
    if in_doubt:
        _ask_of_sides(origin, graph, sides == "titled" or options.undirected)
    return graph.distinct()


def _sorted_into_sides(origin: Origin, columns: Columns) -> tuple[Ids, Ids]:
    """Two-colours the graph. In each component, the tail of the first edge goes on the left."""
    tails, heads = columns.tails, columns.heads
    ends = tails.copy(), heads.copy()
    coloured = _native.colour(len(renumber(origin, columns.words, *ends)), *ends)
    if coloured is None:
        cause = "the graph is not bipartite: is each vertex to be on both sides"
        raise origin.error(None, f"{cause}? If so, pass --sides separate")
    return np.where(coloured[0], heads, tails), np.where(coloured[0], tails, heads)


def _ask_of_sides(origin: Origin, graph: Bipartite, likely_apart: bool) -> None:
    """If a name is in both columns, asks whether it stands for one vertex or for two.

    The file is refused only if it would also be bipartite with shared names, and hardly by chance.
    """
    left, right = graph.left_names, graph.right_names
    assert left is not None and right is not None
    numbers, on_left, on_right = np.intersect1d(left.numbers, right.numbers, True, True)
    both = set(left.words).intersection(right.words)
    if not len(numbers) and not both:
        return
    # Number the right side as if names were shared, so that a name on both sides is one vertex.
    as_one = np.arange(len(left), len(left) + len(right), dtype=np.int32)
    as_one[on_right] = on_left
    places = {word: i for i, word in enumerate(left.words, len(left.numbers)) if word in both}
    for i, word in enumerate(right.words if both else (), len(right.numbers)):
        as_one[i] = places.get(word, as_one[i])
    heads = as_one[graph.right]
    coloured = _native.colour(len(left) + len(right), graph.left, heads)

    sure = coloured is not None and not likely_apart
    if coloured and sure and all(map(is_number, both)):
        edges = Bipartite(0, 0, np.minimum(graph.left, heads), np.maximum(graph.left, heads))
        vertices = len(left) + len(right) - len(numbers) - len(both)
        sure = len(edges.distinct().left) - vertices + coloured[1] >= _MANY_CYCLES
    name = quoted(next(iter(places)) if both else str(numbers[0]))
    question = f"does {name}, which is in both columns, stand for two vertices"
    assumed = None if sure else "each column is read as a side"
    origin.ask(None, question, "--sides separate", "--sides shared" * bool(coloured), assumed)
