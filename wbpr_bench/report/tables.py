"""The paper's two tables, and those of peers, model cycles, memory and imbalance."""

from __future__ import annotations

import statistics
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from wbpr_bench.report.markup import Cell, Table, number
from wbpr_bench.report.setups import LAYOUTS, Row, Setup, geometric_mean, quotient
from wbpr_bench.solvers.registry import PAPER_KERNELS

_SIZES = {
    "flow": {"vertices": "|V|", "arcs": "|E|"},
    "matching": {"left": "|L|", "right": "|R|", "edges": "|E|"},
}
_MEANS: dict[str, Callable[..., float | None]] = {
    "Arithmetic mean": statistics.fmean,
    "Geometric mean": geometric_mean,
}
_LEADS: dict[str, Callable[..., float | None]] = {"Worst": min, "Geometric mean": geometric_mean}
_LEFT_OUT = " A mean leaves out the graphs on which either side has no answer."
Cells = dict[str, Cell]


def paper_tables(setups: list[Setup], problem: str) -> list[Table]:
    """Table 1 for `flow` and Table 2 for `matching`, once per setup."""
    tables, shown = [], set()
    for setup in setups:
        keyed = setup.keyed_rows()
        rows = [
            row
            for key, row in keyed.items()
            if row.graph["problem"] == problem and (setup.device != "host" or key not in shown)
        ]
        shown |= set(keyed)
        if rows:
            tables.append(_paper_table(replace(setup, rows=rows), problem))
    return tables


def _paper_table(setup: Setup, problem: str) -> Table:
    kernels = setup.variants("kernel")
    columns = {"graph": "Graph", **_SIZES[problem], "value": problem.capitalize()}
    columns |= {kernel: f"{kernel} ({setup.unit})" for kernel in kernels}
    columns |= {f"speedup_{layout}": f"TC/VC {layout.upper()}" for layout in LAYOUTS if kernels}
    columns["cpu_ms"] = "cpu (ms)"
    caption = setup.caption + " The best kernel is in bold." * bool(kernels)
    if setup.device == "cuda":
        caption += " TC/VC leaves out the layout and the upload, which the two schedules share."
    if any(row.printed for row in setup.rows):
        columns |= {"paper_value": "Paper: matching"} if problem == "matching" else {}
        columns |= {f"paper_{kernel}_ms": f"Paper: {kernel} (ms)" for kernel in PAPER_KERNELS}
        columns |= {
            f"paper_speedup_{layout}": f"Paper: TC/VC {layout.upper()}" for layout in LAYOUTS
        }
        caption += " The paper's figures are as printed, from an RTX 3090."

    rows = []
    for row in setup.rows:
        cells = {
            "graph": Cell(row.title),
            "value": Cell(row.value or ""),
            "cpu_ms": _result(row, "cpu"),
        }
        sizes: dict[str, Any] = dict(row.graph)
        if problem == "matching":  # The paper's |L| is the larger side.
            sizes["right"], sizes["left"] = sorted([sizes["left"], sizes["right"]])
        cells |= {size: number(sizes[size]) for size in _SIZES[problem]}
        cells |= _best_in_bold(row, kernels)
        cells |= {f"speedup_{layout}": number(row.vc_speedup(layout), "x") for layout in LAYOUTS}
        if printed := row.printed:
            cells["paper_value"] = Cell(str(printed.get("matching", "")))
            cells |= {
                f"paper_{k}_ms": number(ms)
                for k, ms in zip(PAPER_KERNELS, printed["ms"], strict=True)
            }
            speedups = zip(LAYOUTS, printed["speedups"], strict=True)
            cells |= {f"paper_speedup_{layout}": number(x, "x") for layout, x in speedups}
        rows.append(cells)
    if means := _speedup_means(setup, rows):
        caption += _LEFT_OUT
        rows += means
    title = "Table 1: maximum flow" if problem == "flow" else "Table 2: bipartite matching"
    return Table(f"{title} ({setup.title})", caption, columns, rows, setup.context)


def _speedup_means(setup: Setup, rows: list[Cells]) -> list[Cells]:
    """Rows of our mean speedups over all graphs, and of ours and the paper's over the
    shared ones."""
    ours = {key: _column(rows, key) for key in (f"speedup_{layout}" for layout in LAYOUTS)}
    in_paper, shared = setup.papers_rows(), {}
    for index, layout in enumerate(LAYOUTS):
        both = [row for row in in_paper if row.vc_speedup(layout)]
        shared[f"speedup_{layout}"] = [row.vc_speedup(layout) for row in both]
        shared[f"paper_speedup_{layout}"] = [row.printed["speedups"][index] for row in both]
    if len(in_paper) == len(rows):
        return _means(shared, len(rows), _MEANS)
    return [
        *_means(ours, len(rows), _MEANS),
        *_means(shared, len(in_paper), _MEANS, ", shared with the paper"),
    ]


