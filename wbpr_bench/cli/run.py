"""The command `run`, which times and certifies variants on graphs."""

from __future__ import annotations

import math
import shlex
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from wbpr_bench.cli import options
from wbpr_bench.cli.help_pages import Command
from wbpr_bench.support.escaping import as_typed

if TYPE_CHECKING:
    from wbpr_bench.records.record import Record


@click.command(cls=Command, example="roads.csv --source depot --sink town --variant all")
@options.graphs
@click.option(
    "--variant",
    "variants",
    multiple=True,
    help="A solver's name, or your own FILE.cu, FILE.py:FUNCTION or MODULE:FUNCTION. Repeat for "
    "more. `kernels`, `peers` and `all` are groups.  [default: all but the peers]",
)
@options.solving(sweep=True)
@click.option(
    "--repeats",
    type=click.IntRange(1),
    help="Timed solves of each case.  [default: 5, and 1 on sim, which is exact]",
)
@click.option(
    "--timeout",
    type=click.FloatRange(0, 1e9, min_open=True),
    metavar="SECONDS",
    help="The limit on each solve.  [default: 600, and more where the paper prints a long time]",
)
@click.option(
    "--budget",
    type=options.duration,
    metavar="DURATION",
    help="End within this time, such as 90s, 30m or 8h. The cheapest cases go first, and a later "
    "run carries on.",
)
@click.option(
    "--sim-limit",
    type=click.FloatRange(0, min_open=True),
    metavar="SECONDS",
    help="On sim, skip the cases that are forecast to take longer; `inf` tries all.  [default: "
    "--timeout or 600, but none for a kernel that you name, on graphs that you name]",
)
@click.option(
    "--window",
    is_flag=True,
    help="Do not solve: take each warp's work in the opening rounds of the paper's schedule, for "
    "its figure.  [default: tc-rcsr and vc-rcsr, at 82x1024 on sim]",
)
@click.option(
    "--with-windows",
    is_flag=True,
    help="Solve, and also take the windows of the paper's figure, on the graphs of Table 2.",
)
@click.option(
    "--trace",
    is_flag=True,
    help="Give each kernel one more solve, untimed, which records what each round does.",
)
@click.option(
    "--super-arcs",
    type=click.Choice(["unit", "unbounded"]),
    default="unit",
    show_default=True,
    help="The capacity that joins BFS pairs to the terminals.",
)
@options.solver_files
@click.option(
    "--program",
    "known_programs",
    multiple=True,
    metavar="NAME=PATH",
    help="Add a known program, such as ecl-maxflow, that you have built. See `wbpr-bench list`.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Spread the cases over a Dask cluster.")
@click.option("--force", is_flag=True, help="Run cases again though they have records.")
@options.results_dir
@options.reading
def run(
    names: tuple[str, ...],
    suites: tuple[str, ...],
    seed: int | None,
    parameters: tuple[str, ...],
    solver_files: tuple[Path, ...],
    **settings: Any,
) -> int:
    """Time and certify variants on graphs. Run it again to resume.

    GRAPH is a label of the paper (B4), a catalogue name (marvel) or a file. With no graph and no
    variant, this is the offline demo, which races cpu against the installed peers and runs the
    kernels. With only variants, it runs the small graphs of the suite `quick`.
    """
    from wbpr_bench.bench import plan
    from wbpr_bench.datasets.catalogue import BUILT_IN, suite_file
    from wbpr_bench.solvers.parameters import parse
    from wbpr_bench.support.progress import Display

    for option in ("timeout", "sim_limit"):
        if math.isnan(settings[option] or 0):
            raise click.UsageError(f"--{option.replace('_', '-')} must be a number")
    reading = options.take_read_options(settings)
    graphs = options.choose_graphs(names, suites, seed, reading)
    solver_files = (*filter(None, map(suite_file, suites)), *solver_files)
    asked = plan.Options(parameters=parse(parameters), solver_files=solver_files, **settings)
    display = Display()
    if names or suites or asked.variants or asked.window:
        planned = plan.for_graphs(graphs, asked, are_named=bool(names and not suites))
    else:
        large = options.choose_graphs((), (f"{BUILT_IN}demo",), seed, reading)
        planned = plan.demo(large, graphs, asked, display.say)
    sweep = planned.run(display)
    status = sweep.close()
    _print_ranking(sweep.records, asked.results_dir)
    if sweep.has_reused:
        click.echo("To run the cases that have records again, add --force.")
    return status


def _print_ranking(records: list[Record], results_dir: Path) -> None:
    from wbpr_bench.report.standings import ranking_text

    click.echo(ranking_text(records), nl=False)
    if any(record.status == "ok" for record in records):
        # The program as it was started, since after `make demo` it is not on the PATH.
        program = sys.argv[0] if sys.argv[0].endswith("/wbpr-bench") else "wbpr-bench"
        command = ["wbpr-bench" if shutil.which("wbpr-bench") == program else program, "report"]
        command += ["--results-dir", str(results_dir)] * (results_dir != Path("results"))
        click.echo(f"\nFor the tables and figures, type: {as_typed(shlex.join(command))}")
