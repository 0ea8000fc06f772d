"""Gives each graph a title. Graphs that share a name are told apart by just what differs."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import PurePath

from wbpr_bench.datasets.facts import GraphFacts
from wbpr_bench.records.record import GraphKey, Record


@dataclass(frozen=True)
class Title:
    name: str  # With as much of its file's folder as is needed.
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.name} ({self.detail})" if self.detail else self.name


def titles(records: Iterable[Record]) -> dict[GraphKey, Title]:
    by_name: defaultdict[str, dict[GraphKey, GraphFacts]] = defaultdict(dict)
    for record in records:
        by_name[record.graph["name"]][record.graph_key] = record.graph
    return {
        key: title
        for graphs in by_name.values()
        for key, title in zip(graphs, _tell_apart(list(graphs.values())), strict=True)
    }


def super_arcs(graph: GraphFacts) -> str | None:
    return {True: "unbounded", False: "unit", None: None}[graph.get("unbounded")]


def _tell_apart(graphs: list[GraphFacts]) -> list[Title]:
    paths = {file["path"] for graph in graphs if (file := graph.get("file"))}
    folder = os.path.commonpath([PurePath(path).parent for path in paths] or [PurePath()])
    traits = list(map(_traits, graphs))
    shared = set(traits[0]).intersection(*traits)
    found = []
    for graph, own in zip(graphs, traits, strict=True):
        name, details = graph["name"], [trait for trait in own if trait not in shared]
        if len(paths) > 1 and (file := graph.get("file")):
            path = PurePath(file["path"]).relative_to(folder)
            name, details = (
                (str(path), details) if path.name == name else (name, [str(path), *details])
            )
        found.append(Title(name, ", ".join(details)))
    counts = Counter(found)
    return [
        Title(title.name, ", ".join(filter(None, [title.detail, graph["fingerprint"][:8]])))
        if counts[title] > 1
        else title
        for title, graph in zip(found, graphs, strict=True)
    ]


def _traits(graph: GraphFacts) -> list[str]:
    """Every setting that went into the graph, in words."""
    options = file["options"] if (file := graph.get("file")) else {}
    settings = {"family": graph.get("family"), **graph.get("parameters", {}), **options}
    settings |= {"seed": graph.get("seed"), "super arcs": super_arcs(graph)}
    return [
        name if value is True else f"no {name}" if value is False else f"{name} {value}"
        for name, value in settings.items()
        if value is not None
    ]
