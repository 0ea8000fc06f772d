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
# Keys and values up to the next bracket, or up to a quote that is not closed.
_RUN = re.compile(r'((?:[^\[\]"#]++|"[^"]*+"|#[^\n]*+)*+)(.?)')
_TOKEN = re.compile(r'"[^"]*+"|#[^\n]*+|[^\s"#]++')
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
        if kind == "node":
            if not (name := _id(values.pop("id", ""))) or name in nodes:
                raise text.error(line, "a node needs an id of its own")
            nodes.add(name)
            attributes, owner = graph.of_vertices, graph.vertex(name)
        else:
            tail, head = _id(values.pop("source", "")), _id(values.pop("target", ""))
            two_way = _is_undirected(values.pop("directed")) if "directed" in values else _UNSAID
            values.pop("key", None)  # NetworkX numbers parallel edges with it.
            attributes, owner = graph.of_edges, graph.edge(line, tail, head, two_way)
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
    line = 1
    for match in _RUN.finditer(source):
        run, bracket = match.groups()
        line += run.count("\n")
        tokens = _tokens(run) if '"' in run or "#" in run else run.split()
        if len(tokens) % 2 != (bracket == "[") or bracket not in ("[", "]" if opened[1:] else ""):
            raise text.error(line, "this is not whole, valid GML")
        kind, values = opened[-1]
        for index in range(1, len(tokens), 2):
            key, value = tokens[index - 1], tokens[index]
            # A repeated key makes a list, which is no number.
            values[key] = f"{values[key][:1000]}; {value}" if key in values else value
        if bracket == "[":
            opened.append((tokens[-1], {}))
        elif bracket:
            opened.pop()
            in_graph = len(opened) == 2 and opened[1][0] == "graph"
            if kind in ("node", "edge") if in_graph else kind == "graph" and not opened[1:]:
                yield line, kind, values


def _tokens(run: str) -> list[str]:
    """Drops the comments, and gives each string without its quotes and entities."""
    words = [word.strip('"').replace("\n", " ") for word in _TOKEN.findall(run) if word[0] != "#"]
    return [_ENTITY.sub(lambda m: html.unescape(m[0]), w) for w in words] if "&" in run else words


def _id(value: str) -> str:
    return str(int(value)) if value[:1] in "+-0" and _INTEGER.fullmatch(value) else value


def _is_undirected(directed: str) -> bool:
    return directed.lower() in ("0", "0.0", "false", "no")
