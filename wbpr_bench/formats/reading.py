"""Reads a graph file of any format, and says how."""

from __future__ import annotations

import importlib
import math
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wbpr_bench.formats import foreign
from wbpr_bench.formats.core import Columns, Origin, quoted, sides
from wbpr_bench.formats.core.direction import with_opposites
from wbpr_bench.formats.core.numbering import find_terminal, named
from wbpr_bench.formats.core.text import MAX_LINE, Text
from wbpr_bench.formats.options import ReadOptions, Terminals, listed
from wbpr_bench.network import Bipartite, Digraph
from wbpr_bench.support.provenance import Reading

# The formats in the order in which they are tried. A file that none recognises is read as a table.
_BINARY = ("npz", "parquet", "bbk", "egr")
_TEXT = ("graphml", "gml", "pajek", "tntp", "mtx", "konect", "bk", "dimacs", "networkx", "snap")
_TEXT_OR_TABLE = ("networkx", "metis")  # With --columns, these are read as tables.
_LONG_LINES = ("graphml", "gml", "pajek", "metis", "matrix")  # A line may hold many edges.
_ONE_VALUE = ("mtx", "npz", "metis", "matrix", "bk", "bbk", "egr")  # No choice of capacity.
_NO_COSTS = "as the matching is a largest one; assignments with costs or weights are not solved"
_TABLES = {"csv": "table.edge_list", "snap": "table.snap", "parquet": "table.parquet"}


def read_graph(path: Path, options: ReadOptions | None = None) -> Digraph | Bipartite:
    """A Bipartite for a matching, a Network if there are terminals, and otherwise a Digraph."""
    options = options or ReadOptions()
    with closing(Text(path)) as origin:
        if options.directed and options.undirected:
            raise origin.error(None, "give either --directed or --undirected")
        name = _format(origin, options)
        if name not in _TABLES and options.columns is not None:
            raise origin.error(None, f"--columns is for edge lists, and this file is {name}")
        if name not in ("csv", "snap", "matrix") and options.separator:
            raise origin.error(None, f"--separator is for tables, and this file is {name}")
        if name in _ONE_VALUE and options.names_capacity:
            raise origin.error(None, f"--capacity can only be none, as this file is {name}")
        columns: Columns = _reader(name).read(origin, options)
    if not len(columns.tails) and not columns.declared and not columns.declared_names:
        raise origin.error(None, "there are no edges in this file")
    columns, direction = with_opposites(origin, columns, options)

    graph: Digraph | Bipartite
    if options.problem == "matching" or columns.bipartite:
        if options.problem == "flow" or options.terminals:
            cause = "this is read as a matching problem, which has no source or sink"
            raise origin.error(None, cause)
        if options.names_capacity:
            origin.warn(None, f"--capacity {options.capacity} is not used, {_NO_COSTS}")
        graph = sides.bipartite(origin, columns, options)
        sizes = "bipartite", graph.left_count + graph.right_count, len(graph.left)
    else:
        graph = _digraph(origin, columns, options)
        sizes = direction, graph.vertices, len(graph.tails)
    valued = isinstance(graph, Digraph) and columns.capacities is not None
    capacity = columns.capacity if valued else None
    reading = Reading(name, *sizes, columns.header, columns.ends, capacity, tuple(origin.warnings))
    return replace(graph, reading=reading)


def _reader(name: str) -> Any:
    return importlib.import_module(f"wbpr_bench.formats.{_TABLES.get(name, f'readers.{name}')}")


def _format(text: Text, options: ReadOptions) -> str:
    """Finds the format and, if it is a text format, starts the text."""
    name = options.format or next((n for n in _BINARY if _reader(n).recognises(text)), None)
    if name in _BINARY:
        return name
    text.start(text.chunks(), options.encoding)
    if not text.head:
        raise text.error(None, "the file is empty")
    tried = (n for n in (*_TEXT, "metis") if not (options.columns and n in _TEXT_OR_TABLE))
    name = name or next((n for n in tried if _reader(n).recognises(text)), None)
    if name is None and options.columns is None:
        foreign.refuse_known(text)
    text.check_head(math.inf if name in _LONG_LINES else MAX_LINE)
    return name or "csv"


def _digraph(origin: Origin, columns: Columns, options: ReadOptions) -> Digraph:
    if options.sides:
        raise origin.error(None, "--sides is for matchings; pass --problem matching")
    source = columns.terminals[0] if options.source is None else options.source
    sink = columns.terminals[1] if options.sink is None else options.sink
    # A declared vertex can be a terminal though no arc names it.
    isolated = [columns.declared_id(name) for name in (*listed(source), *listed(sink)) if name]
    declared = np.array([vertex for vertex in isolated if vertex is not None], np.int32)
    names = named(origin, columns.words, options, columns.tails, columns.heads, declared)
    graph = Digraph(
        len(names),
        columns.tails,
        columns.heads,
        np.ones(len(columns.tails), np.int64) if columns.capacities is None else columns.capacities,
        names=names,
        decimals=columns.decimals,
        clipped=columns.clipped,
        written=columns.written,
    )
    return with_terminals(origin, graph, source, sink)


def with_terminals(origin: Origin, graph: Digraph, source: Terminals, sink: Terminals) -> Digraph:
    """The Network between the vertices of these names, or the graph itself if none is given."""
    if source is None and sink is None:
        return graph
    if source is None or sink is None:
        raise origin.error(None, "give both --source and --sink")
    assert graph.names is not None
    sources = {find_terminal(origin, graph.names, "source", name): name for name in listed(source)}
    sinks = {find_terminal(origin, graph.names, "sink", name) for name in listed(sink)}
    if both := sinks.intersection(sources):
        name = quoted(sources[min(both)])
        raise origin.error(None, f"the source and the sink are the same vertex, {name}")
    return graph.between_all(sorted(sources), sorted(sinks))
