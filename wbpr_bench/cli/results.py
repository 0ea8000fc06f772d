"""`report` and `compare`."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

import click

from wbpr_bench.cli import options
from wbpr_bench.escaping import one_line


@click.command()
@options.results_dir
@click.option("--data-dir", hidden=True, expose_value=False)  # So that one set of flags serves all.
def report(results_dir: Path) -> None:
    """Write the tables, the figure and index.html from the records."""
    from wbpr_bench.bench.store import Store
    from wbpr_bench.progress import Display
    from wbpr_bench.report.page import write_report

    click.echo(write_report(Store(results_dir).latest(Display().say), results_dir / "report"))


@click.command()
@click.argument("old", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("new", type=click.Path(exists=True, file_okay=False, path_type=Path))
def compare(old: Path, new: Path) -> None:
    """Say what got faster or slower between two results folders."""
    from wbpr_bench.bench import comparison
    from wbpr_bench.bench.store import Store
    from wbpr_bench.progress import Display
    from wbpr_bench.report.markup import number
    from wbpr_bench.report.setups import geometric_mean

    changes = comparison.compare(*(Store(folder).latest(Display().say) for folder in (old, new)))
    rows = [["graph", "variant", "setting", "old", "new", "unit", "old/new", "verdict"]]
    for change in changes:
        record = change.new
        setting = " ".join(filter(None, (record[key] for key in ("device", "launch", "protocol"))))
        figures = [
            number(change.before).text,
            number(change.after).text,
            change.unit,
            number(change.speedup, "x").text,
        ]
        verdict = change.verdict + (f" ({change.reason})" if change.reason else "")
        rows.append(
            [
                one_line(record["graph"]["name"]),
                one_line(record["variant"]),
                setting,
                *figures,
                verdict,
            ]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())
    for unit in ("ms", "steps"):
        if mean := geometric_mean(change.speedup for change in changes if change.unit == unit):
            click.echo(f"geometric mean of old/new in {unit}: {mean:.2f}x")
    click.echo(
        ", ".join(f"{n} {verdict}" for verdict, n in Counter(c.verdict for c in changes).items())
    )
