"""GML: `graph [ directed 1 node [ id 0 ] edge [ source 0 target 1 ] ]`."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator

from wbpr_bench.formats.core import Columns, ReadOptions, Text, quoted
from wbpr_bench.formats.core.attributes import AttributeGraph
from wbpr_bench.formats.core.text import decode

_OPENING = re.compile(r'(?:[A-Za-z]\w*+\s++(?:"[^"]*+"|[-+.0-9]++)\s++){0,20}graph\s*\[')
_RUN = r'([^\[\]"#]*+(?:(?:"[^"]*+"|#[^\n]*+)[^\[\]"#]*+)*+)'  # Keys, values and comments.
# A run and then either a whole list that holds no other, or one bracket.
_STEP = re.compile(rf"{_RUN}(?:\[{_RUN}\]|(.?))")
_TOKEN = re.compile(r'"[^"]*+"|#[^\n]*+|[^\s"#]++')
_ENTITY = re.compile(r"&#?\w{1,32};")
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_WANTED = (("graph", "edge"), ("graph", "node"), ("graph",))
_MAX_DEPTH = 100
_UNSAID = 2  # In place of an edge's direction, which the graph may give after its edges.


def recognises(text: Text) -> bool:
    lines = (line[:1000].strip() for _, line in text.head[:100])
    return bool(_OPENING.match("\n".join(line for line in lines if not line.startswith("#"))))


def read(text: Text, options: ReadOptions) -> Columns:
    graph, nodes, graphs = AttributeGraph(text, options), set[str](), []
    for kind, values in _lists(text):
        if kind == "edge":
            tail, head = _id(values.pop("source", "")), _id(values.pop("target", ""))
            two_way = _is_undirected(values.pop("directed")) if "directed" in values else _UNSAID
            values.pop("key", None)  # NetworkX numbers parallel edges with it.
            attributes, owner = graph.of_edges, graph.edge(0, tail, head, two_way)
        elif kind == "node":
            if not (name := _id(values.pop("id", ""))) or name in nodes:
                raise text.error(None, f"a node needs an id of its own, not {quoted(name)}")
            nodes.add(name)
            attributes, owner = graph.of_vertices, graph.vertex(name)
        else:
            graphs.append(_is_undirected(values.get("directed", "0")))
            continue
        for key in values:
            attributes.add(owner, key, values[key])
    if len(graphs) != 1:
        raise text.error(None, f"the file must hold one graph, but has {len(graphs)}")
    if unknown := graph.ids.keys() - nodes:
        raise text.error(None, f"an edge ends at {quoted(min(unknown))}, which is no node's id")
    graph.two_way = graph.two_way.replace(bytes([_UNSAID]), bytes(graphs))
    return graph.columns("label", "id", "name")


def _lists(text: Text) -> Iterator[tuple[str, dict[str, str]]]:
    """Yields each graph, node and edge as it closes, with its values that are not lists."""
    source = "".join(map(decode, text.after(0, b"]")))
    path: tuple[str, ...] = ()  # The keys of the open lists.
    items: list[str] = []  # The keys and values of the innermost list, in turn.
    outer: list[list[str]] = []
    for match in _STEP.finditer(source):
        run, flat, bracket = match.groups()
        items += _tokens(run)
        if flat is not None and len(items) % 2 and not len(inner := _tokens(flat)) % 2:
            if (*path, key := items.pop()) in _WANTED:
                yield key, _by_key(inner)
        elif bracket == "[" and len(items) % 2 and len(path) < _MAX_DEPTH:
            path += (items.pop(),)
            outer.append(items)
            items = []
        elif len(items) % 2 or bracket != ("]" if path else ""):
            line = source.count("\n", 0, match.end()) + 1
            raise text.error(line, "this is not whole, valid GML")
        elif bracket:
            if path in _WANTED:
                yield path[-1], _by_key(items)
            path, items = path[:-1], outer.pop()


def _by_key(items: list[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for key in (rest := iter(items)):  # A repeated key makes a list, which is no number.
        value = next(rest)
        values[key] = f"{values[key][:1000]}; {value}" if key in values else value
    return values


def _tokens(run: str) -> list[str]:
    """Drops the comments, and gives each string without its quotes and entities."""
    if '"' not in run and "#" not in run:
        return run.split()
    words = [word.strip('"').replace("\n", " ") for word in _TOKEN.findall(run) if word[0] != "#"]
    return [_ENTITY.sub(lambda m: html.unescape(m[0]), w) for w in words] if "&" in run else words


def _id(value: str) -> str:
    return str(int(value)) if value[:1] in "+-0" and _INTEGER.fullmatch(value) else value


def _is_undirected(directed: str) -> bool:
    return directed.lower() in ("0", "0.0", "false", "no")
