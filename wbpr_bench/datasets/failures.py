"""Lets a command go on past a graph that cannot be loaded."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from wbpr_bench.datasets.catalogue import Graph
from wbpr_bench.datasets.library import Loaded
from wbpr_bench.errors import DownloadError, InputError


@dataclass
class Failures:
    say: Callable[[str], None]
    status: int = 0  # The exit status for the failures so far.
    reason: str | None = None  # For the last attempt's failure, if it failed.

    def attempt(self, load: Callable[[Graph], Loaded], graph: Graph) -> Loaded | None:
        """Returns load(graph). If that fails, says why and returns None."""
        self.reason = None
        try:
            return load(graph)
        except (DownloadError, InputError, MemoryError) as error:
            too_large = isinstance(error, MemoryError)
            self.reason = f"{graph.name} does not fit in memory" if too_large else str(error)
            self.say(f"error: {self.reason}")
            self.status = max(self.status, 2 if isinstance(error, InputError) else 1)
            return None
