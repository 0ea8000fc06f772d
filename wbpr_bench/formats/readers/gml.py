"""GML: `graph [ directed 1 node [ id 0 ] edge [ source 0 target 1 ] ]`."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator

from wbpr_bench.formats.core.attributes import AttributeGraph
from wbpr_bench.formats.core.columns import Columns
from wbpr_bench.formats.core.origin import quoted
from wbpr_bench.formats.core.text import Text, decode
from wbpr_bench.formats.options import ReadOptions

_OPENING = re.compile(r'(?:[A-Za-z]\w*+\s++(?:"[^"]*+"|[-+.0-9]++)\s++){0,20}graph\s*\[')
_GAP, _WORD = r"\s*+(?:#[^\n]*+\s*+)*+", r'[^\s\[\]"]++'
# A key with its value, a closing bracket or the end of the file. Anything else is a fault.
_ITEM = re.compile(rf'{_GAP}(?:({_WORD}){_GAP}(\[|"[^"]*+"|{_WORD})|(\]|\Z)|.)')
_ENTITY = re.compile(r"&#?\w{1,32};")
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_UNSAID = 2  # In place of an edge's direction, which the graph may give after its edges.


def recognises(text: Text) -> bool:
    lines = (line[:1000].strip() for _, line in text.head[:100])
    return bool(_OPENING.match("\n".join(line for line in lines if not line.startswith("#"))))


def read(text: Text, options: ReadOptions) -> Columns:
    graph, nodes, graphs = AttributeGraph(text, options), set[str](), []
    for line, kind, values in _lists(text):
        if kind == "graph":
            graphs.append(_is_undirected(values.get("directed", "0")))
            continue
        ends = [_id(values.pop(key, "")) for key in ("id", "source", "target")[kind == "edge" :]]
        if kind == "node":
            if not ends[0] or ends[0] in nodes:
                raise text.error(line, "a node needs an id of its own")
            nodes.add(ends[0])
            attributes, owner = graph.of_vertices, graph.vertex(ends[0])
        else:
            two_way = _is_undirected(values.pop("directed")) if "directed" in values else _UNSAID
            values.pop("key", None)  # NetworkX numbers parallel edges with it.
            attributes, owner = graph.of_edges, graph.edge(line, ends[0], ends[1], two_way)
        for key, value in values.items():
            attributes.add(owner, key, value)
    if len(graphs) != 1:
        raise text.error(None, f"the file must hold one graph, but has {len(graphs)}")
    if unknown := graph.ids.keys() - nodes:
        raise text.error(None, f"an edge ends at {quoted(min(unknown))}, which is no node's id")
    graph.two_way = graph.two_way.replace(bytes([_UNSAID]), bytes(graphs))
    return graph.columns("label", "id", "name")


def _lists(text: Text) -> Iterator[tuple[int, str, dict[str, str]]]:
    """Yields each graph, node and edge as it closes, with its line and its plain values."""
    source = "".join(map(decode, text.after(0, b"]")))
    opened: list[tuple[str, dict[str, str]]] = [("", {})]
    line, counted = 1, 0
    for match in _ITEM.finditer(source):
        key, value, closing = match.groups()
        if value == "[":
            opened.append((key, {}))
        elif value:
            if value[0] == '"':
                value = value[1:-1].replace("\n", " ")
                value = _ENTITY.sub(lambda m: html.unescape(m[0]), value) if "&" in value else value
            values = opened[-1][1]  # A repeated key makes a list, which is no number.
            values[key] = f"{values[key][:1000]}; {value}" if key in values else value
        else:
            line, counted = line + source.count("\n", counted, match.end()), match.end()
            if closing != ("]" if opened[1:] else ""):
                raise text.error(line, "this is not whole, valid GML")
            if closing:
                kind, values = opened.pop()
                in_graph = len(opened) == 2 and opened[1][0] == "graph"
                if kind in ("node", "edge") if in_graph else kind == "graph" and not opened[1:]:
                    yield line, kind, values


def _id(value: str) -> str:
    return str(int(value)) if _INTEGER.fullmatch(value) else value


def _is_undirected(directed: str) -> bool:
    return directed.lower() in ("0", "0.0", "false", "no")
