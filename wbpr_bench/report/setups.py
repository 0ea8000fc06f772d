"""Groups records so that a table never mixes machines, code, devices, protocols or launches."""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from wbpr_bench.records.store import Record, given, graph_key, imbalance, longest_solve, median
from wbpr_bench.records.titles import Title, titles
from wbpr_bench.report.colours import assign
from wbpr_bench.report.platforms import Platforms, host_key, with_builds_apart
from wbpr_bench.solvers.protocols import headline, protocol
from wbpr_bench.solvers.registry import SOLVERS
from wbpr_bench.support.resources import config

PAPER_KERNELS = ("tc-rcsr", "tc-bcsr", "vc-rcsr", "vc-bcsr")
LAYOUTS = ("rcsr", "bcsr")
_SHARED_PHASES = ("layout", "upload")
PRINTED: dict[str, dict[str, Any]] = config("paper")


@dataclass(frozen=True)
class Row:
    """One graph's records, by variant."""

    graph: dict[str, Any]
    records: dict[str, Record]
    name: Title

    @property
    def title(self) -> str:
        return " ".join(filter(None, [self.graph["label"], str(self.name)]))

    @property
    def short_title(self) -> str:
        name: str = self.graph["label"] or self.name.name
        name = name if len(name) <= 24 else f"{name[:12]}…{name[-11:]}"
        return str(Title(name, self.name.detail))

    @property
    def printed(self) -> dict[str, Any]:
        """The paper's figures, which are for super arcs of capacity 1."""
        return {} if self.graph.get("unbounded") else PRINTED.get(self.graph["label"], {})

    @property
    def source(self) -> str:
        """The same for rows that differ only in their terminals."""
        if self.graph.get("family") and not self.graph["label"]:
            return str(self.graph["fingerprint"])
        return str((self.graph.get("file") or {}).get("sha256", self.graph["name"]))

    @property
    def value(self) -> str | None:
        return next((r["value"] for r in self.records.values() if r["status"] == "ok"), None)

    def measured(self, variant: str, measure: str | None = None) -> float | None:
        """The median of a measure, by default of the headline one."""
        record = self.records.get(variant)
        return (
            record and median(record, measure or headline(record["device"], record["protocol"]))
        ) or None

    def ratio(self, above: str, below: str, measure: str | None = None) -> float | None:
        return quotient(self.measured(above, measure), self.measured(below, measure))

    def vc_speedup(self, layout: str) -> float | None:
        """TC over VC, without the layout and the upload, which the two share."""
        return quotient(self._own_cost(f"tc-{layout}"), self._own_cost(f"vc-{layout}"))

    def _own_cost(self, variant: str) -> float | None:
        record = self.records.get(variant)
        if not record or headline(record["device"], record["protocol"]) != "solve_ms":
            return self.measured(variant)  # No other measure includes them.
        if record["status"] != "ok":
            return None
        costs: list[float] = [
            sample["solve_ms"] - sum(sample["phases"].get(phase, 0) for phase in _SHARED_PHASES)
            for sample in record["samples"]
        ]
        return statistics.median(costs)

    def lost(self, loser: str, winner: str) -> bool:
        """Whether only `winner` gave an answer, though `loser` had as good a chance."""
        failed, finished = self.records.get(loser), self.records.get(winner)
        if not failed or not finished or finished["status"] != "ok":
            return False
        if failed["status"] == "timeout":
            return bool(failed["timeout"] >= longest_solve(finished))
        return failed["status"] not in ("ok", "skipped")

    def imbalance(self, variant: str) -> float | None:
        return imbalance(self.records[variant]) if variant in self.records else None

    def best_peer(self) -> str | None:
        peers = [v for v, r in self.records.items() if r["kind"] == "peer" and self.measured(v)]
        return min(peers, key=lambda peer: self.measured(peer) or math.inf, default=None)


