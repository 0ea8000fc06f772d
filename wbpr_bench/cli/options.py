"""Options that several commands share."""

from __future__ import annotations

import operator
import os
import re
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from wbpr_bench.formats.options import (
    DECIMAL_MARKS,
    FORMATS,
    PROBLEMS,
    SEPARATORS,
    SIDES,
    ReadOptions,
    as_terminals,
)

if TYPE_CHECKING:
    from wbpr_bench.datasets.catalogue import Graph
    from wbpr_bench.devices.contract import Launch

Command = TypeVar("Command", bound=Callable[..., Any])

DEVICES = ("auto", "cuda", "sim")


def together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _separator(text: str) -> str:
    names = {word: name for name, mark in SEPARATORS.items() for word in (name, mark)}
    names |= {"\\t": "tab", "space": "blank"}
    if (text := text.lower()) not in names:
        raise click.BadParameter(f"{text!r} is not one of {', '.join(SEPARATORS)}")
    return names[text]


def launch(text: str) -> Launch:
    from wbpr_bench.devices.contract import Launch

    return Launch.parse(text)


def duration(text: str) -> float:
    """Seconds, from text such as 90s, 30m, 1.5h or 1h30m. A bare number is seconds."""
    units = {"d": 86400, "h": 3600, "m": 60, "s?": 1}
    pattern = "".join(rf"(?:([0-9]{{1,8}}(?:\.[0-9]+)?){unit})?" for unit in units)
    match = re.fullmatch(pattern, text.strip().lower())
    counts = map(float, match.groups("0") if match else ())
    seconds = sum(map(operator.mul, counts, units.values()))
    if not 0 < seconds < 1e8:
        raise click.BadParameter(f"{text!r} is not a duration such as 90s, 30m or 8h")
    return float(seconds)


class UserPath(click.Path):
    """A Path with a leading ~ expanded, which a shell does not do in --results-dir=~/runs."""

    def convert(self, value: Any, *context: Any) -> Any:
        return Path(str(super().convert(os.path.expanduser(value), *context)))  # noqa: PTH111


_FOLDER = UserPath(file_okay=False)
data_dir = click.option(
    "--data-dir", type=_FOLDER, default="datasets", show_default=True, help="Downloads and caches."
)
results_dir = click.option(
    "--results-dir", type=_FOLDER, default="results", show_default=True, help="Records and reports."
)

graphs = together(
    click.argument("names", nargs=-1, metavar="[GRAPH]..."),
    click.option(
        "--suite",
        "suites",
        multiple=True,
        type=os.path.expanduser,
        metavar="NAME_OR_FILE",
        help="A built-in suite, or a TOML file.",
    ),
    click.option(
        "--mirror",
        "mirrors",
        multiple=True,
        type=os.path.expanduser,
        metavar="URL_OR_FOLDER",
        help="Fetch from here instead. Repeat for fallbacks; `origin` is the catalogue's hosts.",
    ),
    click.option(
        "--seed", type=click.IntRange(0), help="For generators and terminal pairs.  [default: 1]"
    ),
    data_dir,
)


solver_files = click.option(
    "--solvers",
    "solver_files",
    multiple=True,
    type=UserPath(),
    metavar="FILE",
    help="A TOML file of your own solvers.",
)


def parameters(several_values: bool) -> Callable[[Command], Command]:
    return click.option(
        "--param",
        "parameters",
        multiple=True,
        metavar="NAME=V1,V2" if several_values else "NAME=VALUE",
        help="A kernel's macro, a function's keyword argument, a program's {NAME}, or one of the "
        "parameters in `wbpr-bench list`." + " Each combination is a case." * several_values,
    )


def solving(sweep: bool) -> Callable[[Command], Command]:
    """A sweep can take several values of each setting but the device."""
    more = " Repeat for a case each." * sweep
    return together(
        parameters(sweep),
        click.option(
            "--device",
            type=click.Choice(DEVICES),
            default="auto",
            help="Where kernels run. sim counts their steps on the CPU, and auto takes a GPU if "
            "there is one.",
        ),
        click.option(
            "--protocol",
            type=click.Choice(["fair", "paper", *["both"] * sweep]),
            default="fair",
            show_default=True,
            help="Whether the paper's kernels, and yours, relabel often and stop early (fair), "
            "or run as in the paper.",
        ),
        click.option(
            "--launch",
            type=launch,
            metavar="BLOCKSxTHREADS",
            multiple=sweep,
            help=f"The kernels' grid.{more}  "
            "[default: 1024 threads per multiprocessor; 8x256 on sim]",
        ),
        click.option(
            "--threads",
            type=click.IntRange(1, 4096),
            multiple=sweep,
            help=f"Host threads.{more}  [default: all usable cores]",
        ),
    )


reading = together(
    click.option(
        "--source", metavar="ID", multiple=True, help="By its name in the file. Repeat for several."
    ),
    click.option("--sink", metavar="ID", multiple=True, help="As --source."),
    click.option(
        "--problem",
        type=click.Choice(PROBLEMS),
        help="[default: matching if the file is bipartite]",
    ),
    click.option(
        "--format",
        type=click.Choice(FORMATS),
        metavar="NAME",
        help=f"One of {', '.join(FORMATS)}. csv covers any table.  [default: by content]",
    ),
    click.option("--undirected", is_flag=True, help="Read each edge as an arc in both directions."),
    click.option(
        "--directed", is_flag=True, help="Read each edge as one arc, whatever the file says."
    ),
    click.option(
        "--sides",
        type=click.Choice(SIDES),
        help="Whether a name in both columns of a matching is two vertices or one.",
    ),
    click.option(
        "--separator",
        type=_separator,
        metavar="NAME",
        help=f"Between a table's fields: {', '.join(SEPARATORS)}, or its character.",
    ),
    click.option(
        "--columns", metavar="TAIL,HEAD", help="An edge list's columns, by name or number."
    ),
    click.option(
        "--capacity", metavar="COLUMN", help="A column or an attribute, or `none` for capacity 1."
    ),
    click.option(
        "--header/--no-header", default=None, help="Whether the first row holds names or counts."
    ),
    click.option(
        "--decimal",
        type=click.Choice(list(DECIMAL_MARKS)),
        help="The decimal mark; the other groups thousands.",
    ),
    click.option(
        "--exact-names", is_flag=True, help="Keep look-alikes such as Mill and mill apart."
    ),
    click.option("--encoding", help="For names in a code page other than Windows-1252."),
)


def take_read_options(given: dict[str, Any]) -> ReadOptions:
    """Removes the options of `reading` from a command's keyword arguments."""
    for role in ("source", "sink"):
        given[role] = as_terminals(given[role])
    return ReadOptions(**{option.name: given.pop(option.name) for option in fields(ReadOptions)})


def choose_graphs(
    names: tuple[str, ...], suites: tuple[str, ...], seed: int | None, options: ReadOptions
) -> list[Graph]:
    """Each graph once, in the order given. With none given, the `quick` suite."""
    from wbpr_bench.datasets.catalogue import built_in_suite, find_graph, find_suite

    chosen = [find_graph(name, options) for name in names]
    if options != ReadOptions() and not any(graph.file for graph in chosen):
        raise click.UsageError("the options for reading apply only to files given as GRAPH")
    chosen += [graph for suite in suites for graph in find_suite(suite)]
    chosen = chosen or built_in_suite("quick")
    chosen = [graph if seed is None else replace(graph, seed=seed) for graph in chosen]
    return [graph for index, graph in enumerate(chosen) if graph not in chosen[:index]]
