"""GraphML. Each element is dropped once it has been read. Nested graphs are read as one."""

from __future__ import annotations

import functools
import re
from contextlib import suppress
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser

from wbpr_bench.formats.core import Columns, ReadOptions, Text
from wbpr_bench.formats.core.attributes import AttributeGraph, Attributes
from wbpr_bench.formats.core.text import decode

_STEP = 8192  # Characters. Few enough that their elements stay in the cache.


def recognises(text: Text) -> bool:
    start = "".join(f"{line[:20_000]} " for _, line in text.head[:200]).lstrip()[:20_000]
    first = re.search(r"<([\w:]+)", re.sub(r"<!--.{0,5000}?-->", "", start))
    return start[:1] == "<" and first is not None and first[1].rpartition(":")[2] == "graphml"


def read(text: Text, options: ReadOptions) -> Columns:
    reader, builder = _Reader(text, options), TreeBuilder()
    document = builder.start("document", {})  # It gives access to the tree while that grows.
    parser = XMLParser(target=builder)
    try:
        for index, block in enumerate(text.after(0, b">")):
            if b"<!ENTITY" in block:  # They can blow a small file up without bound.
                raise text.error(None, "XML that declares entities is not read")
            source = decode(block if index else block.lstrip())
            for start in range(0, len(source), _STEP):
                parser.feed(source[start : start + _STEP])
                reader.read_finished(document)
        parser.close()
        reader.read(document[:], None)
    except (ParseError, RecursionError) as error:
        raise text.error(None, f"this is not whole, valid GraphML ({error})") from error
    if reader.graphs != 1:
        raise text.error(None, f"the file must hold one graph, but has {reader.graphs}")
    return reader.graph.columns("id", "name", "label")


class _Reader:
    def __init__(self, text: Text, options: ReadOptions) -> None:
        self.text, self.graph, self.graphs = text, AttributeGraph(text, options), 0

    def read_finished(self, parent: Element) -> None:
        """Reads and drops all children but the last, which may still be open."""
        self.read(parent[:-1], parent if _name(parent.tag) == "graph" else None)
        del parent[:-1]
        if len(parent) and _name(parent[0].tag) in ("graphml", "graph"):
            self.read_finished(parent[0])

    def read(self, elements: list[Element], inside: Element | None) -> None:
        """`inside` is the graph that holds these elements, if any does."""
        graph, directed = self.graph, inside is not None and inside.get("edgedefault") == "directed"
        for element in elements:
            name, get = _name(element.tag), element.get
            if name == "edge":
                if not (tail := get("source")) or not (head := get("target")) or inside is None:
                    raise self.text.error(None, "an edge needs a source, a target and a graph")
                one_way = own.lower() in ("true", "1") if (own := get("directed")) else directed
                self.read_data(element, graph.of_edges, graph.edge(0, tail, head, not one_way))
            elif name == "node":
                if not (vertex := get("id")):
                    raise self.text.error(None, "a node needs an id")
                self.read_data(element, graph.of_vertices, graph.vertex(vertex))
            elif name in ("graphml", "graph"):
                self.graphs += name == "graph" and inside is None
                self.read(element[:], element if name == "graph" else None)
            elif name == "key":
                self.read_key(element)
            elif name == "hyperedge":
                raise self.text.error(None, "an edge must have two ends, and this has hyperedges")

    def read_data(self, element: Element, values: Attributes, owner: int) -> None:
        for child in element:
            if (name := _name(child.tag)) == "graph":
                self.read(child[:], child)
            elif name == "data" and not len(child):
                values.add(owner, child.get("key", ""), _decimal(child.text or ""))
            elif name == "data":  # yEd keeps a label among its drawing instructions.
                labels = (e for e in child.iter() if _name(e.tag) in ("NodeLabel", "EdgeLabel"))
                values.add(owner, "label", next(labels, child).text or "")

    def read_key(self, element: Element) -> None:
        key = element.get("id", "")
        default = _decimal(element.findtext("{*}default", "")).strip()
        for domain, values in (("node", self.graph.of_vertices), ("edge", self.graph.of_edges)):
            applies = element.get("for", "all") in (domain, "all")
            if applies or key not in values.titles:  # Some writers use a key outside its domain.
                values.titles[key] = element.get("attr.name", key)
            if applies and default:
                values.defaults[key] = default


@functools.lru_cache(256)
def _name(tag: str) -> str:
    """A tag without its namespace."""
    return tag.rpartition("}")[2]


def _decimal(value: str) -> str:
    """A value as it stands, unless it is a float in hexadecimal, as graph-tool writes them."""
    if "0x" in value and "p" in value:
        with suppress(ValueError, OverflowError):
            return repr(float.fromhex(value))
    return value
