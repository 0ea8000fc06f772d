"""What a record says about its graph."""

from __future__ import annotations

import json
from dataclasses import asdict
from typing import Any, NotRequired, TypedDict

import numpy as np

from wbpr_bench.datasets.catalogue import Graph
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.network import Bipartite, Digraph, Network


class FileFacts(TypedDict):
    """What tells a user's file from others of its name, and from its own earlier contents."""

    path: str
    sha256: str
    options: dict[str, Any]  # The reading options that were given.


class GraphFacts(TypedDict):
    name: str
    label: str | None  # In the paper, such as B4.
    problem: str  # flow or matching.
    vertices: int  # For a matching, this and `arcs` are the sizes of its unit network.
    arcs: int
    skew: float
    fingerprint: str
    file: NotRequired[FileFacts | None]  # The oldest records lack this.
    left: NotRequired[int]  # These three are the sizes of a matching.
    right: NotRequired[int]
    edges: NotRequired[int]
    family: NotRequired[str]  # These two are of a generated graph.
    parameters: NotRequired[dict[str, float]]
    seed: NotRequired[int]  # Of the generator, or of the terminal pairs.
    stand_in: NotRequired[str]  # Why a download is in doubt: "marked" or "unexpected hash".
    pairs: NotRequired[list[list[Any]]]
    unbounded: NotRequired[bool]  # Whether the super arcs to the pairs have no limit.


def file_facts(graph: Graph, sha256: str) -> FileFacts | None:
    if graph.file is None:
        return None
    defaults = asdict(ReadOptions())
    given = {key: value for key, value in asdict(graph.options).items() if value != defaults[key]}
    given = json.loads(json.dumps(given))  # As it comes back from a record, with lists for tuples.
    path = graph.file.parent.resolve() / graph.file.name
    return {"path": str(path), "sha256": sha256, "options": given}


def sizes(graph: Digraph | Bipartite) -> dict[str, Any]:
    if isinstance(graph, Digraph):
        return {"problem": "flow", "vertices": graph.vertices, "arcs": len(graph.tails)}
    left, right, edges = graph.left_count, graph.right_count, len(graph.left)
    network = {"vertices": left + right + 2, "arcs": edges + left + right}
    return {"problem": "matching", "left": left, "right": right, "edges": edges, **network}


def skew(graph: Digraph | Bipartite) -> float:
    """The standard deviation of the degrees over their mean, leaving out the terminals."""
    if isinstance(graph, Bipartite):
        degrees = np.concatenate([np.bincount(graph.left), np.bincount(graph.right)])
    else:
        degrees = np.zeros(graph.vertices, np.int64)
        for ends in (graph.tails, graph.heads):
            np.add.at(degrees, ends, 1)
        if isinstance(graph, Network):
            degrees = np.delete(degrees, [graph.source, graph.sink])
    return float(degrees.std() / degrees.mean()) if degrees.any() else 0.0
