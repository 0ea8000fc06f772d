"""GraphML, streamed through Expat. Nested graphs are read as one."""

from __future__ import annotations

import re
from contextlib import suppress
from xml.parsers import expat

from wbpr_bench.formats.core.attributes import AttributeGraph, Attributes
from wbpr_bench.formats.core.columns import Columns
from wbpr_bench.formats.core.text import Text, decode
from wbpr_bench.formats.options import ReadOptions

_LABELS = ("NodeLabel", "EdgeLabel")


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
        self.value: list[str] = []  # The characters since the last value began.
        self.depth = 0  # Of the open elements from a <data> inwards.
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.open, self.close
        self.parser.CharacterDataHandler, self.parser.buffer_text = self.value.append, True
        self.parser.EntityDeclHandler = self.refuse_entities

    def refuse_entities(self, *_: object) -> None:
        """They can blow a small file up without bound."""
        raise self.text.error(None, "XML that declares entities is not read")

    def open(self, tag: str, attributes: dict[str, str]) -> None:
        tag, graph = tag.rpartition(":")[2] if ":" in tag else tag, self.graph
        if not self.depth or tag in _LABELS:
            self.value.clear()
        if self.depth:  # yEd has its drawings here, and its first label stands for the whole.
            self.depth += 1
        elif tag == "data":
            self.key, self.depth = attributes.get("key", ""), 1
        elif tag == "edge":
            tail, head = attributes.get("source"), attributes.get("target")
            line, directed = self.parser.CurrentLineNumber, attributes.get("directed")
            if not tail or not head or not self.undirected:
                raise self.text.error(line, "an edge needs a source, a target and a graph")
            two_way = directed.lower() not in ("true", "1") if directed else self.undirected[-1]
            self.owners.append((graph.of_edges, graph.edge(line, tail, head, two_way)))
        elif tag == "node":
            if not attributes.get("id"):
                raise self.text.error(self.parser.CurrentLineNumber, "a node needs an id")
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
            raise self.text.error(None, "an edge must have two ends, and this file has hyperedges")

    def close(self, tag: str) -> None:
        tag = tag.rpartition(":")[2] if ":" in tag else tag
        if self.depth:
            self.depth -= 1
            values, owner = self.owners[-1]
            if self.key and (not self.depth or tag in _LABELS):
                values.add(owner, "label" if self.depth else self.key, _decimal(self.value))
                self.key = ""
        elif tag in ("edge", "node", "graph"):
            self.owners.pop()
            if tag == "graph":
                self.undirected.pop()
        elif tag == "default" and (value := _decimal(self.value)):
            for values in self.domains:
                values.defaults[self.key] = value


def _decimal(characters: list[str]) -> str:
    """A value as it stands, unless it is a float in hexadecimal, as graph-tool writes them."""
    value = "".join(characters).strip()
    if "p" in value and value.startswith(("0x", "-0x")):
        with suppress(ValueError, OverflowError):
            return repr(float.fromhex(value))
    return value
