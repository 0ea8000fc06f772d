"""The paper's two tables, with the figures that its two versions print beside ours."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from wbpr_bench.records.intervals import arithmetic_mean, geometric_mean
from wbpr_bench.report.markup import Cell, Table, number, speedup
from wbpr_bench.report.setups import LAYOUTS, PAPER_KERNELS, Row, Setup
from wbpr_bench.report.tables.cells import (
    INTERVALS,
    LEFT_OUT,
    Cells,
    Mean,
    best_in_bold,
    mean_rows,
    result,
)

_SIZES = {
    "flow": {"vertices": "|V|", "arcs": "|E|"},
    "matching": {"left": "|L|", "right": "|R|", "edges": "|E|"},
}
_MEANS: dict[str, Mean] = {"Arithmetic mean": arithmetic_mean, "Geometric mean": geometric_mean}
_VERSIONS = {"paper": "Paper", "hpec": "HPEC"}  # The start of their keys, and of their headings.
_PRINTED = (
    " The paper's figures are as printed on arXiv, from an RTX 3090. Those marked HPEC are as "
    "printed in its 2025 version, from an RTX 4090."
)
_HPEC_FAULTS = {
    ("S0", "S1"): " That version repeats the RTX 3090's times for S0 and S1.",
    ("R10",): " Its times for R10 give a speedup of 1.02 on RCSR, and not the printed 1.23.",
}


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
            tables.append(_table(replace(setup, rows=rows), problem))
    return tables


def _table(setup: Setup, problem: str) -> Table:
    rows = [_cells(setup, row, problem) for row in setup.rows]
    means = _speedup_means(setup, rows)
    title = "Table 1: maximum flow" if problem == "flow" else "Table 2: bipartite matching"
    caption = _caption(setup) + LEFT_OUT * bool(means)
    columns = _columns(setup, problem)
    return Table(f"{title} ({setup.title})", caption, columns, rows + means, setup.context)


def _columns(setup: Setup, problem: str) -> dict[str, str]:
    kernels = setup.kernels
    columns = {"graph": "Graph", **_SIZES[problem], "value": problem.capitalize()}
    columns |= {kernel: f"{kernel} ({setup.unit})" for kernel in kernels}
    columns |= {f"speedup_{layout}": f"TC/VC {layout.upper()}" for layout in LAYOUTS if kernels}
    columns["cpu_ms"] = "cpu (ms)"
    if any(row.structural_rank for row in setup.rows):
        columns["structural_rank"] = "Published structural rank"
    if any(row.printed for row in setup.rows):
        columns |= {"paper_value": "Paper: matching"} if problem == "matching" else {}
        for key, name in _VERSIONS.items():
            columns |= {f"{key}_{kernel}_ms": f"{name}: {kernel} (ms)" for kernel in PAPER_KERNELS}
            columns |= {
                f"{key}_speedup_{each}": f"{name}: TC/VC {each.upper()}" for each in LAYOUTS
            }
    return columns


def _caption(setup: Setup) -> str:
    caption, kernels = setup.caption, setup.kernels
    caption += " The best kernel is in bold, with any that ties." * bool(kernels)
    if unranked := [kernel for kernel in kernels if kernel not in setup.ranked(setup.kernels)]:
        caption += f" {', '.join(unranked)} keeps its own schedule, and is not ranked."
    if setup.device == "cuda":
        caption += " TC/VC leaves out the layout and the upload, which the two schedules share."
        caption += INTERVALS
    if labels := {row.graph["label"] for row in setup.rows if row.printed}:
        faults = [fault for where, fault in _HPEC_FAULTS.items() if labels.intersection(where)]
        caption += "".join([_PRINTED, *faults])
    return caption


def _cells(setup: Setup, row: Row, problem: str) -> Cells:
    cells = {"graph": Cell(row.title), "value": Cell(row.value or ""), "cpu_ms": result(row, "cpu")}
    sizes: dict[str, Any] = dict(row.graph)
    if problem == "matching":  # The paper's |L| is the larger side.
        sizes["right"], sizes["left"] = sorted([sizes["left"], sizes["right"]])
    cells |= {size: number(sizes[size]) for size in _SIZES[problem]}
    cells |= {kernel: result(row, kernel) for kernel in setup.kernels}
    cells |= best_in_bold(row, setup.ranked(setup.kernels))
    cells |= {f"speedup_{layout}": speedup(row.vc_speedup(layout)) for layout in LAYOUTS}
    cells["structural_rank"] = Cell(str(row.structural_rank or ""))
    if row.printed:
        cells["paper_value"] = Cell(str(row.printed.get("matching", "")))
        for key, printed in zip(_VERSIONS, (row.printed, row.printed["hpec"]), strict=True):
            times = zip(PAPER_KERNELS, printed["ms"], strict=True)
            cells |= {f"{key}_{kernel}_ms": number(ms) for kernel, ms in times}
            speedups = zip(LAYOUTS, printed["speedups"], strict=True)
            cells |= {f"{key}_speedup_{layout}": speedup(x) for layout, x in speedups}
    return cells


def _speedup_means(setup: Setup, rows: list[Cells]) -> list[Cells]:
    """Rows of our mean speedups over all graphs, and of ours and the printed ones over the graphs
    that have both."""
    ours = [f"speedup_{layout}" for layout in LAYOUTS]
    alike = {key: [key, *(f"{version}_{key}" for version in _VERSIONS)] for key in ours}
    keys = [key for group in alike.values() for key in group]
    in_paper = [rows[setup.rows.index(row)] for row in setup.papers_rows()]
    shared = [
        {key: cells[key] for own in ours if cells[own].ratio for key in alike[own]}
        for cells in in_paper
    ]
    if len(in_paper) == len(rows):
        return mean_rows(shared, keys, len(rows), _MEANS)
    return [
        *mean_rows(rows, ours, len(rows), _MEANS),
        *mean_rows(shared, keys, len(in_paper), _MEANS, ", shared with the paper"),
    ]
