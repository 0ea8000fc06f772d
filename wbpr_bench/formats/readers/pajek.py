"""Pajek's .net, through NetworkX: `*Vertices N`, their labels, and sections of arcs and edges.

NetworkX needs a line for every vertex, reads one section of links, and passes over what it cannot
read. So the sections are checked, and handed over as one.
"""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from wbpr_bench.formats.core import networkx_graphs as graphs
from wbpr_bench.formats.core.columns import Columns, declared_sizes
from wbpr_bench.formats.core.splitting import is_whole, is_zero, split
from wbpr_bench.formats.core.text import Text, quoted
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.network import MAX_VERTICES

_OPENING = re.compile(r"\s*\*(vertices\s+[0-9]|network\b)", re.IGNORECASE)
_DRAWING = re.compile(r"[a-z]{1,2}[12]?|fos|font|lphi")
_LINKS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_VERTEX_DATA = ("*partition", "*vector", "*permutation", "*cluster")

_Link = tuple[int, int, int, list[str], bool]  # A line, two ends, values, and if it is undirected.


@dataclass
class _Net:
    header: int = 0
    vertices: int = 0
    first_mode: int = 0  # In a two-mode network, the vertices on the left.
    labels: dict[str, str] = field(default_factory=dict)
    links: list[_Link] = field(default_factory=list)


def recognises(text: Text) -> bool:
    """Any text may come before the first section, but then only the name shows it to be Pajek."""
    lines = [line for _, line in text.head[:200] if line.lstrip()[0] not in "%#"]
    return any(map(_OPENING.match, lines if text.has_suffix(".net", ".paj") else lines[:1]))


def read(text: Text, options: ReadOptions) -> Columns:
    networkx = graphs.require(text, "Pajek")
    net = _sections(text)
    asked = sorted(options.terminals - {""})
    ids = {str(end) for link in net.links for end in link[1:3]} | net.labels.keys()
    ids |= {str(int(name)) for name in asked if is_whole(name) and 1 <= int(name) <= net.vertices}
    lines = [f"*vertices {len(ids)}", *(f"{vertex} {vertex}" for vertex in sorted(ids)), "*arcs"]
    for key, (_, tail, head, values, _) in enumerate(net.links):
        lines.append(f"{tail} {head} 1 {shlex.join(values)} key {key}")
    graph = graphs.parsed(text, "Pajek", lambda: networkx.parse_pajek(lines))
    labels = "label", {vertex: net.labels.get(vertex, vertex) for vertex in graph}
    namings = [labels] if net.labels else []
    numbers, two_way = [link[0] for link in net.links], [link[4] for link in net.links]
    columns = graphs.as_columns(
        text, graph, [*namings, graphs.by_id(graph)], two_way, options, numbers
    )
    return replace(columns, header=net.header)


def _sections(text: Text) -> _Net:
    net, section = _Net(), ""
    cells: list[tuple[int, str]] = []
    for number, line in text.lines():
        fields = split(line, " ")
        if not line.strip() or line.lstrip()[0] in "%#":
            continue
        if line.lstrip()[0] == "*":
            net.links += _matrix(text, net, cells, section)
            section = _open_section(text, net, number, fields, section)
        elif section == "*vertices":
            net.labels |= (
                {str(_vertex(text, net, number, fields[0])): fields[1]} if fields[1:] else {}
            )
        elif section == "*matrix":
            cells += [(number, cell) for cell in fields]
        elif section in _LINKS:
            listed = section.endswith("list")
            if len(fields) < 2 and not listed:
                raise text.error(number, f"expected two vertices in {quoted(line)}")
            tail, *heads = (
                _vertex(text, net, number, f) for f in (fields if listed else fields[:2])
            )
            values = _values([] if listed else fields[2:])
            net.links += [(number, tail, h, values, section.startswith("*edges")) for h in heads]
    net.links += _matrix(text, net, cells, section)
    return net


def _open_section(text: Text, net: _Net, line: int, fields: list[str], before: str) -> str:
    section = fields[0].lower()
    if section == "*vertices" and before in _VERTEX_DATA:
        return before
    if section in ("*vertices", "*network") and net.header:
        raise text.error(line, "the file must hold one network, and a second starts here")
    if section == "*vertices":
        sizes = fields[1:3] if fields[2:] and is_whole(fields[2]) else [*fields[1:2], "0"]
        net.vertices, net.first_mode = declared_sizes(text, line, sizes, (MAX_VERTICES,) * 2)
        net.header = line
    elif section not in ("*network", *_LINKS, *_VERTEX_DATA):
        raise text.error(line, f"unknown section {quoted(fields[0])}")
    return section


def _vertex(text: Text, net: _Net, line: int, name: str) -> int:
    if not is_whole(name) or not 1 <= int(name) <= net.vertices:
        raise text.error(line, f"vertex {quoted(name)} is not in the range 1 to {net.vertices}")
    return int(name)


def _values(fields: list[str]) -> list[str]:
    """A link's attributes, as names and values in turn, without those that are for drawing.

    The weight is always given, if only as a blank, because NetworkX would otherwise supply its own.
    """
    weighted = bool(fields) and not _DRAWING.fullmatch(fields[0].lower())
    pairs = zip(fields[weighted::2], fields[weighted + 1 :: 2], strict=False)
    named = [word for pair in pairs if not _DRAWING.fullmatch(pair[0].lower()) for word in pair]
    return ["weight", fields[0] if weighted else "", *named]


def _matrix(text: Text, net: _Net, cells: list[tuple[int, str]], section: str) -> Iterator[_Link]:
    """Yields the links of a *Matrix section that has just ended, and clears its cells.

    In a two-mode network, the rows are the first mode and the columns the second.
    """
    if section != "*matrix":
        return
    rows, width = net.first_mode or net.vertices, net.vertices - net.first_mode
    if len(cells) != rows * width:
        raise text.error(None, f"*Matrix has {len(cells):,} entries, not {rows:,} by {width:,}")
    for place, (line, cell) in enumerate(cells):
        if not is_zero(cell):
            row, column = divmod(place, width)
            yield line, row + 1, net.first_mode + column + 1, ["weight", cell], bool(net.first_mode)
    cells.clear()
