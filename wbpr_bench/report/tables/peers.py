"""The tables that set our solvers beside other people's."""

from __future__ import annotations

import statistics

from wbpr_bench.records.intervals import geometric_mean
from wbpr_bench.report.markup import Cell, Table, cost, speedup
from wbpr_bench.report.setups import Row, Setup
from wbpr_bench.report.tables.cells import (
    INTERVALS,
    LEFT_OUT,
    Cells,
    Mean,
    best_in_bold,
    mean_rows,
    result,
)

_MEAN: dict[str, Mean] = {"Geometric mean": geometric_mean}


def peer_tables(setup: Setup) -> list[Table]:
    """One table for the peers whose time is of the whole solve, and one for each other program."""
    if setup.device == "sim":
        return []
    whole = [_whole_solves(setup)] if setup.peers else []
    return whole + [_same_span(setup, program) for program in setup.partly_timed]


def _whole_solves(setup: Setup) -> Table:
    ours, variants = setup.ranked(setup.contenders), setup.ranked(setup.comparable)
    leads = {f"speedup_{variant}": variant for variant in ours}
    columns = {"graph": "Graph", **{variant: f"{variant} (ms)" for variant in variants}}
    columns["best_peer"] = "Best peer"
    columns |= {key: f"Best peer / {variant}" for key, variant in leads.items()}
    peers = set(setup.peers)
    rows, complete = [], []
    for row in setup.rows:
        if peers.isdisjoint(row.records):
            continue
        peer = row.best_peer() or ""
        cells = {"graph": Cell(row.title), "best_peer": Cell(peer)}
        cells |= best_in_bold(row, variants, "solve_ms")
        rows.append(cells | {k: speedup(row.ratio(peer, v, "solve_ms")) for k, v in leads.items()})
        if peers <= set(row.records):
            complete.append(rows[-1])
    means = mean_rows(complete, list(leads), len(rows), _MEAN)
    caption = "Median milliseconds from arrays in memory to the value."
    caption += f" The best is in bold, with any that ties.{INTERVALS}"
    caption += " Only graphs on which every peer was tried are in the mean." * (complete != rows)
    caption += LEFT_OUT * bool(means) + _worst_cases(rows, leads)
    if any(setup.examples[peer].reports_own_time for peer in peers):
        caption += " Outside programs with a time pattern report their own time."
    title = f"Against the peers ({setup.title})"
    return Table(title, caption, columns, rows + means, setup.context, ("best_peer",))


def _same_span(setup: Setup, program: str) -> Table:
    """A program's own time, beside ours over the same part of the solve."""
    run = [row for row in setup.rows if program in row.records]
    example = setup.examples[program]
    span, ours = example.span, setup.contenders
    leads = {f"speedup_{variant}": variant for variant in ours}
    columns = {"graph": "Graph", **{variant: f"{variant} (ms)" for variant in (program, *ours)}}
    columns |= {key: f"{program} / {variant}" for key, variant in leads.items()}
    rows = [
        {"graph": Cell(row.title)}
        | {variant: _over_span(row, variant, span) for variant in (program, *ours)}
        | {key: speedup(row.ratio_over(span, program, variant)) for key, variant in leads.items()}
        for row in run
    ]
    means = mean_rows(rows, list(leads), len(rows), _MEAN)
    caption = (
        f"Median milliseconds. {program} reports its own time, which covers "
        f"{example.span_in_words}. Our "
        "figures cover the same span, as far as a solver times it apart: cpu always includes "
        f"building its graph, and adaptive its global relabels.{INTERVALS}"
    )
    caption += LEFT_OUT * bool(means) + _worst_cases(rows, leads)
    context = setup.context | {"program": program, "span": span}
    return Table(f"Against {program} ({setup.title})", caption, columns, rows + means, context)


def _over_span(row: Row, variant: str, span: str) -> Cell:
    if not row.measured(variant):
        return result(row, variant)
    record = row.records[variant]
    return cost(statistics.median(record.times_over(span)), record.is_too_quick_to_time)


def _worst_cases(rows: list[Cells], leads: dict[str, str]) -> str:
    sentences = []
    for key, variant in leads.items():
        if worst := min((r for r in rows if r[key].raw), key=lambda r: r[key].raw, default=None):
            sentences.append(
                f" The worst for {variant} is {worst[key].text}, on {worst['graph'].text}."
            )
    return "".join(sentences)
