"""The command `solve`, which solves one file and writes the answer."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from wbpr_bench.cli import options
from wbpr_bench.cli.help_pages import Command
from wbpr_bench.errors import InputError
from wbpr_bench.support.escaping import as_typed

if TYPE_CHECKING:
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


@click.command(cls=Command, example="roads.csv --source depot --sink town --cut cut.csv")
@click.argument("file", type=Path)
@click.option(
    "--variant",
    default="cpu",
    show_default=True,
    help="The solver: one of `wbpr-bench list`, or your own FILE.cu, FILE.py:FUNCTION or "
    "MODULE:FUNCTION.",
)
@options.solver_files
@options.solving(sweep=False)
@click.option(
    "--schedule",
    type=click.IntRange(0),
    metavar="SEED",
    help="Run on sim under this random schedule, as `doctor --full` does to find races.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@_output_options
@options.reading
def solve(
    file: Path,
    variant: str,
    device: str,
    protocol: str,
    threads: int | None,
    as_json: bool,
    **rest: Any,
) -> None:
    """Solve one file, and certify the answer."""
    from wbpr_bench import devices
    from wbpr_bench.bench.measure import timed, warmed_up
    from wbpr_bench.bench.variants import only_variant
    from wbpr_bench.datasets.published import published_beside
    from wbpr_bench.formats.reading import read_graph
    from wbpr_bench.network import Bipartite, Network
    from wbpr_bench.scaling.long_decimals import fit_63_bits
    from wbpr_bench.solvers.contract import Settings, Threads
    from wbpr_bench.solvers.meter import Meter
    from wbpr_bench.solvers.parameters import parse

    solver = only_variant(variant, rest["solver_files"], parse(rest["parameters"]))
    variant = solver.name
    solver.check_device(device)
    if (schedule := rest["schedule"]) is not None:
        if device == "cuda" or not solver.on_device:
            raise click.UsageError("--schedule applies only to a kernel on sim")
        device = "sim"
    if solver.on_device:
        choice = devices.choose(device)
        notice, device = str(choice), choice.device
    else:
        notice, device = "", "host"
    read_options = options.take_read_options(rest)
    problem = read_graph(file, read_options)
    if not isinstance(problem, Network | Bipartite):
        raise InputError(
            f"{file}: the file names no terminals; pass --source and --sink, or --problem matching"
        )
    outputs = {name: rest[name] for name in _OUTPUTS if rest[name]}
    _check_outputs(outputs, file, problem)
    problem, _ = fit_63_bits(problem)
    reading = problem.reading
    assert reading is not None

    settings = Settings(
        device, protocol, rest["launch"], Threads(threads) if threads else Threads(), schedule
    )
    meter = Meter()
    try:
        answer, solve_ms = timed(warmed_up(solver, problem, settings), problem, meter)
        answer.certify()
    except OverflowError as error:
        raise InputError(f"{file}: {error}") from error
    published = published_beside(file, read_options)  # Before --solution can overwrite it.
    _write_outputs(outputs, answer)
    if published and not published.matches(answer.text):
        reading = replace(reading, warnings=(*reading.warnings, published.verdict(answer.text)))

    for line in filter(None, [*reading.lines(file), notice]):
        click.echo(as_typed(line), err=True)
    if as_json:
        facts = {"certified": True, "variant": variant, "device": device, "solve_ms": solve_ms}
        facts |= {"kernel_ms": meter.phases["kernels"]} if device == "cuda" else meter.counts
        facts |= {"host_ms": meter.host_ms(solve_ms)} if solver.on_device else {}
        facts |= {"parameters": solver.parameters} if solver.parameters else {}
        facts |= meter.details | reading.notes()
        if published:
            facts["equals_published"] = published.matches(answer.text)
        # The value is written digit for digit, not through a float.
        click.echo(f'{{"value": {answer.text}, {json.dumps(facts)[1:]}')
        return
    counts = ", ".join(
        f"{meter.counts[name]:,} {name}"
        for name in ("steps", "instructions", "sectors", "barriers")
    )
    what = "matching" if isinstance(problem, Bipartite) else "flow"
    precision = f" to {reading.digits} digits" if reading.digits else ""
    click.echo(f"maximum {what}: {answer.text} (certified{precision})")
    if published and published.matches(answer.text):
        click.echo(published.verdict(answer.text))
    click.echo(f"{variant} on {device}: {counts if device == 'sim' else f'{solve_ms:,.2f} ms'}")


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
