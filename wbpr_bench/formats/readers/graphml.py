"""GraphML, through NetworkX. Nested graphs are read as one."""

from __future__ import annotations

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from wbpr_bench.formats.core import networkx_graphs as graphs
from wbpr_bench.formats.core.columns import Columns
from wbpr_bench.formats.core.text import Text
from wbpr_bench.formats.options import ReadOptions

_SPACE = "{http://graphml.graphdrawing.org/xmlns}"


def recognises(text: Text) -> bool:
    if not text.head[0][1].lstrip().startswith("<"):
        return False
    start = "".join(line[:10_000] for _, line in text.head[:200])
    first = re.search(r"<([\w:]+)", re.sub(r"<!--.{0,5000}?-->", "", start[:20_000]))
    return first is not None and first[1].rpartition(":")[2] == "graphml"


def read(text: Text, options: ReadOptions) -> Columns:
    networkx = graphs.require(text, "GraphML")
    source = graphs.whole(text)
    if "<!ENTITY" in source:  # They can blow a small file up without bound.
        raise text.error(None, "XML that declares entities is not read")
    root = graphs.parsed(text, "GraphML", lambda: ElementTree.fromstring(source.lstrip()))
    for element in root.iter():
        if not element.tag.startswith(("{http://www.yworks.com", _SPACE)):
            element.tag = _SPACE + element.tag.rpartition("}")[2]
    tops = root.findall(f"{_SPACE}graph")
    if len(tops) != 1:
        raise text.error(None, f"the file must hold one graph, but has {len(tops)}")
    if root.find(f".//{_SPACE}hyperedge") is not None:
        raise text.error(None, "an edge must have two ends, and this file has hyperedges")
    _keys_as_text(root)
    flat, two_way = _flattened(tops[0])
    root.remove(tops[0])
    root.append(flat)
    graph = graphs.parsed(
        text,
        "GraphML",
        lambda: networkx.parse_graphml(ElementTree.tostring(root), force_multigraph=True),
    )
    defaults = graph.graph["edge_default"]
    for *_, data in graph.edges(data=True):
        data.update(defaults | data)
    labels = (graphs.by_attribute(graph, name) for name in ("name", "label"))
    return graphs.as_columns(text, graph, [graphs.by_id(graph), *labels], two_way, options)


def _keys_as_text(root: Element) -> None:
    for key in root.findall(f"{_SPACE}key"):
        key.attrib |= {"attr.type": "string", "attr.name": key.get("attr.name", key.get("id", ""))}
        if key.get("for", "all") == "all":  # NetworkX would drop its default.
            key.set("for", "edge")
        key[:] = [default for default in key if default.text]


def _flattened(top: Element) -> tuple[Element, list[bool]]:
    """One directed graph of all nodes and numbered edges, and which edges were undirected."""
    nodes, two_way = list(top.iter(f"{_SPACE}node")), []
    edges: list[Element] = []
    for graph in top.iter(f"{_SPACE}graph"):
        default = "true" if graph.get("edgedefault") == "directed" else "false"
        for edge in graph.findall(f"{_SPACE}edge"):
            two_way.append(edge.attrib.pop("directed", default).lower() not in ("true", "1"))
            edge.set("id", str(len(edges)))
            edges.append(edge)
    for node in nodes:
        node.attrib = {"id": node.get("id", "")}
        node[:] = node.findall(f"{_SPACE}data")
    for edge in edges:  # With no end, NetworkX would make up a vertex called None.
        edge.attrib = {"source": "", "target": "", **edge.attrib}
    flat = Element(f"{_SPACE}graph", edgedefault="directed")
    flat.extend(nodes + edges)
    return flat, two_way
