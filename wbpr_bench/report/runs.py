"""runs.csv: a row per repeat, and one for each case that did not finish."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from wbpr_bench.records.store import Record, graph_key, imbalance
from wbpr_bench.records.titles import super_arcs, titles
from wbpr_bench.report.markup import rows_csv
from wbpr_bench.report.platforms import Platforms, with_builds_apart
from wbpr_bench.support.files import short_hash

_PHASES = ("layout", "upload", "global_relabel", "flow_recovery")
_COLUMNS = [
    *("graph", "label", "variant", "device", "protocol", "repeat", "status", "value", "solve_ms"),
    *("kernel_ms", "steps", "sectors", "barriers", "warp_max_over_mean", "kernel_steps", "load_ms"),
    *(f"{phase}_ms" for phase in _PHASES),
    *("peak_host_bytes", "device_bytes", "launch", "threads", "machine", "message"),
    *("host_ms", "model_cycles", "layout_cycles", "peak_device_bytes"),
    *("file", "seed", "super_arcs", "fingerprint", "code", "platform"),
]


def runs_csv(records: list[Record]) -> str:
    names, platforms = titles(records), Platforms(records)
    rows = (
        row | {"graph": str(names[graph_key(record["graph"])]), "platform": platforms.name(record)}
        for record in with_builds_apart(records)
        for row in _rows(record)
    )
    return rows_csv(_COLUMNS, rows)


def _rows(record: Record) -> Iterator[dict[str, Any]]:
    graph = record["graph"]
    common = record | {
        **{key: graph.get(key) for key in ("label", "seed", "fingerprint")},
        "file": (graph.get("file") or {}).get("path"),
        "super_arcs": super_arcs(graph),
        "machine": short_hash([record["machine"], record["gpu"]])[:8],
        "warp_max_over_mean": imbalance(record),
    }
    samples: list[dict[str, Any]] = record["samples"] if record["status"] == "ok" else [{}]
    for repeat, sample in enumerate(samples):
        phases = {f"{phase}_ms": ms for phase, ms in sample.get("phases", {}).items()}
        yield common | sample | phases | {"repeat": repeat}
