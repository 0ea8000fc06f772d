"""Which variant is fastest on each graph, by how much, and on what measure."""

from __future__ import annotations

from dataclasses import dataclass, replace

from wbpr_bench.records.intervals import Ratio
from wbpr_bench.report.markup import Cell, Table, cost, number, speedup
from wbpr_bench.report.setups import Row, Setup
from wbpr_bench.report.tables.cells import INTERVALS

_TIME = (
    "Median milliseconds of the whole solve, from arrays in memory to the value. A winner is named "
    "only if the interval of its lead over every other solver excludes 1. A lead is a bound if a "
    f"timeout sets it. A program that times only a part of its solve is not ranked.{INTERVALS}"
)
_COUNTS = (
    "Counts of the whole solve on sim, which are not GPU times. Model cycles include barriers and "
    "building the graph, and steps do not. A kernel with no answer might have taken fewer."
)


@dataclass(frozen=True)
class GraphResult:
    """Who had the lowest cost on one graph, and by how much."""

    best: str
    cost: float
    rival: str = ""  # The next best.
    lead: Ratio | None = None
    bound: bool = False  # Whether the lead is at least this, as after a timeout or a time of 0.
    tied: tuple[str, ...] = ()  # The variants that it is not known to beat.
    too_few_repeats: bool = False  # Whether that is why.


def fastest_tables(setups: list[Setup]) -> list[Table]:
    return list(map(_table, contests(setups)))


def contests(setups: list[Setup]) -> list[Setup]:
    """The setups with only the records that can be ranked together, timed ones first.

    A host's setup leaves out the graphs that a GPU's already covers.
    """
    covered = {key for setup in setups if setup.device == "cuda" for key in setup.keyed_rows()}
    found = []
    for setup in sorted(setups, key=lambda setup: setup.device == "sim"):
        rows = [
            row.with_only(setup.ranked(setup.comparable))
            for key, row in setup.keyed_rows().items()
            if setup.device != "host" or key not in covered
        ]
        if rows:
            found.append(replace(setup, rows=rows))
    return found


def graph_result(row: Row, measure: str) -> GraphResult | None:
    costs = {variant: own for variant in row.records if (own := row.measured(variant, measure))}
    if not costs:
        return None
    best = min(costs, key=costs.__getitem__)
    least = costs.pop(best)
    leads = {variant: lead for variant in costs if (lead := row.ratio(variant, best, measure))}
    late = [v for v, r in row.records.items() if r.status == "timeout" and measure == "solve_ms"]
    # A program's timeout includes reading its file, and so is no bound on the time that it prints.
    late = [variant for variant in late if not row.records[variant].reports_own_time]
    bounds = {variant: row.records[variant].timeout * 1000 / least for variant in late}
    leads |= {variant: Ratio(bound, exact=True) for variant, bound in bounds.items() if bound > 1}
    if not leads:
        return GraphResult(best, least)
    order = sorted(leads, key=lambda variant: leads[variant].value)
    tied = tuple(variant for variant in order if not leads[variant].exceeds_one)
    too_few = any(not leads[variant].is_known for variant in tied)
    is_bound = order[0] in late or (row.records[best].is_too_quick_to_time and not tied)
    return GraphResult(best, least, order[0], leads[order[0]], is_bound, tied, too_few)


def _table(setup: Setup) -> Table:
    counted, unit = setup.device == "sim", setup.ranked_unit
    best = f"Fewest {unit}" if counted else "Fastest"
    columns = {"graph": "Graph", "value": "Value", "winner": best}
    columns |= {"cost": unit.capitalize() if counted else unit, "rival": "Next", "lead": "Lead"}
    rows = [_cells(row, graph_result(row, setup.ranked_by)) for row in setup.rows]
    if setup.ranked_by == "model_cycles":
        columns |= {"steps": "Steps", "lead_in_steps": "Lead in steps"}
    columns |= {"remarks": "Remarks"} if any(row["remarks"].text for row in rows) else {}
    title, context = f"{best} on each graph ({setup.title})", setup.context | {"unit": unit}
    words = ("winner", "rival", "remarks")
    return Table(title, _COUNTS if counted else _TIME, columns, rows, context, words)


def _cells(row: Row, result: GraphResult | None) -> dict[str, Cell]:
    unanswered: dict[str, list[str]] = {}
    for variant, record in row.records.items():
        if record.status != "ok":
            unanswered.setdefault(record.status, []).append(variant)
    remarks = ["too few repeats for an interval"] * bool(result and result.too_few_repeats)
    remarks += [f"{status}: {', '.join(variants)}" for status, variants in unanswered.items()]
    cells = {"graph": Cell(row.title), "value": Cell(row.value or "")}
    cells["remarks"] = Cell("; ".join(remarks))
    if result:
        word = "undecided" if result.too_few_repeats else "tie"
        lead, tie = speedup(result.lead), f"{word}: {', '.join([result.best, *result.tied])}"
        cells["winner"] = Cell(tie) if result.tied else Cell(result.best, bold=True)
        cells["cost"] = cost(result.cost, row.records[result.best].is_too_quick_to_time)
        cells |= {
            "rival": Cell(result.rival),
            "lead": Cell(f"> {lead.text}") if result.bound else lead,
            "steps": number(row.measured(result.best, "steps")),
            "lead_in_steps": speedup(row.ratio(result.rival, result.best, "steps")),
        }
    return cells
