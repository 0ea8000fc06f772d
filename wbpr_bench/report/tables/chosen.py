"""The comparisons that a user chooses: against one variant, and between machines."""

from __future__ import annotations

from wbpr_bench.report.markup import Cell, Table, speedup
from wbpr_bench.report.setups import Row, Setup
from wbpr_bench.report.tables.cells import (
    INTERVALS,
    LEFT_OUT,
    WORST_AND_MEAN,
    Cells,
    mean_rows,
    result,
)


def ablation_table(setup: Setup, baseline: str) -> Table:
    """`setup` must have only variants that can be ranked together."""
    others, measure = [v for v in setup.examples if v != baseline], setup.ranked_by
    columns = {"graph": "Graph", "baseline": f"{baseline} ({setup.ranked_unit})"}
    columns |= {f"speedup_{variant}": variant for variant in others}
    rows = []
    for row in (row for row in setup.rows if baseline in row.records):
        cells = {"graph": Cell(row.title), "baseline": result(row, baseline, measure)}
        for variant in others:
            status = row.records[variant].status if variant in row.records else "not run"
            ratio = speedup(row.ratio(baseline, variant, measure))
            cells[f"speedup_{variant}"] = ratio if status == "ok" else Cell(status)
        rows.append(cells)
    caption = (
        f"The cost of {baseline} over each other variant's, so that above 1 the other is better."
    )
    caption += LEFT_OUT + (" These are not GPU times." if setup.device == "sim" else INTERVALS)
    rows += mean_rows(rows, list(columns)[2:], len(rows), WORST_AND_MEAN)
    context = setup.context | {"unit": setup.ranked_unit}
    return Table(f"Speedup over {baseline} ({setup.title})", caption, columns, rows, context)


def machine_tables(setups: list[Setup]) -> list[Table]:
    """One for the GPUs and one for the hosts, if there are several."""
    tables = []
    for device, what in (("cuda", "GPUs"), ("host", "hosts")):
        own = [setup for setup in setups if setup.device == device]
        if len({setup.example.hardware[:2] for setup in own}) < 2:
            continue
        columns = {"graph": "Graph", "variant": "Variant"}
        columns |= {f"ms_{number}": f"{setup.title} (ms)" for number, setup in enumerate(own, 1)}
        rows: dict[tuple[str, str], Cells] = {}
        for number, setup in enumerate(own, 1):
            for row, variant in _cases(setup):
                names = {"graph": Cell(row.title), "variant": Cell(variant)}
                cells = rows.setdefault((row.title, variant), names)
                cells[f"ms_{number}"] = result(row, variant, "solve_ms")
        caption = "Median milliseconds of the whole solve. Each column is from its own machine."
        context = {f"setup_{number}": setup.title for number, setup in enumerate(own, 1)}
        title = f"The {what} side by side"
        tables.append(Table(title, caption, columns, list(rows.values()), context, ("variant",)))
    return tables


def _cases(setup: Setup) -> list[tuple[Row, str]]:
    return [(row, variant) for row in setup.rows for variant in setup.own if variant in row.records]
