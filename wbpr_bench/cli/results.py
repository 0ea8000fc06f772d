"""The commands `report` and `compare`."""

from __future__ import annotations

import json
import math
import os
from pathlib import Path

import click

from wbpr_bench.cli import options
from wbpr_bench.cli.help_pages import Command


@click.command(cls=Command, example="--baseline vc-bcsr --variant mine")
@click.option(
    "--results-dir",
    "places",
    multiple=True,
    type=options.UserPath(),
    default=["results"],
    metavar="FOLDER",
    help="Records, or an archive of `make gpu-check`. Repeat to put several side by side. The "
    "report goes into the first folder.  [default: results]",
)
@click.option("--baseline", metavar="VARIANT", help="Add a table of speedups over this variant.")
@click.option(
    "--variant", "variants", multiple=True, help="Show only this variant. Repeat for more."
)
@click.option("--data-dir", hidden=True, expose_value=False)  # So that one set of flags serves all.
def report(places: tuple[Path, ...], baseline: str | None, variants: tuple[str, ...]) -> None:
    """Write the tables, the figures and index.html from the records."""
    from wbpr_bench.records.gathering import gather
    from wbpr_bench.support.progress import Display

    # Matplotlib will not load with a backend that it lacks, such as a notebook's. We need none.
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        from wbpr_bench.report.page import write_report
    finally:
        os.environ.update({} if backend is None else {"MPLBACKEND": backend})

    say = Display().say
    folder = next((place for place in places if not place.is_file()), Path("results"))
    click.echo(write_report(gather(places, say), folder / "report", say, variants, baseline))


@click.command(cls=Command, example="results-before results-after")
@click.argument("old", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("new", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--fail-above",
    type=click.FloatRange(0, 1e9),
    metavar="PERCENT",
    help="Exit with 1 if a case is slower by more than this and beyond noise, or if it is no "
    "longer solved.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def compare(old: Path, new: Path, fail_above: float | None, as_json: bool) -> int:
    """Say what got faster, slower or broken between two results folders."""
    from wbpr_bench.records import comparison
    from wbpr_bench.records.store import Store
    from wbpr_bench.report import changes as shown
    from wbpr_bench.report.labels import Labels
    from wbpr_bench.support.progress import Display

    if math.isnan(fail_above or 0):
        raise click.UsageError("--fail-above must be a number")
    say = Display().say
    earlier, later = (Store(folder).current(say) for folder in (old, new))
    changes, labels = comparison.compare(earlier, later), Labels(later)
    paired = {change.new.subject for change in changes}
    for folder, records in ((old, earlier), (new, later)):
        if alone := sum(record.subject not in paired for record in records):
            say(f"{folder}: {alone} of its {len(records)} cases have no counterpart")
    failed = [change.fails(fail_above) for change in changes]
    if as_json:
        click.echo(json.dumps(shown.as_json(changes, labels, failed), indent=2))
    else:
        click.echo("\n".join(shown.lines(changes, labels)))
    if fail_above is not None:
        if unjudged := sum(change.lacks_repeats for change in changes):
            say(f"warning: {unjudged} of the cases have too few repeats to be found slower")
        if any(failed):
            say(f"{sum(failed)} of the cases are broken, or slower by over {fail_above:g}%")
    return int(any(failed))
