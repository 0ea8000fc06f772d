"""The commands `fetch`, `list` and `generate`."""

from __future__ import annotations

import shlex
from pathlib import Path

import click

from wbpr_bench.cli import options
from wbpr_bench.cli.help_pages import Command
from wbpr_bench.errors import InputError
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.support.escaping import in_columns


@click.command(cls=Command, example="--suite table2")
@options.graphs
def fetch(
    names: tuple[str, ...],
    suites: tuple[str, ...],
    mirrors: tuple[str, ...],
    seed: int | None,
    data_dir: Path,
) -> int:
    """Download or generate graphs, check them and pick their terminals.

    GRAPH is a label of the paper (B4), a catalogue name (marvel) or a file.
    """
    from wbpr_bench.datasets.failures import Failures
    from wbpr_bench.datasets.library import Library
    from wbpr_bench.support.progress import Display

    display = Display()
    library = Library(data_dir, display, mirrors)
    failures = Failures(display.say)
    for graph in options.choose_graphs(names, suites, seed, ReadOptions()):
        if not (loaded := failures.attempt(library.load, graph)):
            continue
        facts = dict(loaded.facts)
        sizes = (
            ("left", "right", "edges") if facts["problem"] == "matching" else ("vertices", "arcs")
        )
        display.say(f"{graph.name}: " + ", ".join(f"{facts[size]:,} {size}" for size in sizes))
    return failures.status


@click.command("list", cls=Command, example="")
@options.data_dir
def list_everything(data_dir: Path) -> None:
    """List the graphs, suites, generators and variants."""
    from wbpr_bench.datasets import catalogue, generators
    from wbpr_bench.solvers.registry import SOLVERS
    from wbpr_bench.support.resources import config

    graphs, suites, families, variants, parameters = [], [], [], [], []
    for graph in catalogue.catalogue().values():
        here = "fetched" if (data_dir / graph.file_name).is_file() else ""
        sizes = ", ".join(f"{count:,} {what}" for what, count in graph.counts.items())
        graphs.append([graph.label or "", graph.name, sizes or "generated", here])
    for suite in catalogue.suite_names():
        members = catalogue.built_in_suite(suite)
        suites.append([suite, shlex.join(graph.label or graph.name for graph in members)])
    for family in generators.FAMILIES:
        defaults = generators.defaults(family).items()
        families.append([family, " ".join(f"{name}={value}" for name, value in defaults)])
    for solver in SOLVERS.values():
        missing = ", not installed" if solver.missing_packages else ""
        variants.append([solver.name, solver.kind, solver.summary + missing])
        for name, option in solver.options().items():
            shown = option.default if isinstance(option.default, str) else f"{option.default:g}"
            parameters.append([solver.name, f"{name}={shown}"])
    programs = [[name, program["summary"]] for name, program in config("programs").items()]
    sections = {
        "Graphs": graphs,
        "\nSuites": suites,
        "\nGenerators": families,
        "\nVariants": variants,
        "\nParameters and their defaults, for --param": parameters,
        "\nPrograms, for run --program NAME=PATH": programs,
    }
    for heading, rows in sections.items():
        click.echo(heading)
        for line in in_columns(rows):
            click.echo(f"  {line}")


@click.command(cls=Command, example="genrmf a=6 b=4 -o frames.max")
@click.argument("family")
@click.argument("parameters", nargs=-1, metavar="[NAME=VALUE]...")
@click.option(
    "--seed", type=click.IntRange(0), default=1, show_default=True, help="Of the random choices."
)
@click.option(
    "-o",
    "--output",
    type=options.UserPath(dir_okay=False),
    required=True,
    help="The file to write.",
)
def generate(family: str, parameters: tuple[str, ...], seed: int, output: Path) -> None:
    """Write a generated graph as DIMACS or, if bipartite, as KONECT.

    An output that ends in .egr is written in the binary format of the ECL programs.

    FAMILY is a generator of `wbpr-bench list`, or a generated graph such as S0.
    """
    from wbpr_bench.datasets import catalogue, generators
    from wbpr_bench.formats.writing import write_egr, write_problem
    from wbpr_bench.network import Network

    values: dict[str, float] = {}
    if family not in generators.FAMILIES:
        graph = catalogue.built_in_graph(family)
        if not graph.family:
            raise InputError(f"{family} is not generated; use `wbpr-bench fetch` for it")
        family, values = graph.family, dict(graph.parameters)
    for parameter in parameters:
        name, _, text = parameter.partition("=")
        try:
            values[name] = int(text) if text.isdigit() else float(text)
        except ValueError:
            raise InputError(f"{parameter!r} is not NAME=NUMBER") from None
    problem = generators.generate(family, values, seed)
    if output.suffix.lower() != ".egr":
        write_problem(output, problem)
        return
    write_egr(output, problem)
    if isinstance(problem, Network):  # The format has no place for them.
        click.echo(f"source {problem.source}, sink {problem.sink}, counting from 0")
