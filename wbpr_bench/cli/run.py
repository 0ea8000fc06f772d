"""The command `run`, which times and certifies variants on graphs."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from wbpr_bench.cli import options

if TYPE_CHECKING:
    from wbpr_bench.bench.request import Request
    from wbpr_bench.datasets.catalogue import Graph


@click.command()
@options.graphs
@click.option(
    "--variant",
    "variants",
    multiple=True,
    help="Repeat for more. `kernels`, `peers` and `all` are groups.  [default: all but the peers]",
)
@options.solving(sweep=True)
@click.option(
    "--repeats", type=click.IntRange(1), help="[default: 5, and 1 on sim, which is exact]"
)
@click.option(
    "--timeout",
    type=click.FloatRange(0, 1e9, min_open=True),
    metavar="SECONDS",
    help="For each solve.  [default: 600, and more where the paper prints a long time]",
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
    mirrors: tuple[str, ...],
    seed: int | None,
    data_dir: Path,
    super_arcs: str,
    budget: float | None,
    scheduler: str | None,
    force: bool,
    results_dir: Path,
    **settings: Any,
) -> int:
    """Time and certify variants on graphs. Run it again to resume.

    GRAPH is a label of the paper (B4), a catalogue name (marvel) or a file. With none, the offline
    `quick` suite is run.
    """
    from wbpr_bench.bench.cluster import run_on_cluster
    from wbpr_bench.bench.local import run_locally
    from wbpr_bench.bench.schedule import Schedule
    from wbpr_bench.bench.sweep import Sweep
    from wbpr_bench.datasets.catalogue import suite_file
    from wbpr_bench.datasets.library import Library
    from wbpr_bench.support.progress import Display

    for option in ("timeout", "sim_limit"):
        if math.isnan(settings[option] or 0):
            raise click.UsageError(f"--{option.replace('_', '-')} must be a number")
    graphs = options.choose_graphs(names, suites, seed, options.take_read_options(settings))
    settings["solver_files"] = [*filter(None, map(suite_file, suites)), *settings["solver_files"]]
    requests = _requests(settings, named_graphs=bool(names and not suites))
    windows = _windows(settings) if settings["with_windows"] and not settings["window"] else []
    cases = [(graph, _for_graph(graph, requests, windows, settings["timeout"])) for graph in graphs]
    schedule, display = Schedule(cases, budget), Display()
    load = partial(Library(data_dir, display, mirrors).load, unbounded=super_arcs == "unbounded")
    with display.cases(len(schedule.jobs)) as count:
        sweep = Sweep(schedule, load, results_dir, force, display, count)
        if scheduler:
            run_on_cluster(sweep, scheduler, settings["device"])
        else:
            run_locally(sweep, settings["device"])
    return sweep.close()


def _requests(settings: dict[str, Any], named_graphs: bool) -> list[Request]:
    from wbpr_bench.bench.request import USUAL_TIMEOUT, Request, plan, vary
    from wbpr_bench.solvers.peers.descriptions import known_program, read_programs

    programs = {p.name: p for file in settings["solver_files"] for p in read_programs(file)}
    known = {p.name: p for p in map(known_program, settings["known_programs"])}
    variants = settings["variants"] and (*settings["variants"], *known)
    common = Request("", **{key: settings[key] for key in ("device", "repeats", "window")})
    requests = plan(variants, programs | known, common)
    unlimited = variants if named_graphs and not settings["sim_limit"] else ()
    limit = float(settings["sim_limit"] or settings["timeout"] or USUAL_TIMEOUT)
    requests = [r if r.variant in unlimited else replace(r, sim_limit=limit) for r in requests]
    protocols = ["fair", "paper"] if settings["protocol"] == "both" else [settings["protocol"]]
    return vary(requests, protocols, settings["launch"], settings["threads"])


def _windows(settings: dict[str, Any]) -> list[Request]:
    """The requests that --with-windows adds."""
    usual = settings | {"window": True, "variants": (), "solver_files": (), "known_programs": ()}
    return [replace(r, details=("window", *r.details)) for r in _requests(usual, False)]


def _for_graph(
    graph: Graph, requests: list[Request], windows: list[Request], timeout: float | None
) -> list[Request]:
    from wbpr_bench.bench.forecast import fitting_timeout
    from wbpr_bench.support.resources import config

    in_figure = "imbalance" in config("paper").get(graph.label or "", ())
    timeout = timeout or fitting_timeout(graph)
    return [replace(request, timeout=timeout) for request in requests + windows * in_figure]
