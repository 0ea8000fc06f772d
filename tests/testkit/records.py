"""Made-up records in format 1, for what reads records."""

from wbpr_bench.records.record import Record
from wbpr_bench.records.store import Store
from wbpr_bench.report.setups import PAPER_KERNELS


def record(variant, costs, name="g", device="cuda", graph=None, sample=None, **changes):
    """`costs` are the repeats' milliseconds or, on `sim`, their steps. `graph` and `sample` add to
    the graph's facts and to each repeat."""
    kind = (
        "kernel"
        if "-" in variant or variant == "adaptive"
        else "cpu"
        if variant == "cpu"
        else "peer"
    )
    device = device if kind == "kernel" else "host"
    samples = [
        {"solve_ms": 9e9, "steps": cost, "kernel_steps": cost // 2, "sectors": cost, "phases": {}}
        if device == "sim"
        else {"solve_ms": cost, "kernel_ms": cost / 2, "phases": {}}
        for cost in costs
    ]
    sizes = {
        "problem": "flow",
        "vertices": 1000,
        "arcs": 5000,
        "left": 400,
        "right": 598,
        "edges": 4002,
    }
    made = {
        "format": 1,
        "graph": {
            "name": name,
            "label": None,
            "fingerprint": "f",
            "skew": 2.0,
            **sizes,
            **(graph or {}),
        },
        "variant": variant,
        "kind": kind,
        "device": device,
        "protocol": "fair",
        "launch": "8x256" if kind == "kernel" else None,
        "threads": 2,
        "timeout": 600.0,
        "machine": {"cpu": "Made-up CPU"},
        "gpu": {"gpu": "Made-up GPU"} if device == "cuda" else None,
        "versions": {},
        "code": "old",
        "started": "2026-01-01T00:00:00+00:00",
        "status": "ok",
        "message": "",
        "value": "20",
        "samples": [each | (sample or {}) for each in samples],
    } | changes
    return Record.from_json(made)


def four(costs, **common):
    """The paper's kernels, of which those with no cost timed out."""
    late = {"status": "timeout", "value": None}
    return [
        record(kernel, [cost], **common) if cost else record(kernel, [], **common | late)
        for kernel, cost in zip(PAPER_KERNELS, costs, strict=True)
    ]


def store(folder, *records):
    for made in records:
        Store(folder).save(made)
