"""The command `profile`, which says where a solver's cost is."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from wbpr_bench.cli import options
from wbpr_bench.cli.help_pages import Command
from wbpr_bench.cli.solve import echo_json, one_solve, solver_options
from wbpr_bench.support.escaping import as_typed

_NOT_FOR_SOLVE = ("file", "as_json", "lines", "layout", "callers")


@click.command(cls=Command, example="roads.max --variant mine.cu --lines 10")
@click.argument("file", type=Path)
@solver_options(default="adaptive")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, with every line.")
@click.option(
    "--lines",
    type=click.IntRange(1),
    default=15,
    show_default=True,
    help="How many source lines to list on sim.",
)
@click.option("--layout", is_flag=True, help="List the lines that build the layout instead.")
@click.option(
    "--callers", is_flag=True, help="Count our headers' lines at the lines that use them."
)
@options.reading
def profile(
    file: Path, as_json: bool, lines: int, layout: bool, callers: bool, **given: Any
) -> None:
    """List a kernel's costliest source lines on sim, or the time of each phase on a GPU."""
    from wbpr_bench.bench import profiles
    from wbpr_bench.devices.sim.profile import profiling

    one = one_solve(file, options.take_read_options(given), given)
    run, device = one.warmed_up(), one.settings.device
    with profiling() as counted:
        answer, solve_ms, meter = one.certified(run)
    for line in (*one.reading.lines(file), *one.notices):
        click.echo(as_typed(line), err=True)
    if device == "sim":
        found = profiles.of_counts(meter, counted.lines(layout, callers))
    else:
        found = profiles.of_times(meter, solve_ms)
    if device == "cuda":
        command = ["wbpr-bench", "solve", str(file), *_options_for_solve()]
        found["nsight"] = [f"{tool} {shlex.join(command)}" for tool in profiles.NSIGHT]
    if as_json:
        echo_json(answer, {"variant": one.solver.name, "device": device, **found})
        return
    for line in (one.verdict(answer), *profiles.as_text(found, lines)):
        click.echo(as_typed(line))


def _options_for_solve() -> Iterator[str]:
    """This command's variant, and the other options that it was given, as `solve` takes them."""
    context = click.get_current_context()
    for option in context.command.params:
        name, value = str(option.name), context.params[str(option.name)]
        is_given = context.get_parameter_source(name) != click.core.ParameterSource.DEFAULT
        if name == "variant" or (is_given and name not in _NOT_FOR_SOLVE):
            if isinstance(value, bool):
                yield (option.opts if value else option.secondary_opts)[0]
                continue
            for each in value if isinstance(value, tuple) else [value]:
                yield from (option.opts[0], str(each))
