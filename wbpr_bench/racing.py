"""The public functions `read_graph` and `race`, which do from Python what `run` does."""

from __future__ import annotations

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from wbpr_bench.api.checks import checked_integer
from wbpr_bench.bench.plan import Options, for_graphs
from wbpr_bench.bench.variants import Named
from wbpr_bench.datasets.catalogue import Graph, file_graph, find_graph
from wbpr_bench.devices.contract import Launch
from wbpr_bench.errors import InputError
from wbpr_bench.formats import reading
from wbpr_bench.network import MAX_CAPACITY, Bipartite, Digraph, Names, Network
from wbpr_bench.report.labels import Labels
from wbpr_bench.report.runs import COLUMNS, runs
from wbpr_bench.solvers.parameters import checked_grid
from wbpr_bench.solvers.registry import SOLVERS
from wbpr_bench.solvers.user.address import Address
from wbpr_bench.support.files import replacing
from wbpr_bench.support.progress import Display
from wbpr_bench.support.user_code import is_users

if TYPE_CHECKING:
    import pandas as pd

_ARRAYS = {5: ("tails", "heads", "capacities", "source", "sink"), 2: ("left", "right")}


@dataclass(frozen=True, eq=False, repr=False)
class GraphFile:
    """What `read_graph` returns. docs/reference.md describes the attributes."""

    problem: str
    warnings: tuple[str, ...]
    _graph: Graph
    tails: NDArray[Any] | None = None
    heads: NDArray[Any] | None = None
    capacities: NDArray[Any] | None = None
    source: int | None = None
    sink: int | None = None
    names: NDArray[Any] | None = None
    left: NDArray[Any] | None = None
    right: NDArray[Any] | None = None
    left_names: NDArray[Any] | None = None
    right_names: NDArray[Any] | None = None

    def __repr__(self) -> str:
        return f"<{self.problem} problem from {self._graph.file}>"


def read_graph(path: str | os.PathLike[str], **options: Any) -> GraphFile:
    """Reads a graph file in any format that `wbpr-bench solve` takes.

    Parameters
    ----------
    path : str or path
        The file.
    options
        The reading options of `solve`, such as ``source="depot"`` or ``undirected=True``.

    Returns
    -------
    object
        Its `problem` is "flow" or "matching". A flow has `tails`, `heads`, `capacities`, `source`
        and `sink`, and a matching has `left` and `right`: the arguments of `max_flow` and of
        `max_matching`. Vertices are numbered from 0, and `names` has the file's name for each.

    Raises
    ------
    ValueError
        If the file cannot be read as a graph, or an option is not acceptable.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "roads.csv")
    ...     _ = file.write_text("from,to,capacity\\ndepot,bridge,4\\nbridge,town,3\\n")
    ...     graph = read_graph(file, source="depot", sink="town")
    >>> graph.capacities.tolist(), graph.names[graph.sink]
    ([4, 3], 'town')
    """
    given = {name: value for name, value in options.items() if value is not None}
    graph = file_graph("read_graph", {**given, "file": os.fspath(path)}, Path.cwd())
    assert graph.file
    read = reading.read_graph(graph.file, graph.options)
    warnings = read.reading.warnings if read.reading else ()
    if isinstance(read, Bipartite):
        names = {"left_names": _listed(read.left_names), "right_names": _listed(read.right_names)}
        arrays: dict[str, Any] = {"left": read.left, "right": read.right, **names}
        return GraphFile("matching", warnings, graph, **arrays)
    source, sink = (read.source, read.sink) if isinstance(read, Network) else (None, None)
    arcs = read.tails, read.heads, _in_the_files_units(read)
    return GraphFile("flow", warnings, graph, *arcs, source, sink, _listed(read.names))


def _listed(names: Names | None) -> NDArray[Any] | None:
    return names.of(np.arange(len(names))) if names else None


