"""What `profile` shows of one solve: its phases and, on `sim`, its source lines."""

from __future__ import annotations

import linecache
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from wbpr_bench.devices.sim import cycle_model
from wbpr_bench.devices.sim.profile import Line, LineCosts
from wbpr_bench.solvers.meter import BUILDING, Meter
from wbpr_bench.support.escaping import in_columns

NSIGHT = (
    "nsys profile --trace=cuda,nvtx -o timeline",
    "ncu --nvtx --nvtx-include kernels/ --set full --import-source yes -o counters",
)
# Each key of a line, with its heading and its format.
_COLUMNS = {
    "line": ("Line", ""),
    "share": ("Cost", ".1%"),
    "critical_path": ("Critical path", ".1%"),
    "instructions": ("Instructions", ","),
    "sectors_per_access": ("Sectors/access", ".1f"),
    "active_lanes": ("Lanes", ".1f"),
    "source": ("Source", ".60"),
}


def of_counts(meter: Meter, lines: dict[Line, LineCosts]) -> dict[str, Any]:
    counts = meter.counts
    parts = {BUILDING: counts["layout_cycles"], "global relabels": counts["relabel_cycles"]}
    parts = {"kernels": counts["model_cycles"] - sum(parts.values()), **parts}
    critical = sum(costs.critical for costs in lines.values()) or 1
    rows = [
        {
            "line": f"{PurePath(file).name}:{number}" if file else "(no line)",
            "share": costs.cycles / counts["model_cycles"],
            "critical_path": costs.critical / critical,
            "instructions": costs.instructions,
            "sectors_per_access": costs.sectors / costs.accesses if costs.accesses else None,
            "active_lanes": costs.lanes / costs.instructions if costs.instructions else None,
            "source": linecache.getline(file, number).strip(),
        }
        for (file, number), costs in lines.items()
    ]
    fixed = counts["barriers"] * cycle_model.WEIGHTS.barrier
    return {
        "unit": "model cycles",
        "phases": parts,
        "barriers": counts["barriers"],
        "barrier_cycles": fixed,
        "lines": rows,
    }


def of_times(meter: Meter, solve_ms: float) -> dict[str, Any]:
    phases = {name.replace("_", " "): ms for name, ms in meter.phases.items()}
    rest = max(0, solve_ms - sum(phases.values()))
    return {"unit": "ms", "phases": phases | {"host": rest}}


def as_text(found: dict[str, Any], most_lines: int) -> Iterator[str]:
    """Takes what either function above returned."""
    phases, is_counted = found["phases"], "lines" in found
    total = sum(phases.values()) or 1
    yield "Model cycles on sim, which are not GPU times:" if is_counted else "Milliseconds:"
    form = ",.0f" if is_counted else ",.3f"
    rows = [
        [f"  {name}", f"{cost:{form}}", f"{cost / total:.0%}"]
        for name, cost in phases.items()
        if cost
    ]
    yield from in_columns([*rows, ["  total", f"{sum(phases.values()):{form}}", ""]], right=(1, 2))
    if is_counted:
        yield (
            f"Its {found['barriers']:,} grid barriers have a fixed cost of "
            f"{found['barrier_cycles'] / total:.0%} of that, which is on no line below."
        )
        yield ""
        rows = [
            [
                "" if row[key] is None else f"{row[key]:{form}}"
                for key, (_, form) in _COLUMNS.items()
            ]
            for row in found["lines"][:most_lines]
        ]
        headings = [heading for heading, _ in _COLUMNS.values()]
        yield from in_columns([headings, *rows], right=range(1, len(headings) - 1))
    if list(phases) == ["host"]:
        yield "A solver on the host is timed only as a whole. For more, use cProfile or perf."
    if "nsight" in found:
        yield "For a timeline, and for the cost of each source line, run NVIDIA's Nsight tools:"
        yield from (f"  {command}" for command in found["nsight"])
