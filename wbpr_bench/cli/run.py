"""The command `run`, which times and certifies variants on graphs."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from wbpr_bench.cli import options


@click.command()
@options.graphs
@click.option(
    "--variant",
    "variants",
    multiple=True,
    help="Repeat for more. `kernels`, `peers` and `all` are groups.  [default: all but the peers]",
)
@options.solving
@click.option(
    "--repeats", type=click.IntRange(1), help="[default: 5, and 1 on sim, which is exact]"
)
@click.option(
    "--timeout",
    type=click.FloatRange(0, 1e9, min_open=True),
    default=600,
    show_default=True,
    metavar="SECONDS",
    help="For each solve.",
)
@click.option(
    "--sim-limit",
    type=click.FloatRange(0, min_open=True),
    metavar="SECONDS",
    help="On sim, skip the cases that are forecast to take longer; `inf` tries all.  [default: the "
    "timeout, but none for a kernel that you name, on graphs that you name]",
)
@click.option(
    "--window",
    is_flag=True,
    help="Do not solve: take each warp's work in the opening rounds of the paper's schedule, for "
    "its figure.  [default: tc-rcsr and vc-rcsr, at 82x1024 on sim]",
)
@click.option(
    "--super-arcs",
    type=click.Choice(["unit", "unbounded"]),
    default="unit",
    show_default=True,
    help="The capacity that joins BFS pairs to the terminals.",
)
@click.option(
    "--solvers",
    "solver_files",
    multiple=True,
    type=options.UserPath(),
    metavar="FILE",
    help="A TOML file of your own solvers.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Spread the cases over a Dask cluster.")
@click.option("--force", is_flag=True, help="Run cases again though they have records.")
@options.results_dir
@options.reading
def run(
    names: tuple[str, ...],
    suites: tuple[str, ...],
    mirrors: tuple[str, ...],
    seed: int | None,
    data_dir: Path,
    variants: tuple[str, ...],
    super_arcs: str,
    solver_files: tuple[Path, ...],
    scheduler: str | None,
    force: bool,
    results_dir: Path,
    **settings: Any,
) -> int:
    """Time and certify variants on graphs. Run it again to resume.

    GRAPH is a label of the paper (B4), a catalogue name (marvel) or a file. With none, the offline
    `quick` suite is run.
    """
    from wbpr_bench import devices
    from wbpr_bench.bench import forecast, sweep
    from wbpr_bench.bench.cluster import Cluster
    from wbpr_bench.bench.request import plan
    from wbpr_bench.datasets.catalogue import suite_file
    from wbpr_bench.datasets.library import Library
    from wbpr_bench.records.store import Store
    from wbpr_bench.support.progress import Display

    for option in ("timeout", "sim_limit"):
        if math.isnan(settings[option] or 0):
            raise click.UsageError(f"--{option.replace('_', '-')} must be a number")
    graphs = options.choose_graphs(names, suites, seed, options.take_read_options(settings))
    own_suites = filter(None, map(suite_file, suites))
    requests = plan(variants, [*own_suites, *solver_files], **settings)
    if settings["sim_limit"] is None:
        asked_for = variants if names and not suites else ()
        requests = [
            r if r.variant in asked_for else replace(r, sim_limit=r.timeout) for r in requests
        ]
    display, store = Display(), Store(results_dir, windows=settings["window"])
    runner: sweep.Runner = sweep.Local(store, force, display.say)
    device = settings["device"]
    if scheduler:
        runner = Cluster(scheduler, store, force, display)
    elif any(request.solver().kind == "kernel" for request in requests):
        choice = devices.choose(device)
        display.say(str(choice))
        device = choice.device
        requests = [replace(request, device=device) for request in requests]
    for line in forecast.announcement(graphs, requests) if device == "sim" else ():
        display.say(line)
    library = Library(data_dir, display, mirrors)
    return sweep.sweep(
        graphs, requests, lambda g: library.load(g, super_arcs == "unbounded"), runner, display
    )
