"""Records how a file was read. A certificate covers only what was read, so users must see this."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class Reading:
    format: str
    direction: str  # directed, undirected, mixed or bipartite.
    vertices: int
    arcs: int  # An undirected edge counts as two, and an edge of a matching as one.
    header: int | None  # The line that names the columns or gives the counts.
    ends: tuple[str, ...]
    capacity: str | None  # None if every capacity is 1.
    warnings: tuple[str, ...] = ()
    digits: int | None = None  # If the value is not exact, how many of its digits are certified.

    def notes(self) -> dict[str, Any]:
        """The keys `reading` and `warnings` of a record and of `solve --json`."""
        reading = asdict(self) | {"ends": list(self.ends)}
        return {"reading": reading, "warnings": list(reading.pop("warnings"))}

    def lines(self, file: object) -> list[str]:
        """A line that describes it, and one for each warning."""
        link = "edge" if self.direction == "bipartite" else "arc"
        parts = [
            f"{self.direction}, {self.vertices:,} vert{'ex' if self.vertices == 1 else 'ices'}, "
            f"{self.arcs:,} {link}{'s' * (self.arcs != 1)}",
            f"header: {f'line {self.header}' if self.header else 'none'}",
            f"ends: {', '.join(self.ends)}",
            f"capacity: {self.capacity or 'none, so 1'}",
        ]
        described = f"read {file} as {self.format}: {'; '.join(parts)}"
        return [described, *(f"warning: {file}: {warning}" for warning in self.warnings)]
