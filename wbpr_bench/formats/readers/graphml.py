"""GraphML, streamed through Expat. Nested graphs are read as one."""

from __future__ import annotations

import re
from contextlib import suppress
from xml.parsers import expat

from wbpr_bench.formats.core.attributes import AttributeGraph, Attributes
from wbpr_bench.formats.core.columns import Columns
from wbpr_bench.formats.core.text import Text, decode
from wbpr_bench.formats.options import ReadOptions


def recognises(text: Text) -> bool:
    start = "".join(f"{line[:20_000]} " for _, line in text.head[:200]).lstrip()[:20_000]
    first = re.search(r"<([\w:]+)", re.sub(r"<!--.{0,5000}?-->", "", start))
    return start[0] == "<" and first is not None and first[1].rpartition(":")[2] == "graphml"


def read(text: Text, options: ReadOptions) -> Columns:
    reader = _Reader(text, options)
    try:
        for index, block in enumerate(text.after(0, b">")):
            reader.parser.Parse(decode(block if index else block.lstrip()))
        reader.parser.Parse("", True)
    except expat.ExpatError as error:
        raise text.error(None, f"this is not whole, valid GraphML ({error})") from error
    if reader.graphs != 1:
        raise text.error(None, f"the file must hold one graph, but has {reader.graphs}")
    return reader.graph.columns("id", "name", "label")


class _Reader:
    def __init__(self, text: Text, options: ReadOptions) -> None:
        self.text, self.graph, self.graphs = text, AttributeGraph(text, options), 0
        self.undirected: list[bool] = []  # The default of each open graph.
        # The open graphs, nodes and edges. Each has a place for its data, and its number there.
        self.owners: list[tuple[Attributes, int]] = [(Attributes(), 0)]
        self.key, self.domains = "", list[Attributes]()  # Of the last <key> or <data>.
        self.characters: list[str] = []
        self.depth = 0  # Of the elements that are open inside a <data>, counting itself.
        self.labelled = False
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.open, self.close
        self.parser.CharacterDataHandler = self.characters.append
        self.parser.EntityDeclHandler = self.refuse_entities
        self.parser.buffer_text = True

    def refuse_entities(self, *_: object) -> None:
        """They can blow a small file up without bound."""
        raise self.text.error(None, "XML that declares entities is not read")

    def open(self, tag: str, attributes: dict[str, str]) -> None:
        tag, graph, line = tag.rpartition(":")[2], self.graph, self.parser.CurrentLineNumber
        self.characters.clear()
        if self.depth:
            self.depth += 1
        elif tag == "data":
            self.key, self.depth, self.labelled = attributes.get("key", ""), 1, False
        elif tag == "edge":
            tail, head, directed = map(attributes.get, ("source", "target", "directed"))
            if not tail or not head or not self.undirected:
                raise self.text.error(line, "an edge needs a source, a target and a graph")
            two_way = directed.lower() not in ("true", "1") if directed else self.undirected[-1]
            self.owners.append((graph.of_edges, graph.edge(line, tail, head, two_way)))
        elif tag == "node":
            if not attributes.get("id"):
                raise self.text.error(line, "a node needs an id")
            self.owners.append((graph.of_vertices, graph.vertex(attributes["id"])))
        elif tag == "graph":
            self.graphs += not self.undirected
            self.undirected.append(attributes.get("edgedefault") != "directed")
            self.owners.append((Attributes(), 0))
        elif tag == "key":
            self.key, domain = attributes.get("id", ""), attributes.get("for", "all")
            kinds = {"node": graph.of_vertices, "edge": graph.of_edges}
            self.domains = [kinds[kind] for kind in kinds if domain in (kind, "all")]
            for values in kinds.values():  # Some writers use a key outside its domain.
                if values in self.domains or self.key not in values.titles:
                    values.titles[self.key] = attributes.get("attr.name", self.key)
        elif tag == "hyperedge":
            raise self.text.error(line, "an edge must have two ends, and this file has hyperedges")

    def close(self, tag: str) -> None:
        tag, value = tag.rpartition(":")[2], "".join(self.characters).strip()
        self.characters.clear()
        if value.startswith(("0x", "-0x")) and "p" in value:  # As graph-tool writes floats.
            with suppress(ValueError, OverflowError):
                value = repr(float.fromhex(value))
        if self.depth:
            self.depth -= 1
            values, owner = self.owners[-1]
            if not self.depth:
                values.add(owner, self.key, value)
            elif tag in ("NodeLabel", "EdgeLabel") and value and not self.labelled:  # From yEd.
                values.add(owner, "label", value)
                self.labelled = True
        elif tag in ("graph", "node", "edge"):
            self.owners.pop()
            if tag == "graph":
                self.undirected.pop()
        elif tag == "default" and value:
            for values in self.domains:
                values.defaults[self.key] = value
