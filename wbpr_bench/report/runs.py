"""runs.csv: a row per repeat, and one for each case that did not finish."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from wbpr_bench.bench.store import Record
from wbpr_bench.files import short_hash
from wbpr_bench.report.markup import rows_csv
from wbpr_bench.report.setups import imbalance

_PHASES = ("layout", "upload", "global_relabel", "flow_recovery")
_COLUMNS = [
    *("graph", "label", "variant", "device", "protocol", "repeat", "status", "value", "solve_ms"),
    *("kernel_ms", "steps", "sectors", "barriers", "warp_max_over_mean", "kernel_steps", "load_ms"),
    *(f"{phase}_ms" for phase in _PHASES),
    *("peak_host_bytes", "device_bytes", "launch", "threads", "machine", "message"),
    *("host_ms", "model_cycles", "layout_cycles", "peak_device_bytes"),
]


def runs_csv(records: list[Record]) -> str:
    return rows_csv(_COLUMNS, (row for record in records for row in _rows(record)))


def _rows(record: Record) -> Iterator[dict[str, Any]]:
    common = record | {
        "graph": record["graph"]["name"],
        "label": record["graph"]["label"],
        "machine": short_hash([record["machine"], record["gpu"]])[:8],
        "warp_max_over_mean": imbalance(record),
    }
    samples: list[dict[str, Any]] = record["samples"] if record["status"] == "ok" else [{}]
    for repeat, sample in enumerate(samples):
        phases = {f"{phase}_ms": ms for phase, ms in sample.get("phases", {}).items()}
        yield common | sample | phases | {"repeat": repeat}
