"""Pajek's .net: `*Vertices N`, their labels, and sections of arcs and edges."""

from __future__ import annotations

import itertools
import re
from dataclasses import replace

from wbpr_bench.formats.core import Columns, ReadOptions, Text, quoted
from wbpr_bench.formats.core.attributes import AttributeGraph
from wbpr_bench.formats.core.splitting import is_whole, is_zero, split
from wbpr_bench.network import MAX_VERTICES

_OPENING = re.compile(r"\s*\*(vertices\s+[0-9]|network\b)", re.IGNORECASE)
_DRAWING = re.compile(r"[a-z]{1,2}[12]?|fos|font|lphi", re.IGNORECASE)
_RELATION = re.compile(r"\s*[0-9]+\s*:")  # It may come before a link. All relations are read.
_LINKS = ("*arcs", "*edges", "*arcslist", "*edgeslist")
_VERTEX_DATA = ("*partition", "*vector", "*permutation", "*cluster")


def recognises(text: Text) -> bool:
    """Any text may come before the first section, but then only the name shows it to be Pajek."""
    lines = [line for _, line in text.body("%#")[:200]]
    return any(map(_OPENING.match, lines if text.has_suffix(".net", ".paj") else lines[:1]))


def read(text: Text, options: ReadOptions) -> Columns:
    net = _Network(text, options)
    for number, line in text.lines():
        if (first := line.lstrip()[:1]) == "*":
            net.open_section(number, split(line, " "))
        elif first not in "%#":
            net.add_line(number, line)
    net.close_matrix()
    for name in filter(is_whole, options.terminals):
        if 1 <= int(name) <= net.vertices:
            net.graph.vertex(str(int(name)))
    for name, vertex in net.graph.ids.items() if net.labels else ():
        net.graph.of_vertices.add(vertex, "label", net.labels.get(name, name))
    return replace(net.graph.columns("label", "id"), header=net.header)


class _Network:
    def __init__(self, text: Text, options: ReadOptions) -> None:
        self.text, self.graph, self.section = text, AttributeGraph(text, options), ""
        self.header = self.vertices = self.cells = 0
        self.first_mode = 0  # In a two-mode network, the vertices on the left.
        self.labels: dict[str, str] = {}

    def open_section(self, line: int, fields: list[str]) -> None:
        self.close_matrix()
        section = fields[0].lower().partition(":")[0]
        if section == "*vertices" and self.section in _VERTEX_DATA:
            return
        if section in ("*vertices", "*network") and self.header:
            raise self.text.error(line, "the file must hold one network, and a second starts here")
        if section == "*vertices":
            sizes = fields[1:3] if fields[2:] and is_whole(fields[2]) else [*fields[1:2], "0"]
            limits, self.header = (MAX_VERTICES, MAX_VERTICES), line
            self.vertices, self.first_mode = self.text.sizes(line, sizes, *limits)
        elif section not in ("*network", "*matrix", *_LINKS, *_VERTEX_DATA):
            raise self.text.error(line, f"unknown section {quoted(fields[0])}")
        elif section == "*vector" and "capacit" in " ".join(fields).lower():
            self.text.warn(line, "this vector is not used, as only edges have capacities")
        self.section = section

    def add_line(self, number: int, line: str) -> None:
        section, graph = self.section, self.graph
        relation = _RELATION.match(line) if section in _LINKS and ":" in line else None
        fields = split(line[relation.end() :] if relation else line, " ")
        if section == "*vertices" and fields[1:]:
            self.labels[name := self.id(number, fields[0])] = fields[1]
            for key, value in itertools.pairwise(fields[2:]):
                if "capacit" in key.lower():
                    graph.of_vertices.add(graph.vertex(name), key, value)
            graph.vertex(name)
        elif section == "*matrix":
            self.add_cells(number, fields)
        elif section in _LINKS:
            self.add_links(number, fields)

    def add_links(self, line: int, fields: list[str]) -> None:
        graph, two_way = self.graph, self.section[1] == "e"
        if self.section.endswith("list"):
            for head in fields[1:]:
                graph.edge(line, self.id(line, fields[0]), self.id(line, head), two_way)
            return
        if len(fields) < 2:
            raise self.text.error(line, f"expected two vertices in {quoted(' '.join(fields))}")
        edge = graph.edge(line, self.id(line, fields[0]), self.id(line, fields[1]), two_way)
        if weighted := len(fields) > 2 and not _DRAWING.fullmatch(fields[2]):
            graph.of_edges.add(edge, "weight", fields[2])
        for index in range(3 + weighted, len(fields), 2):
            if not _DRAWING.fullmatch(fields[index - 1]):
                graph.of_edges.add(edge, fields[index - 1], fields[index])

    def add_cells(self, line: int, cells: list[str]) -> None:
        """In a two-mode network, the rows are the first mode and the columns the second."""
        for place, cell in enumerate(cells, self.cells):
            if not is_zero(cell):
                row, column = divmod(place, max(1, self.vertices - self.first_mode))
                ends = str(row + 1), str(self.first_mode + column + 1)
                edge = self.graph.edge(line, *ends, self.first_mode > 0)
                self.graph.of_edges.add(edge, "weight", cell)
        self.cells += len(cells)

    def close_matrix(self) -> None:
        rows, width = self.first_mode or self.vertices, self.vertices - self.first_mode
        if self.section == "*matrix" and self.cells != rows * width:
            cause = f"*Matrix has {self.cells:,} entries, not {rows:,} by {width:,}"
            raise self.text.error(None, cause)
        self.cells = 0

    def id(self, line: int, name: str) -> str:
        if not is_whole(name) or not 1 <= int(name) <= self.vertices:
            cause = f"vertex {quoted(name)} is not in the range 1 to {self.vertices}"
            raise self.text.error(line, cause)
        return name.lstrip("0")