@dataclass(frozen=True)
class Setup:
    """Kernel records that may be compared, with the host's records of the same graphs beside them.

    On the device `host` there are only the latter.
    """

    example: Record
    machine_name: str  # Such as `machine 2, version 1`. Empty if the report has only one.
    rows: list[Row]
    colours: dict[str, str] = field(default_factory=lambda: assign([]))  # By variant.

    @property
    def is_window(self) -> bool:
        """Whether its records are of opening windows, and not of solves."""
        return "window" in self.example

    @property
    def context(self) -> dict[str, Any]:
        """What each row of a CSV file says of it."""
        settings = {key: self.example[key] for key in ("device", "protocol", "launch", "threads")}
        return {"unit": self.unit, **settings, "machine": self.machine_name}

    @property
    def device(self) -> str:
        return str(self.example["device"])

    @property
    def unit(self) -> str:
        return "steps" if self.device == "sim" else "ms"

    @property
    def title(self) -> str:
        record = self.example
        parts = [f"host, {record['threads']} thread{'s' * (record['threads'] != 1)}"]
        if self.device != "host":
            device = record["gpu"]["gpu"] if record["gpu"] else self.device
            span = "opening window" if self.is_window else f"{record['protocol']} protocol"
            parts = [device, record["launch"], span]
        return ", ".join(filter(None, [*parts, self.machine_name]))

    @property
    def caption(self) -> str:
        whole = self.device == "host" or not protocol(self.example["protocol"]).kernels_only
        span = "the whole solve" if whole else "the push-relabel kernels only"
        if self.device == "sim":
            return f"Kernel columns count lockstep steps of {span}. They are not GPU times."
        return f"Median milliseconds of {span}."

    def keyed_rows(self) -> dict[tuple[object, ...], Row]:
        """By a key that a graph has in every setup of one host."""
        host = host_key(self.example)
        return {(host, row.title, row.graph["fingerprint"]): row for row in self.rows}

    def papers_rows(self) -> list[Row]:
        """One row for each of the paper's graphs that was run: that of the lowest seed."""
        rows = sorted(
            (row for row in self.rows if row.printed), key=lambda r: r.graph.get("seed", 0)
        )
        first = {row.graph["label"]: row for row in reversed(rows)}
        return sorted(first.values(), key=_paper_order)

    def variants(self, *kinds: str) -> list[str]:
        found = {v for row in self.rows for v, r in row.records.items() if r["kind"] in kinds}
        return [v for v in SOLVERS if v in found] + sorted(found - set(SOLVERS))


def quotient(top: float | None, bottom: float | None) -> float | None:
    return top / bottom if top and bottom else None


def geometric_mean(values: Iterable[float | None]) -> float | None:
    logs = [math.log(value) for value in values if value]
    return math.exp(sum(logs) / len(logs)) if logs else None


def group(records: list[Record]) -> list[Setup]:
    """GPU setups first, then `sim`, then the host's."""
    records = sorted(with_builds_apart(records), key=given)
    platforms, names = Platforms(records), titles(records)
    groups: defaultdict[tuple[Any, ...], list[Record]] = defaultdict(list)
    on_host: defaultdict[tuple[str, str], list[Record]] = defaultdict(list)
    for record in records:
        if record["device"] == "host":
            on_host[host_key(record)].append(record)
        device = ("cuda", "sim", "host").index(record["device"])
        settings = (record["protocol"], record["launch"]) if record["device"] != "host" else ()
        gpu = (record["gpu"] or {}).get("gpu", "")
        groups[device, platforms.name(record), gpu, *settings].append(record)
    setups, colours = [], assign(record["variant"] for record in records)
    for key in sorted(groups):
        first = groups[key][0]
        rows: dict[tuple[str, str], Row] = {}
        for record in groups[key]:
            graph = graph_key(record["graph"])
            row = rows.setdefault(graph, Row(record["graph"], {}, names[graph]))
            row.records[record["variant"]] = record
        for record in on_host[host_key(first)]:
            if beside := rows.get(graph_key(record["graph"])):
                beside.records[record["variant"]] = record
        ordered = sorted(rows.values(), key=_paper_order)
        setups.append(Setup(first, platforms.name(first), ordered, colours))
    return setups


def _paper_order(row: Row) -> tuple[int, str]:
    label = row.graph["label"]
    return list(PRINTED).index(label) if label in PRINTED else len(PRINTED), str(row.name)
