"""Tells apart the graphs that share a name, by just what differs between them."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from wbpr_bench.records.store import Record, graph_key

_Facts = dict[str, Any]


@dataclass(frozen=True)
class Title:
    name: str  # With as much of its file's folder as is needed.
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.name} ({self.detail})" if self.detail else self.name


def titles(records: Iterable[Record]) -> dict[tuple[str, str], Title]:
    """By graph_key."""
    namesakes: defaultdict[str, dict[tuple[str, str], _Facts]] = defaultdict(dict)
    for record in records:
        namesakes[record["graph"]["name"]][graph_key(record["graph"])] = record["graph"]
    return {
        key: title
        for graphs in namesakes.values()
        for key, title in zip(graphs, _tell_apart(list(graphs.values())), strict=True)
    }


def super_arcs(graph: _Facts) -> str | None:
    return {True: "unbounded", False: "unit", None: None}[graph.get("unbounded")]


def _tell_apart(graphs: list[_Facts]) -> list[Title]:
    paths = {graph["file"]["path"] for graph in graphs if graph.get("file")}
    folder = os.path.commonpath([PurePath(path).parent for path in paths] or [PurePath()])
    traits = list(map(_traits, graphs))
    shared = set(traits[0]).intersection(*traits)
    found = []
    for graph, own in zip(graphs, traits, strict=True):
        name, details = graph["name"], [trait for trait in own if trait not in shared]
        if len(paths) > 1 and graph.get("file"):
            path = PurePath(graph["file"]["path"]).relative_to(folder)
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


def _traits(graph: _Facts) -> list[str]:
    options = (graph.get("file") or {}).get("options", {})
    settings = {"family": graph.get("family"), **graph.get("parameters", {}), **options}
    settings |= {"seed": graph.get("seed"), "super arcs": super_arcs(graph)}
    return [
        name if value is True else f"no {name}" if value is False else f"{name} {value}"
        for name, value in settings.items()
        if value is not None
    ]
