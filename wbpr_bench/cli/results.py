"""The commands `report` and `compare`."""

from __future__ import annotations

import os
from collections import Counter
from pathlib import Path
from statistics import geometric_mean
from typing import TYPE_CHECKING

import click

from wbpr_bench.cli import options
from wbpr_bench.cli.help_pages import Command
from wbpr_bench.support.escaping import in_columns, one_line

if TYPE_CHECKING:
    from wbpr_bench.records.comparison import Change


@click.command(cls=Command, example="--results-dir results")
@options.results_dir
@click.option("--data-dir", hidden=True, expose_value=False)  # So that one set of flags serves all.
def report(results_dir: Path) -> None:
    """Write the tables, the figure and index.html from the records."""
    from wbpr_bench.records.store import Store
    from wbpr_bench.support.progress import Display

    # Matplotlib will not load with a backend that it lacks, such as a notebook's. We need none.
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        from wbpr_bench.report.page import write_report
    finally:
        os.environ.update({} if backend is None else {"MPLBACKEND": backend})

    say = Display().say
    solves, opened = Store(results_dir), Store(results_dir, windows=True)
    windows = [] if opened.is_empty() else opened.current(say)
    records = [] if windows and solves.is_empty() else solves.current(say)
    click.echo(write_report(records, results_dir / "report", say, windows))


@click.command(cls=Command, example="results-before results-after")
@click.argument("old", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("new", type=click.Path(exists=True, file_okay=False, path_type=Path))
def compare(old: Path, new: Path) -> int:
    """Say what got faster, slower or broken between two results folders."""
    from wbpr_bench.records import comparison
    from wbpr_bench.records.store import Store
    from wbpr_bench.records.titles import titles
    from wbpr_bench.report.markup import cost, number
    from wbpr_bench.support.progress import Display

    say = Display().say
    earlier, later = (Store(folder).current(say) for folder in (old, new))
    changes = comparison.compare(earlier, later)
    names = titles(later)
    rows = [["graph", "variant", "setting", "old", "new", "unit", "old/new", "verdict"]]
    for change in changes:
        rows.append(
            [
                one_line(str(names[change.new.graph_key])),
                one_line(change.new.variant),
                _setting(change),
                cost(change.before, change.old.is_too_quick_to_time).text,
                cost(change.after, change.new.is_too_quick_to_time).text,
                change.unit,
                number(change.speedup, "x").text,
                change.verdict + (f" ({change.reason})" if change.reason else ""),
            ]
        )
    for line in in_columns(rows):
        click.echo(line)

    for group in comparison.comparable_groups(changes):
        speedups = [change.speedup for change in group if change.speedup]
        if speedups:
            first = group[0]
            click.echo(
                f"geometric mean of old/new in {first.unit}: {geometric_mean(speedups):.2f}x for "
                f"{one_line(first.new.variant)} on {_setting(first)}"
                f"{' across machines' * comparison.hardware_differs(first.old, first.new)}, "
                f"over {len(speedups)} of {len(group)} graphs"
            )
    paired = {change.new.subject for change in changes}
    for folder, records in ((old, earlier), (new, later)):
        if alone := sum(record.subject not in paired for record in records):
            say(f"{folder}: {alone} of its {len(records)} cases have no counterpart")
    verdicts = Counter(change.verdict for change in changes)
    click.echo(", ".join(f"{count} {verdict}" for verdict, count in verdicts.items()))
    return int(comparison.BROKEN in verdicts)


def _setting(change: Change) -> str:
    return " ".join(filter(None, (change.new.device, change.new.launch, change.new.protocol)))
