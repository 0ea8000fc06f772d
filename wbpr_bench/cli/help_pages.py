"""How --help looks: options in groups, and an example at the end."""

from __future__ import annotations

from typing import Any

import click

# The options under each heading. Any other comes last.
_GROUPS = {
    "Graphs": "suite mirror seed super-arcs",
    "Solvers": "variant param device protocol launch threads schedule program solvers",
    "Testing": "full",
    "Measuring": "repeats timeout budget sim-limit window with-windows trace scheduler force",
    "The problem in a file": "source sink problem undirected directed sides",
    "Reading a file": "format separator columns capacity header decimal exact-names encoding",
    "Output": "json lines layout callers flow cut partition matching cover solution",
    "Folders": "data-dir results-dir",
}
_FEW = 5  # So few options need no groups.


class Command(click.Command):
    def __init__(self, *arguments: Any, example: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.example = example

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = (p for p in self.get_params(ctx) if isinstance(p, click.Option))
        records = {option.opts[0]: r for option in options if (r := option.get_help_record(ctx))}
        grouped = len(records) > _FEW
        for heading, names in _GROUPS.items() if grouped else ():
            if rows := [records.pop(f"--{n}") for n in names.split() if f"--{n}" in records]:
                with formatter.section(heading):
                    formatter.write_dl(rows)
        with formatter.section("Other options" if grouped else "Options"):
            formatter.write_dl(list(records.values()))

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write(f"\nExample:\n  wbpr-bench {self.name} {self.example}".rstrip() + "\n")