def peer_table(setup: Setup) -> Table | None:
    """Every timed variant side by side, if there is a peer among them."""
    if setup.device == "sim" or not setup.variants("peer"):
        return None
    ours, variants = setup.variants("kernel", "cpu"), setup.variants("kernel", "cpu", "peer")
    columns = {
        "graph": "Graph",
        **{variant: f"{variant} (ms)" for variant in variants},
        "best_peer": "Best peer",
    }
    columns |= {f"speedup_{variant}": f"Best peer / {variant}" for variant in ours}
    peers = set(setup.variants("peer"))
    rows, complete = [], []
    for row in setup.rows:
        if all(record.kind != "peer" for record in row.records.values()):
            continue
        peer = row.best_peer() or ""
        cells = {
            "graph": Cell(row.title),
            "best_peer": Cell(peer),
            **_best_in_bold(row, variants, "solve_ms"),
        }
        rows.append(
            cells | {f"speedup_{v}": number(row.ratio(peer, v, "solve_ms"), "x") for v in ours}
        )
        if peers <= set(row.records):
            complete.append(rows[-1])
    speedups = {key: _column(complete, key) for key in (f"speedup_{v}" for v in ours)}
    means = _means(speedups, len(rows), {"Geometric mean": geometric_mean})
    caption = "Median milliseconds from arrays in memory to the value. The best is in bold."
    caption += " Only graphs on which every peer was tried are in the mean." * (complete != rows)
    caption += _LEFT_OUT * bool(means)
    for variant in ours:
        key = f"speedup_{variant}"
        if worst := min((r for r in rows if r[key].raw), key=lambda r: r[key].raw, default=None):
            caption += f" The worst for {variant} is {worst[key].text}, on {worst['graph'].text}."
    rows += means
    if any(record.reports_own_time for row in setup.rows for record in row.records.values()):
        caption += " Outside programs with a time pattern report their own time."
    return Table(
        f"Against the peers ({setup.title})", caption, columns, rows, setup.context, ("best_peer",)
    )


def cycle_table(setup: Setup) -> Table | None:
    """On `sim`, each other kernel against the best of the paper's four."""
    ours = [kernel for kernel in setup.variants("kernel") if kernel not in PAPER_KERNELS]
    measured = [row for row in setup.rows if any(_model_cycles(row, kernel) for kernel in ours)]
    if not measured:
        return None
    columns = {"graph": "Graph", "best": "Best of the four", "best_cycles": "Its cycles"}
    columns["best_whole"] = "Fewest with layout"
    for kernel in ours:
        columns |= {kernel: kernel, f"layout_{kernel}": "Its layout", f"lead_{kernel}": "Lead"}
        columns[f"lead_whole_{kernel}"] = "Lead with layout"
    rows, by_problem = [], {problem: list[Cells]() for problem in _SIZES}
    for row in measured:
        four = {kernel: _model_cycles(row, kernel) or 0 for kernel in PAPER_KERNELS}
        best = min(four, key=four.__getitem__)  # Only if all four answered is it known.
        whole = min(row.measured(kernel, "model_cycles") or 0 for kernel in PAPER_KERNELS)
        cells = {"graph": Cell(row.title)}
        if four[best]:
            cells |= {
                "best": Cell(best),
                "best_cycles": number(four[best]),
                "best_whole": number(whole),
            }
        for kernel in ours:
            cells[kernel] = number(cycles := _model_cycles(row, kernel))
            cells[f"layout_{kernel}"] = number(row.measured(kernel, "layout_cycles"))
            cells[f"lead_{kernel}"] = number(quotient(four[best], cycles), "x")
            own_whole = row.measured(kernel, "model_cycles")
            cells[f"lead_whole_{kernel}"] = number(quotient(whole, own_whole), "x")
        rows.append(cells)
        by_problem[row.graph["problem"]].append(cells)
    for problem, alike in by_problem.items():
        leads = {key: _column(alike, key) for key in columns if key.startswith("lead_")}
        rows += _means(leads, len(alike), _LEADS, f", {problem}")
    caption = (
        "Model cycles, without the layout unless a column says otherwise. They are a model of an "
        "RTX 3070, and not a time. A graph has a lead only if all four of the paper's kernels "
        "answered."
    )
    return Table(f"Model cycles ({setup.title})", caption, columns, rows, setup.context, ("best",))


