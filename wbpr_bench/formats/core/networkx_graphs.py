"""What the formats that NetworkX parses share: calling it, and turning its graph into Columns.

Each reader first rewrites its file as a directed multigraph, with numbered edges and with values as
text. Otherwise NetworkX would merge or reorder edges, refuse mixed graphs and round capacities.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wbpr_bench.formats.core.attributes import Edge, collect
from wbpr_bench.formats.core.columns import Columns
from wbpr_bench.formats.core.text import Text, decode
from wbpr_bench.formats.options import ReadOptions

Naming = tuple[str, dict[Any, str]]  # What names the vertices, and each node's name.


def require(text: Text, title: str) -> Any:
    try:
        import networkx
    except ImportError:
        cause = f"this is {title}, which is read through NetworkX; run `pip install networkx`"
        raise text.error(None, cause) from None
    return networkx


def whole(text: Text) -> str:
    return decode(b"".join(text.after(0)))


def parsed(text: Text, title: str, parse: Callable[[], Any]) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            return parse()
    except MemoryError:
        raise
    except Exception as error:  # NetworkX's parsers raise whatever bad input runs into.
        raise text.error(None, f"this is not whole, valid {title} ({str(error)[:200]})") from error


def in_order(graph: Any) -> list[tuple[Any, Any, Any, dict[str, Any]]]:
    return sorted(graph.edges(keys=True, data=True), key=lambda edge: int(edge[2]))


def by_attribute(graph: Any, name: str) -> Naming:
    labels = {node: data[name] for node, data in graph.nodes(data=True) if name in data}
    return name, {node: str(label).strip() for node, label in labels.items()}


def by_id(graph: Any) -> Naming:
    return "id", {node: str(node) for node in graph}


def as_columns(
    text: Text,
    graph: Any,
    namings: Sequence[Naming],
    two_way: Sequence[bool],
    options: ReadOptions,
    lines: Sequence[int] = (),
) -> Columns:
    """Converts NetworkX's graph. Vertices are named by the first of `namings` that tells them all
    apart and includes the terminals."""
    terminals = options.terminals
    usable = [naming for naming in namings if len(set(naming[1].values()) - {""}) == len(graph)]
    if not usable:
        raise text.error(None, "two vertices have the same id, or one has none")
    kind, names = next((n for n in usable if terminals <= set(n[1].values())), usable[0])
    listed = in_order(graph)
    if len(listed) != len(two_way):
        raise text.error(None, f"NetworkX finds {len(listed):,} of its {len(two_way):,} edges")
    edges: list[Edge] = [
        (
            lines[int(key)] if lines else None,
            *(names[tail], names[head]),
            {name: str(value).strip() for name, value in data.items() if _is_plain(value)},
        )
        for tail, head, key, data in listed
    ]
    return replace(
        collect(text, edges, options),
        symmetric=np.array(two_way, bool),
        ends=(f"source {kind}", f"target {kind}"),
    ).declaring(terminals & set(names.values()))


def _is_plain(value: Any) -> bool:
    """False for a block of drawing instructions, and for a blank, which is a missing value."""
    return not isinstance(value, dict) and value is not None and bool(str(value).strip())
