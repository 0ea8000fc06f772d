"""Each variant's style, which is the same in every figure. Markers, dashes and hatching tell the
variants apart in grey too."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import cycle
from typing import Any, NamedTuple

# Thread-centric is blue and vertex-centric orange, from Okabe and Ito's palette.
_BUILT_IN = {
    **{"tc-rcsr": "#0072b2", "tc-bcsr": "#56b4e9", "vc-rcsr": "#e69f00", "vc-bcsr": "#d55e00"},
    **{"adaptive": "#009e73", "cpu": "#1d2951", "ortools": "#cc79a7", "scipy": "#7b3294"},
    **{"igraph": "#8c5a2b", "pymaxflow": "#b8b000", "hpf": "#c2003b"},
}
_SPARE = ("#004d40", "#5c6bff", "#6b8e23", "#e040a0", "#00a2a7", "#8d6fd1", "#ff7043", "#555555")
_MARKERS = "os^vD*xP<>hX+"
_DASHES = ("-", "--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)))
_HATCHES = ("", "/////", ".....", "xxxxx", "-----", "\\\\\\\\\\", "|||||")


class Style(NamedTuple):
    colour: str
    marker: str
    dashes: Any
    hatch: str


def place(name: str) -> int:
    """Variants are shown in the order of their colours, and users' own after those."""
    return list(_BUILT_IN).index(name) if name in _BUILT_IN else len(_BUILT_IN)


def in_turn(labels: Iterable[str]) -> dict[str, Style]:
    """A style for each label. Those of the built-in variants always have the same colour."""
    styles, spare = {}, 0
    patterns = zip(cycle(_MARKERS), cycle(_DASHES), cycle(_HATCHES))
    for label in labels:
        colour = _BUILT_IN.get(label) or _SPARE[spare % len(_SPARE)]
        spare += label not in _BUILT_IN
        styles[label] = Style(colour, *next(patterns))
    return styles
