"""Turns the options of `run` into a list of cases, and runs them."""

from __future__ import annotations

import os
import shlex
import sys
from collections import defaultdict
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from wbpr_bench import devices
from wbpr_bench.bench.cluster import run_on_cluster
from wbpr_bench.bench.forecast import fitting_timeout
from wbpr_bench.bench.local import run_locally
from wbpr_bench.bench.request import USUAL_TIMEOUT, Request, vary
from wbpr_bench.bench.schedule import Schedule
from wbpr_bench.bench.sweep import Sweep
from wbpr_bench.bench.variants import Named, choose, named_in
from wbpr_bench.datasets.catalogue import Graph
from wbpr_bench.datasets.library import Library
from wbpr_bench.devices.contract import Launch
from wbpr_bench.solvers import registry, window
from wbpr_bench.solvers.contract import Solver
from wbpr_bench.solvers.parameters import Grid
from wbpr_bench.support.progress import Display
from wbpr_bench.support.resources import config

# So that the demo and its report end within two minutes, however slow the machine.
_DEMO_BUDGET, _DEMO_REPEATS = 105, 3


@dataclass(frozen=True, kw_only=True)
class Options:
    """Those of `run`, whose help describes them. `named` has more solvers, from Python."""

    variants: Sequence[str] = ()
    parameters: Grid = field(default_factory=dict)
    solver_files: Sequence[Path] = ()
    known_programs: Sequence[str] = ()
    named: Sequence[Named] = ()

    device: str = "auto"
    protocol: str = "fair"
    launch: Sequence[Launch] = ()
    threads: Sequence[int] = ()
    repeats: int | None = None
    window: bool = False
    with_windows: bool = False
    trace: bool = False

    timeout: float | None = None
    budget: float | None = None
    sim_limit: float | None = None

    super_arcs: str = "unit"
    mirrors: Sequence[str] = ()
    data_dir: Path
    results_dir: Path
    scheduler: str | None = None
    force: bool = False


@dataclass(frozen=True)
class Plan:
    options: Options
    cases: list[tuple[Graph, list[Request]]]

    def run(self, display: Display) -> Sweep:
        """Returns the sweep once it is over."""
        options = self.options
        schedule = Schedule(self.cases, options.budget)
        library = Library(options.data_dir, display, options.mirrors)
        for each in schedule.inputs:
            each.is_cached = library.seems_cached(each.graph)
        load = partial(library.load, unbounded=options.super_arcs == "unbounded")
        with display.cases(len(schedule.jobs)) as count:
            sweep = Sweep(schedule, load, options.results_dir, options.force, display, count)
            if options.scheduler:
                run_on_cluster(sweep, options.scheduler, options.device)
            else:
                run_locally(sweep, options.device)
        return sweep


def for_graphs(graphs: Sequence[Graph], options: Options, are_named: bool) -> Plan:
    """`are_named` says whether the user named each graph, as opposed to a suite of them."""
    requests = _requests(options, are_named)
    return _plan([(graph, requests) for graph in graphs], options)


def demo(
    large: Sequence[Graph], small: Sequence[Graph], options: Options, say: Callable[[str], None]
) -> Plan:
    """Solvers that are timed get the large graphs. On `sim`, the kernels get the small ones."""
    on_sim = options.device != "cuda" and devices.resolve(options.device) == "sim"
    timed, counted, absent = [], [], set()
    for request in _requests(replace(options, variants=["all"]), are_named=False):
        if request.solver.on_device and on_sim:
            counted.append(request)
        elif missing := request.solver.missing_packages:
            absent.update(missing)
        else:
            timed.append(replace(request, repeats=request.repeats or _DEMO_REPEATS))
    if absent:
        install = shlex.join([sys.executable, "-m", "pip", "install", *sorted(absent)])
        say(f"note: some peers are not installed; to race them, run: {install}")
    cases = [(graph, timed) for graph in large] + [(graph, counted) for graph in small if counted]
    return _plan(cases, replace(options, budget=options.budget or _DEMO_BUDGET))


def _plan(cases: list[tuple[Graph, list[Request]]], options: Options) -> Plan:
    """Adds the windows of --with-windows, and gives each graph its timeout."""
    windows = []
    if options.with_windows and not options.window:
        usual = [registry.find(name) for name in window.VARIANTS]
        for request in _varied(usual, replace(options, window=True), unlimited=()):
            windows.append(replace(request, details=("window", *request.details)))
    complete = []
    for graph, requests in cases:
        in_figure = "imbalance" in config("paper").get(graph.label or "", ())
        timeout = options.timeout or fitting_timeout(graph)
        own = [*requests, *windows] if in_figure else requests
        complete.append((graph, [replace(request, timeout=timeout) for request in own]))
    return Plan(options, complete)


def _requests(options: Options, are_named: bool) -> list[Request]:
    named = named_in(options.solver_files, options.known_programs)
    named |= {each.name: each for each in options.named}
    words = list(options.variants or (window.VARIANTS if options.window else ()))
    if options.variants:  # A known program joins whichever variants are run.
        words += [assignment.partition("=")[0] for assignment in options.known_programs]
    solvers = choose(words, named, options.parameters, options.timeout)
    if options.window:
        solvers = list(map(window.kernel, solvers))
    # A kernel that is named, on graphs that are named, is tried however long it may take.
    only_in_groups = {*registry.SOLVERS, *named} - set(options.variants)
    unlimited = {solver.name for solver in solvers} - only_in_groups
    return _varied(solvers, options, unlimited if are_named and not options.sim_limit else ())


def _varied(
    solvers: Sequence[Solver], options: Options, unlimited: Container[str]
) -> list[Request]:
    """`unlimited` has the names of the solvers to which --sim-limit does not apply."""
    origins = defaultdict(set)
    for solver in solvers:
        origins[solver.name].add(solver.origin)
    limit = float(options.sim_limit or options.timeout or USUAL_TIMEOUT)
    requests = [
        Request(
            solver,
            options.device,
            repeats=options.repeats,
            window=options.window,
            trace=options.trace,
            sim_limit=None if solver.name in unlimited else limit,
            details=(os.path.relpath(solver.origin),)
            if solver.origin and len(origins[solver.name]) > 1
            else (),
        )
        for solver in solvers
    ]
    protocols = ["fair", "paper"] if options.protocol == "both" else [options.protocol]
    return vary(requests, protocols, options.launch, options.threads)