def _in_the_files_units(graph: Digraph) -> NDArray[Any]:
    """Integers if they all fit, and otherwise Decimals."""
    if not (graph.decimals or graph.clipped):
        return graph.capacities
    distinct, places = np.unique(graph.capacities, return_inverse=True)
    amounts = [
        Decimal("inf" if graph.clipped and units == MAX_CAPACITY else graph.amount(units))
        for units in distinct.tolist()
    ]
    return np.array(amounts, object)[places]


def race(
    graphs: Any,
    solvers: Any,
    *,
    parameters: Mapping[str, Any] | None = None,
    device: str = "auto",
    protocol: str = "fair",
    launch: str | None = None,
    threads: int | None = None,
    repeats: int | None = None,
    timeout: float | None = None,
    results_dir: str | os.PathLike[str] | None = None,
    data_dir: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Times and certifies solvers on graphs, as `wbpr-bench run` does.

    Each solve has a process of its own, so a solver that crashes or hangs only gets a row that
    says so. Progress goes to standard error.

    Parameters
    ----------
    graphs : graph, list of graphs or dict of graphs by name
        Each is a path, a name from `wbpr-bench list`, a result of `read_graph`, or a tuple of the
        arguments of `max_flow` or of `max_matching`.
    solvers : solver, list of solvers or dict of solvers by name
        Each is a function, or anything that `--variant` takes.
    parameters : dict, optional
        A value or a list of values for each parameter, as for `--param`.
    device, protocol, launch, threads, repeats, timeout
        As for `wbpr-bench run`.
    results_dir : str or path, optional
        Where to keep the records, for `wbpr-bench report` and for reuse. By default they are not.
    data_dir : str or path, optional
        Where to keep downloads and caches. The default is ./datasets if a graph is a download.

    Returns
    -------
    pandas.DataFrame
        A row for each repeat, with the columns of the report's runs.csv.

    Raises
    ------
    ValueError
        If an argument is not acceptable, or a graph cannot be had.

    Examples
    --------
    >>> def guess(tails, heads, capacities, source, sink):
    ...     return capacities[tails == source].sum()
    >>> table = race(([0, 1], [1, 2], [5, 3], 0, 2), ["cpu", guess], repeats=1)
    >>> table[["variant", "status", "value"]].values.tolist()
    [['cpu', 'ok', 3], ['guess', 'wrong', 5]]
    """
    import pandas as pd

    _check_choices(device, protocol, timeout)
    words, named = _solvers(solvers)
    with tempfile.TemporaryDirectory(prefix="wbpr-") as scratch:
        arrays_dir = Path(results_dir or scratch, "graphs")
        chosen = [_graph(name, graph, arrays_dir) for name, graph in _by_name(graphs, "graphs")]
        usual_data_dir = "datasets" if any(graph.url for graph in chosen) else scratch
        options = Options(
            variants=words,
            named=named,
            parameters=checked_grid("parameters", parameters or {}),
            device=device,
            protocol=protocol,
            launch=[Launch.parse(str(launch))] if launch else (),
            threads=() if threads is None else [checked_integer(threads, "threads", 1, 4096)],
            repeats=None if repeats is None else checked_integer(repeats, "repeats", 1, 10**6),
            timeout=timeout,
            data_dir=Path(data_dir or usual_data_dir),
            results_dir=Path(results_dir or scratch),
        )
        sweep = for_graphs(chosen, options, are_named=True).run(Display())
    sweep.close()
    if absent := {graph.name for graph in chosen} - {r.graph["name"] for r in sweep.records}:
        raise InputError(f"{min(absent)} could not be loaded, for the reason given above")
    rows = list(runs(records := sweep.records, Labels(records)))
    table = pd.DataFrame(rows, columns=COLUMNS)
    # A column of floats, which one missing value would give, could not hold every value exactly.
    values = [_number(row["value"]) for row in rows]
    is_whole = all(v is None or (type(v) is int and abs(v) <= MAX_CAPACITY) for v in values)
    return table.assign(value=pd.Series(values, dtype="Int64" if is_whole else object))


def _check_choices(device: object, protocol: object, timeout: object) -> None:
    if device not in ("auto", "cuda", "sim"):
        raise InputError(f"unknown device {device!r}; choose from auto, cuda, sim")
    if protocol not in ("fair", "paper", "both"):
        raise InputError(f"unknown protocol {protocol!r}; choose from fair, paper, both")
    if timeout is not None and not (isinstance(timeout, int | float) and 0 < timeout <= 1e9):
        raise InputError("timeout must be a positive number of seconds")


def _by_name(given: Any, what: str) -> list[tuple[str | None, Any]]:
    """A tuple of arrays is one graph, and any other tuple is a list."""
    if isinstance(given, Mapping):
        pairs: list[tuple[str | None, Any]] = [(str(name), each) for name, each in given.items()]
    elif isinstance(given, Iterable) and not isinstance(given, str) and not _is_arrays(given):
        pairs = [(None, each) for each in given]
    else:
        pairs = [(None, given)]
    if not pairs:
        raise InputError(f"there are no {what} to race")
    return pairs


def _is_arrays(given: Any) -> bool:
    first = given[0] if isinstance(given, tuple) and given else None
    return isinstance(first, list | range) or hasattr(first, "__array__")


def _graph(name: str | None, given: Any, folder: Path) -> Graph:
    """Arrays are written to a file in `folder`, and then read and checked like any other."""
    if isinstance(given, GraphFile):
        graph = given._graph
    elif isinstance(given, str | os.PathLike):
        graph = find_graph(os.fspath(given))
    elif _is_arrays(given) and len(given) in _ARRAYS:
        graph = _written(
            dict(zip(_ARRAYS[len(given)], map(np.asarray, given), strict=True)), folder
        )
    else:
        raise InputError(
            "a graph must be a path, a name, a result of read_graph, or a tuple of "
            "(tails, heads, capacities, source, sink) or of (left, right)"
        )
    return graph if name is None else replace(graph, name=name, label=None)


def _written(arrays: dict[str, Any], folder: Path) -> Graph:
    if "capacities" in arrays and not arrays["capacities"].ndim:
        arrays["capacities"] = np.full(arrays["tails"].shape, arrays["capacities"])
    digest = hashlib.sha256()
    for array in arrays.values():
        digest.update(f"{array.dtype} {array.shape}".encode() + array.tobytes())
    with replacing(file := folder / f"arrays-{digest.hexdigest()[:8]}.npz") as stream:
        np.savez(stream, **arrays)
    return Graph(file.stem, file=file)


def _solvers(given: Any) -> tuple[list[str], list[Named]]:
    words: list[str] = []
    named: list[Named] = []
    for name, solver in _by_name(given, "solvers"):
        if callable(solver):
            stem = name or getattr(getattr(solver, "func", solver), "__name__", "function")
            names = (stem if number == 1 else f"{stem} {number}" for number in count(1))
            name = next(each for each in names if each not in (*words, *SOLVERS))
            named.append(Named(name, _pickled(solver)))
        elif not isinstance(solver, str | os.PathLike):
            raise InputError(f"a solver must be a function or a string, and not {solver!r}")
        elif name and name != solver:
            named.append(Named(name, os.fspath(solver)))
        words.append(name or os.fspath(solver))
    return words, named


def _pickled(function: Callable[..., Any]) -> Address:
    import cloudpickle

    try:
        pickled = cloudpickle.dumps(function)
    except Exception as error:  # An object's own pickling can raise anything.
        raise InputError(f"{function!r} cannot be sent to another process: {error}") from error
    folders = (str(Path(folder).resolve()) for folder in sys.path)
    return Address(tuple(filter(is_users, folders)), pickled=pickled)


def _number(text: str | None) -> int | Decimal | None:
    return None if text is None else Decimal(text) if "." in text else int(text)
