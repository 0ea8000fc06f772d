"""The command `run`, which times and certifies variants on graphs."""

from __future__ import annotations

import math
import shlex
import shutil
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from wbpr_bench.cli import options
from wbpr_bench.cli.help_pages import Command
from wbpr_bench.support.escaping import as_typed

if TYPE_CHECKING:
    from wbpr_bench.bench.request import Request
    from wbpr_bench.datasets.catalogue import Graph
    from wbpr_bench.records.record import Record

# So that the demo and its report end within two minutes, however slow the machine.
_DEMO_BUDGET, _DEMO_REPEATS = 105, 3


@click.command(cls=Command, example="roads.csv --source depot --sink town --variant all")
@options.graphs
@click.option(
    "--variant",
    "variants",
    multiple=True,
    help="A solver. Repeat for more. `kernels`, `peers` and `all` are groups.  "
    "[default: all but the peers]",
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

    GRAPH is a label of the paper (B4), a catalogue name (marvel) or a file. With no graph and no
    variant, this is the offline demo, which races cpu against the installed peers and runs the
    kernels. With only variants, it runs the small graphs of the suite `quick`.
    """
    from wbpr_bench.bench.cluster import run_on_cluster
    from wbpr_bench.bench.local import run_locally
    from wbpr_bench.bench.schedule import Schedule
    from wbpr_bench.bench.sweep import Sweep
    from wbpr_bench.datasets.catalogue import BUILT_IN, suite_file
    from wbpr_bench.datasets.library import Library
    from wbpr_bench.support.progress import Display

    for option in ("timeout", "sim_limit"):
        if math.isnan(settings[option] or 0):
            raise click.UsageError(f"--{option.replace('_', '-')} must be a number")
    reading = options.take_read_options(settings)
    graphs = options.choose_graphs(names, suites, seed, reading)
    settings["solver_files"] = [*filter(None, map(suite_file, suites)), *settings["solver_files"]]
    if names or suites or settings["variants"] or settings["window"]:
        requests = _requests(settings, named_graphs=bool(names and not suites))
        plan = [(graph, requests) for graph in graphs]
    else:
        large = options.choose_graphs((), (f"{BUILT_IN}demo",), seed, reading)
        plan, budget = _demo(large, graphs, settings), budget or _DEMO_BUDGET
    windows = _windows(settings) if settings["with_windows"] and not settings["window"] else []
    cases = [(graph, _for_graph(graph, own, windows, settings["timeout"])) for graph, own in plan]
    schedule, display = Schedule(cases, budget), Display()
    library = Library(data_dir, display, mirrors)
    for each in schedule.inputs:
        each.is_cached = library.seems_cached(each.graph)
    load = partial(library.load, unbounded=super_arcs == "unbounded")
    with display.cases(len(schedule.jobs)) as count:
        sweep = Sweep(schedule, load, results_dir, force, display, count)
        if scheduler:
            run_on_cluster(sweep, scheduler, settings["device"])
        else:
            run_locally(sweep, settings["device"])
    status = sweep.close()
    _print_ranking(sweep.records, results_dir)
    if sweep.has_reused:
        click.echo("To run the cases that have records again, add --force.")
    return status


def _demo(
    large: list[Graph], small: list[Graph], settings: dict[str, Any]
) -> list[tuple[Graph, list[Request]]]:
    """Solvers that are timed get the large graphs. On `sim`, the kernels get the small ones."""
    from wbpr_bench import devices

    on_sim = settings["device"] != "cuda" and devices.resolve(settings["device"]) == "sim"
    timed, counted, absent = [], [], set()
    for request in _requests(settings | {"variants": ("all",)}, named_graphs=False):
        solver = request.solver()
        if solver.kind == "kernel" and on_sim:
            counted.append(request)
        elif solver.is_missing:
            absent.add(str(solver.package))
        else:
            timed.append(replace(request, repeats=request.repeats or _DEMO_REPEATS))
    if absent:
        install = shlex.join([sys.executable, "-m", "pip", "install", *sorted(absent)])
        click.echo(f"note: some peers are not installed; to race them, run: {install}", err=True)
    return [(graph, timed) for graph in large] + [(graph, counted) for graph in small if counted]


def _print_ranking(records: list[Record], results_dir: Path) -> None:
    from wbpr_bench.report.standings import ranking_text

    click.echo(ranking_text(records), nl=False)
    if any(record.status == "ok" for record in records):
        # The program as it was started, since after `make demo` it is not on the PATH.
        program = sys.argv[0] if sys.argv[0].endswith("/wbpr-bench") else "wbpr-bench"
        command = ["wbpr-bench" if shutil.which("wbpr-bench") == program else program, "report"]
        command += ["--results-dir", str(results_dir)] * (results_dir != Path("results"))
        click.echo(f"\nFor the tables and figures, type: {as_typed(shlex.join(command))}")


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
