"""Groups records so that a table never mixes machines, devices, protocols or launch shapes."""

from __future__ import annotations

import json
import math
import statistics
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from wbpr_bench.bench.store import Record, median, where
from wbpr_bench.resources import config
from wbpr_bench.solvers.protocols import headline, protocol
from wbpr_bench.solvers.registry import SOLVERS

PAPER_KERNELS = ("tc-rcsr", "tc-bcsr", "vc-rcsr", "vc-bcsr")
LAYOUTS = ("rcsr", "bcsr")
_SHARED_PHASES = ("layout", "upload")
PRINTED: dict[str, dict[str, Any]] = config("paper")


@dataclass(frozen=True)
class Row:
    """One graph's records, by variant."""

    graph: dict[str, Any]
    records: dict[str, Record]

    @property
    def title(self) -> str:
        return " ".join(filter(None, [self.graph["label"], self.graph["name"]]))

    @property
    def short_title(self) -> str:
        name: str = self.graph["label"] or self.graph["name"]
        return name if len(name) <= 24 else f"{name[:23]}…"

    @property
    def printed(self) -> dict[str, Any]:
        return PRINTED.get(self.graph["label"], {})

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
        top, bottom = self.measured(above, measure), self.measured(below, measure)
        return top / bottom if top and bottom else None

    def vc_speedup(self, layout: str) -> float | None:
        """TC over VC, without the layout and the upload, which the two share."""
        top, bottom = (self._own_cost(f"{schedule}-{layout}") for schedule in ("tc", "vc"))
        return top / bottom if top and bottom else None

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
    machine_name: str  # Empty if the report has only one.
    rows: list[Row]

    @property
    def device(self) -> str:
        return str(self.example["device"])

    @property
    def unit(self) -> str:
        return "steps" if self.device == "sim" else "ms"

    @property
    def title(self) -> str:
        record = self.example
        parts = [f"host, {record['threads']} threads"]
        if self.device != "host":
            device = record["gpu"]["gpu"] if record["gpu"] else self.device
            parts = [device, record["launch"], f"{record['protocol']} protocol"]
        return ", ".join(filter(None, [*parts, self.machine_name]))

    @property
    def caption(self) -> str:
        whole = self.device == "host" or not protocol(self.example["protocol"]).kernels_only
        span = "the whole solve" if whole else "the push-relabel kernels only"
        if self.device == "sim":
            return f"Kernel columns count lockstep steps of {span}. They are not GPU times."
        return f"Median milliseconds of {span}."

    def variants(self, *kinds: str) -> list[str]:
        found = {v for row in self.rows for v, r in row.records.items() if r["kind"] in kinds}
        return [v for v in SOLVERS if v in found] + sorted(found - set(SOLVERS))


def imbalance(record: Record) -> float | None:
    """The busiest warp's work over the mean."""
    work = record.get("warp_work")
    return max(work) * len(work) / sum(work) if work and sum(work) else None


def geometric_mean(values: Iterable[float | None]) -> float | None:
    logs = [math.log(value) for value in values if value]
    return math.exp(sum(logs) / len(logs)) if logs else None


def machine_names(records: list[Record]) -> dict[str, str]:
    """`machine 1` and so on, by machine_key. Empty names if there is nothing to tell apart."""
    keys = list(dict.fromkeys(map(machine_key, records)))
    return {key: f"machine {i}" if len(keys) > 1 else "" for i, key in enumerate(keys, 1)}


def machine_key(record: Record) -> str:
    return json.dumps([record["machine"], record["threads"]], sort_keys=True)


def group(records: list[Record]) -> list[Setup]:
    """GPU setups first, then `sim`, then the host's."""
    groups: defaultdict[tuple[str, ...], list[Record]] = defaultdict(list)
    for record in sorted(records, key=lambda record: record["started"]):
        on_device = record["device"] != "host"
        settings = (record["protocol"], record["launch"]) if on_device else ()
        groups[record["device"], where(record), *settings].append(record)
    names = machine_names(records)
    setups = []
    for key in sorted(groups, key=lambda key: (("cuda", "sim", "host").index(key[0]), key)):
        first = groups[key][0]
        rows: dict[tuple[str, str], Row] = {}
        for record in groups[key]:
            rows.setdefault(_graph_key(record), Row(record["graph"], {})).records[
                record["variant"]
            ] = record
        for record in sorted(records, key=lambda record: record["started"]):
            beside = record["device"] == "host" and machine_key(record) == machine_key(first)
            if beside and _graph_key(record) in rows:
                rows[_graph_key(record)].records[record["variant"]] = record
        setups.append(
            Setup(first, names[machine_key(first)], sorted(rows.values(), key=_paper_order))
        )
    return setups


def _graph_key(record: Record) -> tuple[str, str]:
    return record["graph"]["name"], record["graph"]["fingerprint"]


def _paper_order(row: Row) -> tuple[int, str]:
    label = row.graph["label"]
    return list(PRINTED).index(label) if label in PRINTED else len(PRINTED), row.graph["name"]
