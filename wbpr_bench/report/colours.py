"""One colour for each variant, the same in every figure. Phases are grey, so they never clash."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import cycle

# Thread-centric is blue and vertex-centric orange, from Okabe and Ito's palette.
_BUILT_IN = {
    **{"tc-rcsr": "#0072b2", "tc-bcsr": "#56b4e9", "vc-rcsr": "#e69f00", "vc-bcsr": "#d55e00"},
    **{"adaptive": "#009e73", "cpu": "#1d2951", "ortools": "#cc79a7", "scipy": "#7b3294"},
    **{"igraph": "#8c5a2b", "pymaxflow": "#b8b000", "hpf": "#c2003b"},
}
_SPARE = ("#00c2c7", "#6b8e23", "#ff6ec7", "#5c6bff", "#7ddc6a", "#b39ddb", "#ff8a65", "#004d40")
# A phase's grey, and its hatching.
PHASES = {
    "layout": ("#dddddd", "///"),
    "upload": ("#dddddd", "xxx"),
    "kernels": ("#666666", ""),
    "solver": ("#666666", ""),
    "global_relabel": ("#b4b4b4", ""),
    "host loop": ("#999999", "..."),
    "flow recovery (off the clock)": ("#f6f6f6", ""),
}


def place(name: str) -> int:
    """Variants are shown in the order of their colours, and users' own after those."""
    return list(_BUILT_IN).index(name) if name in _BUILT_IN else len(_BUILT_IN)


def assign(variants: Iterable[str]) -> dict[str, str]:
    """The colour of every variant in a report. Users' own get the spare ones."""
    others = [variant for variant in variants if variant not in _BUILT_IN]
    return _BUILT_IN | dict(zip(others, cycle(_SPARE)))
