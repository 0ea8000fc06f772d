"""The command behind `make gpu-check`. It is hidden, because users reach it through make."""

from __future__ import annotations

import re
import signal
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

import click

from wbpr_bench.cli import options
from wbpr_bench.cli.help_pages import Command
from wbpr_bench.errors import InputError

# Hidden files, and what is often kept beside graphs. Prose can look like an edge list.
_NOT_GRAPHS = re.compile(r"/\.|/(readme|licen[cs]e)[^/]*$|\.(md|sol|sha256)$", re.IGNORECASE)


@click.command("gpu-check", cls=Command, example="--budget 20m", hidden=True)
@click.option(
    "--graphs",
    type=options.UserPath(exists=True, file_okay=False, resolve_path=True),
    help="Also race on the files in this folder and below it.",
)
@click.option(
    "--budget",
    type=options.duration,
    default="8m45s",
    show_default=True,
    metavar="DURATION",
    help="End within this time.",
)
@click.option("--started", type=float, hidden=True, help="When the budget began, in Unix time.")
@options.results_dir
def gpu_check(graphs: Path | None, budget: float, started: float | None, results_dir: Path) -> int:
    """Test and time the solvers on the GPU, and pack the evidence in one archive."""
    from wbpr_bench.bench.gpu_check.evidence import Evidence
    from wbpr_bench.bench.gpu_check.steps import GpuCheck
    from wbpr_bench.report.standings import ranking_text
    from wbpr_bench.support.progress import Display

    files = _graph_files(graphs) if graphs else []
    archive, say = results_dir / f"gpu-check-{datetime.now(UTC):%Y%m%d-%H%M%S}.zip", Display().say
    seconds = budget - (time.time() - started if started else 0)
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)  # As a batch system sends.
    with tempfile.TemporaryDirectory(prefix="wbpr-") as scratch:
        evidence = Evidence(Path(scratch), archive, graphs, say)
        check = GpuCheck(evidence, seconds, files, say)
        try:
            check.run()
        finally:
            signal.signal(signal.SIGTERM, earlier)
            if archive.exists():
                click.echo(ranking_text(evidence.records))
                click.echo(f"{check.summary()}The evidence is in {archive}")
    return int(not check.passed)


def _graph_files(folder: Path) -> list[Path]:
    def may_be_graph(path: Path) -> bool:
        name = f"/{path.relative_to(folder)}"
        return path.is_file() and not _NOT_GRAPHS.search(name)

    files = list(filter(may_be_graph, sorted(folder.rglob("*"))))
    if not files:
        raise InputError(f"there are no graphs in {folder}")
    return files
