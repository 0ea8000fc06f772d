"""The command `new`, which writes a solver to start from."""

from __future__ import annotations

import re
import shlex
from pathlib import Path

import click

from wbpr_bench.cli import options
from wbpr_bench.cli.help_pages import Command
from wbpr_bench.errors import InputError
from wbpr_bench.support.escaping import as_typed

_TEMPLATES = Path(__file__).parents[1] / "solvers/user/templates"


@click.command(cls=Command, example="mine.cu")
@click.argument("file", type=options.UserPath(dir_okay=False))
def new(file: Path) -> None:
    """Write a small working solver to start from: a kernel in FILE.cu, or a function in FILE.py."""
    template = {".cu": "kernel.cu", ".py": "function.py"}.get(file.suffix)
    if template is None:
        raise InputError(f"{file}: the name must end in .cu, for a kernel, or .py, for a function")
    name = re.sub(r"\W+|^(?=\d)", "_", file.stem, flags=re.ASCII)
    shown = file.name if re.fullmatch(r"[\w.-]+", file.name, re.ASCII) else f"FILE{file.suffix}"
    words = {"NAME": name, "FILE": shown}
    text = re.sub("NAME|FILE", lambda word: words[word[0]], (_TEMPLATES / template).read_text())
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        with file.open("x") as stream:
            stream.write(text)
    except FileExistsError:
        raise InputError(f"{file} exists already; choose another name") from None
    variant = shlex.quote(f"{file}:solve" if file.suffix == ".py" else str(file))
    click.echo(as_typed(f"wrote {file}; to test it and to race it, type:"))
    click.echo(as_typed(f"  wbpr-bench doctor --full --variant {variant}"))
    rival = "cpu" if file.suffix == ".py" else "kernels"
    click.echo(as_typed(f"  wbpr-bench run --variant {variant} --variant {rival}"))
