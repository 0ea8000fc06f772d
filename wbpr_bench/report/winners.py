"""Which variant is fastest on each graph, by how much, and on what measure."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

from wbpr_bench.report.markup import Cell, Table, number
from wbpr_bench.report.setups import Row, Setup, geometric_mean

_TIME = (
    "Median milliseconds of the whole solve, from arrays in memory to the value. A lead is within "
    "noise if the two solvers' repeats overlap, and a bound if a timeout sets it."
)
_STEPS = (
    "Lockstep steps of the whole solve. They rank the kernels alone, and are not GPU times. A "
    "kernel with no answer might have taken fewer."
)


@dataclass(frozen=True)
class Ranking:
    summary: str
    table: Table


@dataclass(frozen=True)
class _Result:
    """Who won on one graph, and by how much."""

    winner: str
    cost: float
    rival: str = ""  # The next best.
    lead: float | None = None
    bound: bool = False  # Whether the rival timed out, so that the lead is at least this.
    close: bool = False  # Whether the two are tied, or their repeats overlap.


def rankings(setups: list[Setup]) -> list[Ranking]:
    """The rankings by time, and then those by steps. A host's ranking leaves out the graphs that a
    GPU's already covers."""
    covered = {key for setup in setups if setup.device == "cuda" for key in setup.keyed_rows()}
    found = []
    for setup in sorted(setups, key=lambda setup: setup.device == "sim"):
        rows = [
            _comparable(row, setup)
            for key, row in setup.keyed_rows().items()
            if setup.device != "host" or key not in covered
        ]
        if rows:
            found.append(_ranking(replace(setup, rows=rows)))
    return found


def _comparable(row: Row, setup: Setup) -> Row:
    """The row with only its counted records or only its timed ones, since those cannot
    be compared."""
    counted = setup.device == "sim"
    kept = {v: r for v, r in row.records.items() if (r.device == "sim") == counted}
    return replace(row, records=kept)


def _result(row: Row, measure: str) -> _Result | None:
    costs = {variant: cost for variant in row.records if (cost := row.measured(variant, measure))}
    if not costs:
        return None
    winner = min(costs, key=costs.__getitem__)
    cost = costs.pop(winner)
    timed = measure == "solve_ms"
    late = {v: r.timeout * 1000 for v, r in row.records.items() if r.status == "timeout"}
    costs |= {variant: limit for variant, limit in late.items() if timed and limit > cost}
    if not costs:
        return _Result(winner, cost)
    rival = min(costs, key=costs.__getitem__)
    if rival in late:
        return _Result(winner, cost, rival, costs[rival] / cost, bound=True)
    close = timed and max(row.records[winner].values(measure)) >= min(
        row.records[rival].values(measure)
    )
    return _Result(winner, cost, rival, costs[rival] / cost, close=close or costs[rival] == cost)


def _ranking(setup: Setup) -> Ranking:
    counted = setup.device == "sim"
    results = [_result(row, "steps" if counted else "solve_ms") for row in setup.rows]
    best = "Fewest steps" if counted else "Fastest"
    columns = {"graph": "Graph", "value": "Value", "winner": best}
    columns |= {"cost": "Steps" if counted else "ms", "rival": "Next", "lead": "Lead"}
    rows = [_cells(*pair, counted) for pair in zip(setup.rows, results, strict=True)]
    columns |= {"remarks": "Remarks"} if any(row["remarks"].text for row in rows) else {}
    table = Table(
        f"{best} on each graph ({setup.title})",
        _STEPS if counted else _TIME,
        columns,
        rows,
        setup.context,
        ("winner", "rival", "remarks"),
    )
    return Ranking(_summary(setup, [result for result in results if result]), table)


def _cells(row: Row, result: _Result | None, counted: bool) -> dict[str, Cell]:
    unanswered: dict[str, list[str]] = {}
    for variant, record in row.records.items():
        if record.status != "ok":
            unanswered.setdefault(record.status, []).append(variant)
    remarks = ["a tie" if counted else "within noise"] * bool(result and result.close)
    remarks += [f"{status}: {', '.join(variants)}" for status, variants in unanswered.items()]
    cells = {"graph": Cell(row.title), "value": Cell(row.value or "")}
    cells["remarks"] = Cell("; ".join(remarks))
    if result:
        lead = number(result.lead, "x")
        cells |= {"winner": Cell(result.winner, bold=True), "cost": number(result.cost)}
        cells |= {
            "rival": Cell(result.rival),
            "lead": Cell(f"> {lead.text}") if result.bound else lead,
        }
    return cells


def _summary(setup: Setup, results: list[_Result]) -> str:
    counted = setup.device == "sim"
    opening = f"By {'steps, a count and not a time' if counted else 'solve time'} ({setup.title}): "
    if not results:
        return f"{opening}no solver gave an answer."
    parts = []
    for winner, wins in Counter(r.winner for r in results if r.lead).most_common():
        won = [result for result in results if result.winner == winner and result.lead]
        least = "at least " * any(result.bound for result in won)
        close, lead = sum(r.close for r in won), geometric_mean(r.lead for r in won)
        parts.append(
            f"{winner} {'takes the fewest' if counted else 'is fastest'} on {wins} of "
            f"{_graphs(len(setup.rows))}, by {least}{number(lead, 'x').text} over the next"
            f"{' in the geometric mean' * (wins > 1)}"
            + f" ({close} too close to call)"
            * bool(close)
        )
    for winner, wins in Counter(r.winner for r in results if not r.lead).most_common():
        alone = "answered" if counted else "was timed"
        parts.append(f"only {winner} {alone} on {wins} of {_graphs(len(setup.rows))}")
    return f"{opening}{'; '.join(parts)}."


def _graphs(count: int) -> str:
    return f"{count} graph{'s' * (count != 1)}"
