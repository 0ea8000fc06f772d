"""GML, through NetworkX: `graph [ directed 1 node [ id 0 ] edge [ source 0 target 1 ] ]`."""

from __future__ import annotations

import re

from wbpr_bench.formats.core import networkx_graphs as graphs
from wbpr_bench.formats.core.columns import Columns
from wbpr_bench.formats.core.text import Text
from wbpr_bench.formats.options import ReadOptions

_OPENING = re.compile(r'(?:[A-Za-z]\w*+\s++(?:"[^"]*+"|[-+.0-9]++)\s++){0,20}graph\s*\[')
_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|[\[\]]|[^\s\[\]"]+|"')
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
# The keys that NetworkX acts on, by the lists that they are in.
_RESERVED = {("graph",): ("directed", "multigraph"), ("graph", "edge"): ("key",)}


def recognises(text: Text) -> bool:
    lines = (line[:1000].strip() for _, line in text.head[:100])
    return bool(_OPENING.match("\n".join(line for line in lines if not line.startswith("#"))))


def read(text: Text, options: ReadOptions) -> Columns:
    networkx = graphs.require(text, "GML")
    lines = _as_multigraph(graphs.whole(text))
    graph = graphs.parsed(text, "GML", lambda: networkx.parse_gml(lines, label=None))
    default = graph.graph.get("own_directed", 0)
    edges = graphs.in_order(graph)
    two_way = [data.pop("directed", default) in (0, "false") for *_, data in edges]
    for *_, data in edges:
        data.pop("own_key", None)
    namings = [graphs.by_attribute(graph, "label"), graphs.by_id(graph)]
    namings.append(graphs.by_attribute(graph, "name"))
    return graphs.as_columns(text, graph, namings, two_way, options)


def _as_multigraph(source: str) -> list[str]:
    """Rewrites the file as networkx_graphs.py describes, and keeps its line numbers."""
    inside: list[str] = []
    key: str | None = None
    edges = 0

    def rewrite(match: re.Match[str]) -> str:
        nonlocal key, edges
        token = match[0]
        if token.startswith("#"):
            return ""
        if token == "]":
            del inside[-1:]
            return token
        if key is None:
            key = token
            reserved = _RESERVED.get(tuple(inside[:3]), ())
            return f"own_{token}" if token in reserved else token
        owner, key = key, None
        if token.startswith('"'):
            return token.replace("\n", " ") + "\n" * token.count("\n")
        if token != "[":
            return token if _INTEGER.fullmatch(token) else f'"{token}"'
        inside.append(owner)
        if inside == ["graph", "edge"]:
            edges += 1
            return f"[ key {edges - 1} "
        return "[ directed 1 multigraph 1 " if inside == ["graph"] else token

    return _TOKEN.sub(rewrite, source).split("\n")
