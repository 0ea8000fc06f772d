"""runs.csv, which has a row for each repeat and for each case with no answer, and trace.csv."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from wbpr_bench.records.record import Record
from wbpr_bench.records.titles import super_arcs
from wbpr_bench.report.labels import Labels
from wbpr_bench.report.markup import rows_csv

_PHASES = ("layout", "upload", "global_relabel", "flow_recovery")
COLUMNS = [
    *("graph", "label", "variant", "device", "protocol", "repeat", "status", "value", "solve_ms"),
    *("kernel_ms", "steps", "sectors", "barriers", "warp_max_over_mean", "kernel_steps", "load_ms"),
    *(f"{phase}_ms" for phase in _PHASES),
    *("peak_host_bytes", "device_bytes", "launch", "threads", "machine", "message"),
    *("host_ms", "model_cycles", "layout_cycles", "peak_device_bytes", "instructions"),
    *("file", "seed", "super_arcs", "fingerprint", "code", "platform", "gpu"),
    *("span", "sm_mhz", "memory_mhz", "celsius", "throttled", "other_processes"),
    *("parameters", "identity", "commit"),
]


def runs_csv(records: list[Record], labels: Labels) -> str:
    return rows_csv(COLUMNS, runs(records, labels))


def runs(records: list[Record], labels: Labels) -> Iterator[dict[str, Any]]:
    """Each row has more keys than COLUMNS, and may lack some of them."""
    return (row for record in records for row in _rows(record, labels))


def _rows(record: Record, labels: Labels) -> Iterator[dict[str, Any]]:
    graph = record.graph
    common = vars(record) | {
        **{key: graph.get(key) for key in ("label", "seed", "fingerprint")},
        "graph": str(labels.titles[record.graph_key]),
        "variant": labels.solver(record),
        "parameters": record.solver.setting,
        "identity": record.solver.identity,
        "commit": record.solver.commit,
        "file": file["path"] if (file := graph.get("file")) else None,
        "super_arcs": super_arcs(graph),
        "machine": record.setup.host.machine,
        "gpu": record.gpu_name,
        "span": record.span,
        "platform": ", ".join(labels.platform(record)),
        "warp_max_over_mean": record.imbalance,
    }
    if record.status != "ok":
        yield common | {"repeat": 0}
        return
    for repeat, sample in enumerate(record.samples):
        phases = {f"{phase}_ms": ms for phase, ms in sample.phases.items()}
        gpu: dict[str, Any] = {**(sample.gpu or {})}
        gpu["throttled"] = " ".join(gpu.get("throttled", ()))
        yield vars(sample) | common | phases | gpu | {"repeat": repeat}
    if record.stopped_by:
        yield common | {"repeat": len(record.samples), "status": record.stopped_by, "value": None}


def trace_csv(records: list[Record], labels: Labels) -> str:
    """A row for each row of each trace. A kernel's own events come last."""
    keys = ["graph", "variant", "parameters", "device", "protocol", "launch", "platform"]
    keys += ["round", "active", "pushes", "relabels", "delivered", "global_relabels"]
    keys += ["cost", "global_relabel_cost"]
    rows = []
    for record in records:
        common, trace = next(_rows(record, labels)), record.trace or {}
        keys += [key for key in trace if key not in keys]
        common = {key: common[key] for key in keys[: keys.index("round")]}
        rows += [
            common | dict(zip(trace, row, strict=True)) for row in zip(*trace.values(), strict=True)
        ]
    return rows_csv(keys, rows)
