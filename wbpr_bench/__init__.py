"""Certified maximum flow and bipartite matching on GPUs and CPUs.

The public names are `max_flow`, `max_matching` and `FlowNetwork`, from `api`; `read_graph` and
`race`, from `racing`; and the drop-ins of `compat`. To read the code, start with `network` (the
problems), `certificate` (the proof of an answer) and `solvers`. docs/architecture.md has a map of
the packages.
"""

from __future__ import annotations

import importlib.machinery
import importlib.util
import os
import sys

TYPE_CHECKING = False  # Importing `typing` would delay the command line's handler of Ctrl-C.
if TYPE_CHECKING:
    from typing import Any

    from wbpr_bench.api import FlowNetwork, FlowResult, MatchingResult, max_flow, max_matching
    from wbpr_bench.racing import race, read_graph

__version__ = "0.1.0"
__all__ = [
    "FlowNetwork",
    "FlowResult",
    "MatchingResult",
    "max_flow",
    "max_matching",
    "race",
    "read_graph",
]


def _installed_folders() -> list[str]:
    """Where `pip install .` put the package, which a checkout in the current folder hides."""
    checkout = os.path.realpath(f"{__path__[0]}/..")
    elsewhere = [folder for folder in sys.path if os.path.realpath(folder) != checkout]
    spec = importlib.machinery.PathFinder.find_spec(__name__, elsewhere)
    if spec is None or spec.origin is None or not spec.submodule_search_locations:
        remedy = "run `pip install .` there or, after `make demo`, use its .venv/bin/python"
        raise ImportError(f"wbpr_bench is not built for this Python in {checkout}; {remedy}")
    return list(spec.submodule_search_locations)


if importlib.util.find_spec(f"{__name__}._native") is None:
    __path__[:] = _installed_folders()


def __getattr__(name: str) -> Any:
    # On demand, so that the command line starts without NumPy.
    if name in __all__:
        module = "racing" if name in ("race", "read_graph") else "api"
        return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
