"""Writes problems as DIMACS, KONECT or .egr, and answers as CSV or a DIMACS solution."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wbpr_bench.errors import InputError
from wbpr_bench.network import Amounts, Bipartite, Ids, Mask, Names, Network, Problem
from wbpr_bench.support.escaping import spreadsheet_text
from wbpr_bench.support.files import replacing

_BLOCK = 1 << 18


def write_problem(path: Path, problem: Problem) -> None:
    """DIMACS, in whole units, for a network, and KONECT for a matching. Ids count from 1."""
    if isinstance(problem, Bipartite):
        left, right = problem.left, problem.right
        header = f"% bip unweighted\n% {len(left)} {problem.left_count} {problem.right_count}\n"
        _write(path, header, " ", len(left), lambda rows: [left[rows] + 1, right[rows] + 1])
        return
    tails, heads, amounts = problem.tails, problem.heads, problem.capacities
    header = f"p max {problem.vertices} {len(tails)}\n"
    header += f"n {problem.source + 1} s\nn {problem.sink + 1} t\n"
    _write(path, header, " ", len(tails), lambda r: ["a", tails[r] + 1, heads[r] + 1, amounts[r]])


def write_egr(path: Path, problem: Problem) -> None:
    """The binary format of the ECL programs: rows of heads and then of weights, all in 32 bits.

    Rows are sorted, parallel arcs are merged and loops are left out. The file names no terminals.
    A matching has no weights, lists each edge from both ends, and pads the smaller side, because
    ECL-MM takes the first half of the vertices for one side.
    """
    from scipy.sparse import csr_array

    if isinstance(problem, Bipartite):
        half = max(problem.left_count, problem.right_count, 1)
        left, right, vertices = problem.left, problem.right + half, 2 * half
        tails, heads = np.concatenate([left, right]), np.concatenate([right, left])
        amounts = np.ones(len(tails), np.int64)
    else:
        kept, vertices = problem.tails != problem.heads, problem.vertices
        tails, heads = problem.tails[kept], problem.heads[kept]
        amounts = np.minimum(problem.capacities[kept], 2**31)  # So that no sum overflows.
    rows = csr_array((amounts, (tails, heads)), shape=(vertices, vertices))
    rows.sum_duplicates()
    if rows.data.max(initial=0) >= 2**31:
        raise OverflowError("the .egr format holds capacities in 32 bits, and these do not fit")
    weights = [] if isinstance(problem, Bipartite) else rows.data
    with replacing(path) as stream:
        for part in ([vertices, rows.nnz], rows.indptr, rows.indices, weights):
            stream.write(np.asarray(part, "<i4").tobytes())


def write_flow(path: Path, network: Network, flow: Amounts) -> None:
    """Every arc, in input order."""
    _write_arcs(path, network, "from,to,flow\n", np.arange(len(flow)), flow)


def write_cut(path: Path, network: Network, in_cut: Mask) -> None:
    """The arcs for which `in_cut` is true, with their capacities."""
    _write_arcs(path, network, "from,to,capacity\n", np.flatnonzero(in_cut), network.capacities)


def write_partition(path: Path, network: Network, source_side: Mask) -> None:
    """Every vertex, with the side of the cut that it is on."""
    labels = _labels(network.names, network.vertices)
    sides = np.where(source_side, "source", "sink")
    _write(path, "vertex,side\n", ",", len(labels), lambda rows: [labels[rows], sides[rows]])


def write_cover(path: Path, graph: Bipartite, left: Ids, right: Ids) -> None:
    lefts = _labels(graph.left_names, graph.left_count)[left]
    rights = _labels(graph.right_names, graph.right_count)[right]
    labels = np.concatenate([lefts, rights], dtype=object)
    sides = np.repeat(["left", "right"], [len(left), len(right)])
    _write(path, "vertex,side\n", ",", len(labels), lambda rows: [labels[rows], sides[rows]])


def write_matching(path: Path, graph: Bipartite, pairs: Ids) -> None:
    pairs = pairs[np.argsort(pairs[:, 0])]
    left = _labels(graph.left_names, graph.left_count)[pairs[:, 0]]
    right = _labels(graph.right_names, graph.right_count)[pairs[:, 1]]
    _write(path, "left,right\n", ",", len(pairs), lambda rows: [left[rows], right[rows]])


def write_solution(path: Path, network: Network, value: int, flow: Amounts) -> None:
    """The DIMACS form: `s VALUE`, then `f TAIL HEAD FLOW` for every arc."""
    if network.names and not all(word.isdigit() for word in network.names.words):
        raise InputError("a DIMACS solution needs numbered vertices; use --flow for named ones")
    _write_arcs(path, network, f"s {network.amount(value)}\n", np.arange(len(flow)), flow, "f")


def _write_arcs(
    path: Path, network: Network, header: str, arcs: NDArray[Any], amounts: Amounts, *tag: str
) -> None:
    """As CSV or, if each line starts with a tag, with blanks between the fields."""
    labels, given = _labels(network.names, network.vertices), network.merged or network

    def columns(rows: slice) -> list[Any]:
        chosen, units = arcs[rows], amounts[arcs[rows]]
        texts = list(map(cache(network.amount), units.tolist())) if network.decimals else units
        return [*tag, labels[given.tails[chosen]], labels[given.heads[chosen]], texts]

    _write(path, header, " " if tag else ",", len(arcs), columns)


def _labels(names: Names | None, count: int) -> NDArray[Any]:
    if names is None:
        return np.arange(count)
    return Names(names.numbers, tuple(map(spreadsheet_text, names.words))).of(np.arange(count))


def _write(
    path: Path, header: str, separator: str, count: int, columns: Callable[[slice], list[Any]]
) -> None:
    from pandas import DataFrame

    with replacing(path) as stream:
        stream.write(header.encode())
        for start in range(0, count, _BLOCK):
            block = DataFrame(dict(enumerate(columns(slice(start, start + _BLOCK)))))
            block.to_csv(stream, sep=separator, header=False, index=False, lineterminator="\n")
