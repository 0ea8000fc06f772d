"""The cells that several tables share: results with the best in bold, and rows of means."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from wbpr_bench.records.intervals import LEAST_REPEATS, Ratio, geometric_mean
from wbpr_bench.report.markup import Cell, cost, speedup
from wbpr_bench.report.setups import Row

Cells = dict[str, Cell]
Mean = Callable[[Sequence[Ratio]], Ratio]

WORST_AND_MEAN: dict[str, Mean] = {
    "Worst": lambda ratios: min(ratios, key=lambda ratio: ratio.value),
    "Geometric mean": geometric_mean,
}
LEFT_OUT = " A mean leaves out the graphs on which either side has no answer."
INTERVALS = f" Brackets hold 95% intervals, which need {LEAST_REPEATS} repeats on each side."


def result(row: Row, variant: str, measure: str | None = None) -> Cell:
    record = row.records.get(variant)
    if record and record.status != "ok":
        return Cell(record.status)
    return cost(row.measured(variant, measure), bool(record and record.is_too_quick_to_time))


def best_in_bold(row: Row, variants: list[str], measure: str | None = None) -> Cells:
    """The lowest median is in bold, and so is any that ties with it."""
    cells = {variant: result(row, variant, measure) for variant in variants}
    answered = [variant for variant, cell in cells.items() if cell.raw is not None]
    best = min(answered, key=lambda variant: cells[variant].raw, default="")
    for variant in answered:
        ratio = row.ratio(variant, best, measure) if variant != best else None
        if cells[variant].raw == cells[best].raw or (ratio and ratio.is_tie):
            cells[variant] = replace(cells[variant], bold=True)
    return cells


def mean_rows(
    rows: list[Cells], keys: list[str], graphs: int, means: dict[str, Mean], scope: str = ""
) -> list[Cells]:
    """A row for each kind of mean of these columns of speedups, and a last row that says how many
    of the graphs each covers."""
    columns = {key: [r for row in rows if (r := row.get(key, Cell()).ratio)] for key in keys}
    if not any(columns.values()):
        return []
    summaries = [
        {"graph": Cell(name + scope)}
        | {key: speedup(mean(ratios)) for key, ratios in columns.items() if ratios}
        for name, mean in means.items()
    ]
    counts = {key: Cell(f"{len(r)} of {graphs}", len(r)) for key, r in columns.items()}
    return [*summaries, {"graph": Cell(f"Graphs in the mean{scope}"), **counts}]
