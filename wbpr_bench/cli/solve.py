"""The command `solve`, which solves one file and writes the answer."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from wbpr_bench.cli import options
from wbpr_bench.cli.help_pages import Command
from wbpr_bench.errors import InputError
from wbpr_bench.support.escaping import as_typed

if TYPE_CHECKING:
    from wbpr_bench.bench.one_solve import OneSolve
    from wbpr_bench.formats.options import ReadOptions
    from wbpr_bench.network import Problem
    from wbpr_bench.solvers.answer import Answer

_OUTPUTS = {
    "flow": "Write each arc's flow as CSV.",
    "cut": "Write the arcs of a minimum cut as CSV.",
    "partition": "Write each vertex's side of that cut as CSV.",
    "matching": "Write the matched pairs as CSV.",
    "cover": "Write a matching's minimum vertex cover as CSV.",
    "solution": "Write a DIMACS solution.",
}


def _output_options(command: options.Command) -> options.Command:
    for name, text in reversed(_OUTPUTS.items()):
        command = click.option(f"--{name}", type=options.UserPath(dir_okay=False), help=text)(
            command
        )
    return command


def solver_options(default: str) -> Callable[[options.Command], options.Command]:
    """The options that `one_solve` reads, apart from those of reading."""
    return options.together(
        click.option(
            "--variant",
            default=default,
            show_default=True,
            help="The solver: one of `wbpr-bench list`, or your own FILE.cu, FILE.py:FUNCTION or "
            "MODULE:FUNCTION.",
        ),
        options.solver_files,
        options.solving(sweep=False),
        click.option(
            "--schedule",
            type=click.IntRange(0),
            metavar="SEED",
            help="Run on sim under this random schedule, as `doctor --full` does to find races.",
        ),
    )


def one_solve(file: Path, reading: ReadOptions, given: dict[str, Any]) -> OneSolve:
    from wbpr_bench.bench.one_solve import OneSolve
    from wbpr_bench.bench.variants import only_variant
    from wbpr_bench.solvers.contract import Settings, Threads
    from wbpr_bench.solvers.parameters import parse

    solver = only_variant(given["variant"], given["solver_files"], parse(given["parameters"]))
    threads = Threads(given["threads"]) if given["threads"] else Threads()
    settings = Settings(
        given["device"], given["protocol"], given["launch"], threads, given["schedule"]
    )
    return OneSolve.of(file, reading, solver, settings)


def echo_json(answer: Answer, facts: dict[str, Any]) -> None:
    """The value is written digit for digit, not through a float."""
    click.echo(f'{{"value": {answer.text}, {json.dumps(facts)[1:]}')


@click.command(cls=Command, example="roads.csv --source depot --sink town --cut cut.csv")
@click.argument("file", type=Path)
@solver_options(default="cpu")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@_output_options
@options.reading
def solve(file: Path, as_json: bool, **given: Any) -> None:
    """Solve one file, and certify the answer."""
    from wbpr_bench.datasets.published import published_beside

    read_options = options.take_read_options(given)
    one = one_solve(file, read_options, given)
    solver, device, reading = one.solver, one.settings.device, one.reading
    outputs = {name: given[name] for name in _OUTPUTS if given[name]}
    _check_outputs(outputs, file, one.problem)
    answer, solve_ms, meter = one.certified(one.warmed_up())
    published = published_beside(file, read_options)  # Before --solution can overwrite it.
    _write_outputs(outputs, answer)
    if published and not published.matches(answer.text):
        reading = replace(reading, warnings=(*reading.warnings, published.verdict(answer.text)))

    for line in (*reading.lines(file), *one.notices):
        click.echo(as_typed(line), err=True)
    if as_json:
        facts = {"certified": True, "variant": solver.name, "device": device, "solve_ms": solve_ms}
        facts |= {"kernel_ms": meter.phases["kernels"]} if device == "cuda" else meter.counts
        facts |= {"host_ms": meter.host_ms(solve_ms)} if solver.on_device else {}
        facts |= {"parameters": solver.parameters} if solver.parameters else {}
        facts |= meter.details | reading.notes()
        if published:
            facts["equals_published"] = published.matches(answer.text)
        echo_json(answer, facts)
        return
    counts = ", ".join(
        f"{meter.counts[name]:,} {name.replace('_', ' ')}"
        for name in ("steps", "instructions", "sectors", "barriers", "model_cycles")
    )
    click.echo(one.verdict(answer))
    if published and published.matches(answer.text):
        click.echo(published.verdict(answer.text))
    cost = counts if device == "sim" else f"{solve_ms:,.2f} ms"
    click.echo(as_typed(f"{solver.name} on {device}: {cost}"))


def _check_outputs(outputs: dict[str, Path], file: Path, problem: Problem) -> None:
    from wbpr_bench.network import Bipartite

    targets = [path.resolve() for path in (file, *outputs.values())]
    if len(set(targets)) < len(targets):
        raise InputError("each output needs a file of its own, which is not the input")
    for name in outputs:
        if (name in ("matching", "cover")) != isinstance(problem, Bipartite):
            raise InputError(f"--{name} does not apply to this kind of problem")


def _write_outputs(outputs: dict[str, Path], answer: Answer) -> None:
    from wbpr_bench.formats import writing
    from wbpr_bench.network import Bipartite

    if "solution" in outputs:
        writing.write_solution(outputs["solution"], answer.network, answer.value, answer.flow)
    if "flow" in outputs:
        writing.write_flow(outputs["flow"], answer.network, answer.flow)
    if "cut" in outputs:
        writing.write_cut(outputs["cut"], answer.network, answer.crossing)
    if "matching" in outputs and isinstance(answer.problem, Bipartite):
        writing.write_matching(outputs["matching"], answer.problem, answer.witness())
    if "partition" in outputs:
        writing.write_partition(outputs["partition"], answer.network, answer.source_side)
    if "cover" in outputs and isinstance(answer.problem, Bipartite):
        writing.write_cover(outputs["cover"], answer.problem, *answer.cover)
