"""The tables of model cycles, of memory and of the warps' imbalance."""

from __future__ import annotations

from wbpr_bench.report.markup import Cell, Table, number, speedup
from wbpr_bench.report.setups import LAYOUTS, PAPER_KERNELS, Row, Setup, quotient
from wbpr_bench.report.tables.cells import WORST_AND_MEAN, Cells, mean_rows


def cycle_table(setup: Setup) -> Table | None:
    """On `sim`, each other kernel against the best of the paper's four."""
    ours = [kernel for kernel in setup.ranked(setup.kernels) if kernel not in PAPER_KERNELS]
    measured = [row for row in setup.rows if any(_model_cycles(row, kernel) for kernel in ours)]
    if not measured:
        return None
    columns = {"graph": "Graph", "best": "Paper's best kernel", "best_cycles": "Cycles"}
    columns["best_whole"] = "Cycles with layout"
    for kernel in ours:
        headings = {"": "cycles", "layout_": "layout cycles", "lead_": "speedup"}
        headings["lead_whole_"] = "speedup with layout"
        columns |= {f"{key}{kernel}": f"{kernel}: {text}" for key, text in headings.items()}
    rows, by_problem = [], {problem: list[Cells]() for problem in ("flow", "matching")}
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
            cells[f"lead_{kernel}"] = speedup(quotient(four[best], cycles))
            own_whole = row.measured(kernel, "model_cycles")
            cells[f"lead_whole_{kernel}"] = speedup(quotient(whole, own_whole))
        rows.append(cells)
        by_problem[row.graph["problem"]].append(cells)
    for problem, alike in by_problem.items():
        leads = [key for key in columns if key.startswith("lead_")]
        rows += mean_rows(alike, leads, len(alike), WORST_AND_MEAN, f", {problem}")
    caption = (
        "Model cycles weigh each instruction by what it would cost on an RTX 3070. They are not "
        "a time. They leave out the layout, which is building the graph on the device, unless a "
        "column says otherwise. A graph has a speedup only if all four of the paper's kernels "
        "answered."
    )
    return Table(f"Model cycles ({setup.title})", caption, columns, rows, setup.context, ("best",))


def _model_cycles(row: Row, kernel: str) -> float | None:
    cycles = row.measured(kernel, "model_cycles")
    return cycles and cycles - (row.measured(kernel, "layout_cycles") or 0)


def memory_table(setup: Setup) -> Table:
    """Bytes on the device by layout or, for the host, each variant's peak."""
    if setup.device == "host":
        key, groups = "peak_host_bytes", {v: [v] for v in setup.own}
        caption = "Peak megabytes of the process up to the value, with Python and the input arrays."
    else:
        key, groups = (
            "device_bytes",
            {layout.upper(): [f"tc-{layout}", f"vc-{layout}"] for layout in LAYOUTS},
        )
        groups |= {kernel: [kernel] for kernel in setup.kernels if kernel not in PAPER_KERNELS}
        caption = "Megabytes on the device, against an adjacency matrix of 4 bytes per entry."
    caption += " A matching's sizes are those of its network, with the source's and sink's arcs."
    columns = {"graph": "Graph", "vertices": "Vertices", "arcs": "Arcs"} | {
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
    kernels = setup.kernels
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
