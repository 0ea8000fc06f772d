"""Reads a graph file of any format, and says how."""

from __future__ import annotations

import re
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from wbpr_bench.formats.core import sides
from wbpr_bench.formats.core.columns import Columns
from wbpr_bench.formats.core.direction import with_opposites
from wbpr_bench.formats.core.numbering import find_terminal, named
from wbpr_bench.formats.core.text import Origin, Text, quoted
from wbpr_bench.formats.options import ReadOptions, Terminals, listed
from wbpr_bench.formats.readers import (
    dimacs,
    gml,
    graphml,
    konect,
    matrix,
    matrix_market,
    metis,
    networkx_list,
    npz,
    pajek,
    snap,
    tntp,
)
from wbpr_bench.formats.table import edge_list
from wbpr_bench.network import Bipartite, Digraph
from wbpr_bench.support.provenance import Reading

# The formats in the order in which they are tried. A file that none recognises is read as a table.
_RECOGNISED = {
    **{"graphml": graphml, "gml": gml, "pajek": pajek, "tntp": tntp, "mtx": matrix_market},
    **{"konect": konect, "dimacs": dimacs, "networkx": networkx_list, "snap": snap, "metis": metis},
}
_FORMATS = _RECOGNISED | {"csv": edge_list, "matrix": matrix}
# These also split into columns, so --columns makes tables of them.
_TABLES_TOO = ("networkx", "metis")
_ONE_VALUE = (
    "mtx",
    "npz",
    "metis",
    "matrix",
)  # These have one value per arc, so no choice of capacity.
# How some files that we do not read begin, and what to say about them.
_OTHERS = {
    r"(<\?xml[^>]*>\s*)?<gexf": "this is GEXF, which is not read; export GraphML instead",
    r"<(!doctype|html|\?xml|head|body|!--|title|h1)": (
        "this is a web page or XML, not a graph; did a download fail?"
    ),
    r'\{"|\[[{[]|[{[]\n': "this is JSON, not a graph in a known format",
    r"(strict\s+)?(di)?graph\b[^\n,;{]*\s*\{": "this is Graphviz's DOT, which is not read",
}


def read_graph(path: Path, options: ReadOptions | None = None) -> Digraph | Bipartite:
    """A Bipartite for a matching, a Network if there are terminals, and otherwise a Digraph."""
    options = options or ReadOptions()
    origin = Origin(path)
    if options.directed and options.undirected:
        raise origin.error(None, "give either --directed or --undirected")
    if options.format == "npz" or (options.format is None and npz.recognises(origin)):
        name = "npz"
        _check_options(origin, name, options)
        columns = npz.read(origin, options)
    else:
        with closing(Text(path, options.encoding)) as text:
            origin, name = text, _format(text, options)
            _check_options(text, name, options)
            columns = _FORMATS[name].read(text, options)
    if not len(columns.tails) and not columns.declared and not columns.declared_names:
        raise origin.error(None, "there are no edges in this file")
    columns, direction = with_opposites(origin, columns, options)

    graph: Digraph | Bipartite
    if options.problem == "matching" or columns.bipartite:
        if options.problem == "flow" or options.source is not None or options.sink is not None:
            raise origin.error(
                None, "this is read as a matching problem, which has no source or sink"
            )
        graph = sides.bipartite(origin, columns, options)
        sizes = "bipartite", graph.left_count + graph.right_count, len(graph.left)
        capacity = None
    else:
        graph = _digraph(origin, columns, options)
        sizes, capacity = (direction, graph.vertices, len(graph.tails)), columns.capacity
    reading = Reading(name, *sizes, columns.header, columns.ends, capacity, tuple(origin.warnings))
    return replace(graph, reading=reading)


def _format(text: Text, options: ReadOptions) -> str:
    if not text.head:
        raise text.error(None, "the file is empty")
    tried = (name for name in _RECOGNISED if not (options.columns and name in _TABLES_TOO))
    name = options.format or next((n for n in tried if _RECOGNISED[n].recognises(text)), "csv")
    start = "".join(f"{line[:1000].strip().lower()}\n" for _, line in text.head[:3])
    for opening, cause in _OTHERS.items() if name != "graphml" else ():
        if re.match(opening, start):
            raise text.error(text.head[0][0], cause)
    return name


def _check_options(origin: Origin, name: str, options: ReadOptions) -> None:
    if name not in ("csv", "snap") and options.columns is not None:
        raise origin.error(None, f"--columns is for edge lists, and this file is {name}")
    if name in _ONE_VALUE and options.capacity not in (None, "none"):
        raise origin.error(None, f"--capacity can only be none, as this file is {name}")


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
    """Returns a Network between the vertices of these names, or the graph itself if
    none is given."""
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
