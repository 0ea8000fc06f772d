"""Drop-in replacements for two functions of scipy.sparse.csgraph."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from wbpr_bench.api import FlowResult, max_flow, max_matching
from wbpr_bench.network import MAX_ARCS, MAX_VERTICES
from wbpr_bench.solvers.contract import Threads
from wbpr_bench.solvers.cpu import match_matrix
from wbpr_bench.solvers.registry import reads_arrays_in_place

__all__ = ["MaximumFlowResult", "maximum_bipartite_matching", "maximum_flow"]


@dataclass(repr=False, eq=False)
class MaximumFlowResult:
    """What `maximum_flow` returns. As in SciPy, it has `flow_value` and `flow`."""

    flow_value: np.int64
    _result: FlowResult
    _graph: Any

    @cached_property
    def flow(self) -> Any:
        """The net flow as a CSR matrix, in which flow[i, j] == -flow[j, i].

        Computed on first use.
        """
        graph, amounts = self._graph, self._result.flow
        ends = np.concatenate([graph.row, graph.col]), np.concatenate([graph.col, graph.row])
        dtype = np.int32 if amounts.sum(dtype=float) < 2**31 else np.int64
        kind = sparse.csr_matrix if sparse.isspmatrix(graph) else sparse.csr_array
        net = kind((np.concatenate([amounts, -amounts]).astype(dtype), ends), graph.shape)
        return net.astype(np.int32) if abs(net.data).max(initial=0) < 2**31 else net

    def __repr__(self) -> str:
        return f"MaximumFlowResult with value of {self.flow_value}"


def maximum_flow(
    csgraph: Any,
    source: int,
    sink: int,
    *,
    method: str = "dinic",
    variant: str = "cpu",
    device: str = "auto",
) -> MaximumFlowResult:
    """Finds a maximum flow, as scipy.sparse.csgraph.maximum_flow does.

    Parameters
    ----------
    csgraph : square CSR matrix or array of integers
        Entry (i, j) is the capacity from i to j. It may pass 32 bits, and duplicate entries add up.
    source, sink : int
        Two different vertices.
    method : {"dinic", "edmonds_karp"}
        Checked as SciPy does, and otherwise ignored: `variant` picks the solver.
    variant, device
        As for `wbpr_bench.max_flow`.

    Returns
    -------
    MaximumFlowResult

    Raises
    ------
    TypeError
        If the graph is not in CSR format.
    ValueError
        If it is not square, a capacity is negative or no integer, or another argument is not valid.
    OverflowError
        If the value exceeds 2**63 - 1.

    Examples
    --------
    >>> from scipy.sparse import csr_array
    >>> result = maximum_flow(csr_array([[0, 5, 0], [0, 0, 3], [0, 0, 0]]), 0, 2)
    >>> int(result.flow_value), result.flow.toarray()[0].tolist()
    (3, [0, 3, 0])
    """
    csgraph = _as_scipy(csgraph)
    if not (sparse.issparse(csgraph) and csgraph.format == "csr"):
        raise TypeError("graph must be in CSR format")
    if csgraph.dtype.kind not in "iu":
        raise ValueError("graph capacities must be integers")
    size = csgraph.shape[0]
    if csgraph.shape != (size, size):
        raise ValueError("graph must be specified as a square matrix.")
    if source == sink:
        raise ValueError("source and sink vertices must differ")
    for role, vertex in (("source", source), ("sink", sink)):
        if not 0 <= vertex < size:
            raise ValueError(f"{role} value ({vertex}) must be between 0 and {size - 1}")
    if method not in ("dinic", "edmonds_karp"):
        raise ValueError(f"{method} method is not supported.")
    graph = csgraph.tocoo(copy=False)
    result = max_flow(graph.row, graph.col, graph.data, source, sink, variant, device)
    graph.col = graph.col.copy()  # `flow` reads these later, when the caller may have changed them.
    return MaximumFlowResult(np.int64(result.value), result, graph)


def maximum_bipartite_matching(
    graph: Any, perm_type: str = "row", *, variant: str = "cpu", device: str = "auto"
) -> NDArray[np.int32]:
    """Finds a maximum matching, as scipy.sparse.csgraph.maximum_bipartite_matching does.

    Parameters
    ----------
    graph : CSR, CSC or COO matrix or array
        Every stored entry, even a zero, is an edge between its row and its column.
    perm_type : {"row", "column"}
        Whether to return each column's row, or each row's column.
    variant, device
        As for `wbpr_bench.max_flow`.

    Returns
    -------
    numpy.ndarray of int32
        The mates, with -1 for a vertex that is unmatched.

    Raises
    ------
    TypeError
        If the graph is not sparse, or is in another format.

    Examples
    --------
    >>> from scipy.sparse import csr_array
    >>> maximum_bipartite_matching(csr_array([[1, 1, 0], [1, 0, 0]]), "column").tolist()
    [1, 0]
    """
    graph = _as_scipy(graph)
    if not sparse.issparse(graph):
        raise TypeError("graph must be sparse")
    if graph.format not in ("csr", "csc", "coo"):
        raise TypeError("graph must be in CSC, CSR, or COO format.")
    is_in_place = reads_arrays_in_place(variant) and device in ("auto", "sim")
    if is_in_place and _can_be_read_in_place(graph):
        turned = graph.format == "csc"
        pairs = match_matrix(graph.indptr, graph.indices, graph.shape[not turned], Threads())
        pairs = pairs[:, ::-1] if turned else pairs
    else:
        edges = graph.tocoo(copy=False)
        pairs = max_matching(edges.row, edges.col, variant, device).pairs
    side = 0 if perm_type == "column" else 1
    mates = np.full(graph.shape[side], -1, np.int32)
    mates[pairs[:, side]] = pairs[:, 1 - side]
    return mates


def _can_be_read_in_place(graph: Any) -> bool:
    if graph.format == "coo" or graph.ndim != 2 or max(graph.shape) > MAX_VERTICES:
        return False
    arrays = graph.indptr, graph.indices
    has_every_offset = len(graph.indptr) == graph.shape[graph.format == "csc"] + 1
    is_plain = all(a.dtype == np.int32 and a.flags.c_contiguous and a.flags.aligned for a in arrays)
    return has_every_offset and is_plain and len(graph.indices) <= MAX_ARCS


def _as_scipy(graph: Any) -> Any:
    """SciPy also takes the arrays of the `sparse` package."""
    return graph.to_scipy_sparse().tocsr() if hasattr(graph, "to_scipy_sparse") else graph
