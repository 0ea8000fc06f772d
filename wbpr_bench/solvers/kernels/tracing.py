"""The host's side of cuda/trace.cuh: what one untimed solve is to observe, and reading it back."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wbpr_bench.devices.modules import Source
from wbpr_bench.errors import InputError
from wbpr_bench.solvers.kernels import macros

_ROWS, _MOST_EVENTS = 1024, 16
_FIELDS = ("round", "active", "stranded", "global_relabels", "clocks", "search_clocks")
_ROW = np.dtype([*((name, "u8") for name in _FIELDS), ("events", "u8", _MOST_EVENTS)])
TRACE = np.dtype([("now", _ROW), ("shift", "u8"), ("rows", _ROW, _ROWS)])
_EVENT = re.compile(r"(?<!define )\bCOUNT_EVENT\s*\([^,]*,\s*(\w+)")
_SHARED_EVENTS = ("pushes", "relabels")
_OTHER_COLUMNS = (
    *("graph", "variant", "parameters", "device", "protocol", "launch", "platform"),
    *("round", "active", "delivered", "global_relabels", "cost", "global_relabel_cost"),
)


@dataclass(frozen=True)
class Tracing:
    """A timed solve has none of these."""

    warps: bool = False  # Each warp reads its clock. `sim` needs no help to count a warp's steps.
    rounds: bool = False  # Each round gets a row of counts.
    opening: int | None = None  # The solve stops after this many rounds, with no answer.
    events: tuple[str, ...] = ()  # The names of what the source counts. See `of_source`.

    def of_source(self, source: Source) -> Tracing:
        if not self.rounds:
            return self
        code = "\n".join(macros.code(source))
        events = tuple(dict.fromkeys([*_SHARED_EVENTS, *_EVENT.findall(code)]))
        if len(events) > _MOST_EVENTS:
            most = _MOST_EVENTS - len(_SHARED_EVENTS)
            raise InputError(f"{source.path.name} counts more than {most} kinds of event")
        if taken := set(events).intersection(_OTHER_COLUMNS):
            raise InputError(f"{source.path.name}: every trace has a column {min(taken)} already")
        return replace(self, events=events)

    @property
    def macros(self) -> list[tuple[str, str]]:
        switches = {"WBPR_TRACE_WARPS": self.warps, "WBPR_TRACE_ROUNDS": self.rounds}
        columns = [(f"WBPR_EVENT_{name}", str(column)) for column, name in enumerate(self.events)]
        return [(name, "1") for name, is_on in switches.items() if is_on] + columns

    def columns(self, words: NDArray[Any], supply: int) -> dict[str, list[Any]]:
        """The trace as a record has it. `supply` is the excess that the solve began with."""
        trace = words.view(TRACE)[0]
        rounds = int(trace["now"]["round"])
        rows = trace["rows"][: ((rounds - 1) >> int(trace["shift"])) + 1]

        def since_last_row(totals: NDArray[Any]) -> list[Any]:
            return list(np.diff(totals.astype(np.int64), prepend=0).tolist())

        events = zip(self.events, rows["events"].T, strict=False)
        return {
            "round": rows["round"].tolist(),
            "active": rows["active"].tolist(),
            **{name: since_last_row(totals) for name, totals in events},
            "delivered": [supply - stranded for stranded in rows["stranded"].tolist()],
            "global_relabels": since_last_row(rows["global_relabels"]),
            "cost": since_last_row(rows["clocks"] + rows["search_clocks"]),
            "global_relabel_cost": since_last_row(rows["search_clocks"]),
        }


UNTRACED = Tracing()