def _model_cycles(row: Row, kernel: str) -> float | None:
    cycles = row.measured(kernel, "model_cycles")
    return cycles and cycles - (row.measured(kernel, "layout_cycles") or 0)


def memory_table(setup: Setup) -> Table:
    """Bytes on the device by layout or, for the host, each variant's peak."""
    if setup.device == "host":
        key, groups = "peak_host_bytes", {v: [v] for v in setup.variants("cpu", "peer")}
        caption = "Peak megabytes of the process up to the value, with Python and the input arrays."
    else:
        key, groups = (
            "device_bytes",
            {layout.upper(): [f"tc-{layout}", f"vc-{layout}"] for layout in LAYOUTS},
        )
        groups |= {
            kernel: [kernel] for kernel in setup.variants("kernel") if kernel not in PAPER_KERNELS
        }
        caption = "Megabytes on the device, against an adjacency matrix of 4 bytes per entry."
    columns = {"graph": "Graph", "vertices": "|V|", "arcs": "|E|"} | {
        f"{g}_mb": f"{g} (MB)" for g in groups
    }
    columns |= {"matrix_mb": "Matrix (MB)"} if setup.device != "host" else {}
    rows = []
    for row in setup.rows:
        cells = {
            "graph": Cell(row.title),
            "vertices": number(row.graph["vertices"]),
            "arcs": number(row.graph["arcs"]),
        }
        for name, variants in groups.items():
            size = max(getattr(row.records.get(variant), key, None) or 0 for variant in variants)
            cells[f"{name}_mb"] = _megabytes(size)
        rows.append(cells | {"matrix_mb": _megabytes(4 * row.graph["vertices"] ** 2)})
    return Table(f"Memory ({setup.title})", caption, columns, rows, setup.context)


def workload_table(setup: Setup) -> Table:
    kernels = setup.variants("kernel")
    logged = {"paper_tc": "Authors' logs: TC", "paper_vc": "Authors' logs: VC"}
    columns = {"graph": "Graph", **{kernel: kernel for kernel in kernels}}
    columns |= logged if any(row.logged_imbalance for row in setup.rows) else {}
    rows = [
        {"graph": Cell(row.title)}
        | {kernel: number(row.imbalance(kernel)) for kernel in kernels}
        | dict(zip(logged, map(number, row.logged_imbalance.values()), strict=False))
        for row in setup.rows
    ]
    work = "steps" if setup.device == "sim" else "clocks outside barriers"
    caption = (
        f"The busiest warp's {work} over the mean, in a whole solve. The authors logged clocks at "
        "82x1024, under the paper protocol."
    )
    return Table(f"Warp imbalance ({setup.title})", caption, columns, rows, setup.context)


def _megabytes(size: int) -> Cell:
    return Cell(f"{size / 1e6:,.{3 if size < 1e6 else 1}f}", size / 1e6) if size else Cell()


def _result(row: Row, variant: str, measure: str | None = None) -> Cell:
    record = row.records.get(variant)
    return (
        Cell(record.status)
        if record and record.status != "ok"
        else number(row.measured(variant, measure))
    )


def _best_in_bold(row: Row, variants: list[str], measure: str | None = None) -> Cells:
    cells = {variant: _result(row, variant, measure) for variant in variants}
    best = min((cell.raw for cell in cells.values() if cell.raw is not None), default=-1)
    return {variant: replace(cell, bold=cell.raw == best) for variant, cell in cells.items()}


def _column(rows: list[Cells], key: str) -> list[Any]:
    return [row[key].raw for row in rows if row[key].raw]


def _means(
    columns: dict[str, list[Any]],
    graphs: int,
    means: dict[str, Callable[..., float | None]],
    scope: str = "",
) -> list[Cells]:
    """A row for each kind of mean, and a last row that says how many of the graphs each covers."""
    if not any(columns.values()):
        return []
    rows = [
        {"graph": Cell(name + scope)}
        | {key: number(mean(values), "x") for key, values in columns.items() if values}
        for name, mean in means.items()
    ]
    counts = {
        key: Cell(f"{len(values)} of {graphs}", len(values)) for key, values in columns.items()
    }
    return [*rows, {"graph": Cell(f"Graphs in the mean{scope}"), **counts}]
