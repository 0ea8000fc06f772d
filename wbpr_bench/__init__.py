"""Certified maximum flow and bipartite matching on GPUs and CPUs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wbpr_bench.api import FlowResult, MatchingResult, max_flow, max_matching

__version__ = "0.1.0"
__all__ = ["FlowResult", "MatchingResult", "max_flow", "max_matching"]


def __getattr__(name: str) -> Any:
    # On demand, so that the command line starts without NumPy.
    if name in __all__:
        from wbpr_bench import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
