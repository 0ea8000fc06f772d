"""Certified maximum flow and bipartite matching on GPUs and CPUs.

The public names are `max_flow`, `max_matching` and `FlowNetwork`, from `api`, and the drop-ins of
`compat`. To read the code, start with `network` (the problems), `certificate` (the proof of an
answer) and `solvers`. docs/architecture.md has a map of the packages.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wbpr_bench.api import FlowNetwork, FlowResult, MatchingResult, max_flow, max_matching

__version__ = "0.1.0"
__all__ = ["FlowNetwork", "FlowResult", "MatchingResult", "max_flow", "max_matching"]


def __getattr__(name: str) -> Any:
    # On demand, so that the command line starts without NumPy.
    if name in __all__:
        from wbpr_bench import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
