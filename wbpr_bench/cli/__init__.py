"""The command line. Start with `main` below, which turns errors into messages and exit statuses.

`data` has fetch, list and generate, `results` has report and compare, and each other command has a
module of its own. `options` has the options that they share, and `help_pages` lays those out. A
command imports what it needs only when it runs, so that --help is quick.
"""

from __future__ import annotations

import signal
import sys
from pathlib import Path
from typing import NoReturn

import click

from wbpr_bench import __version__, errors
from wbpr_bench.cli import data, doctor, gpu_check, new, profile, results, run, solve
from wbpr_bench.support.escaping import as_typed


@click.group(
    commands=[
        *(data.fetch, run.run, results.report, solve.solve),
        *(data.list_everything, doctor.doctor, results.compare, data.generate),
        *(gpu_check.gpu_check, new.new, profile.profile),
    ],
    epilog="\b\nExample, which runs the offline demo:\n  wbpr-bench run && wbpr-bench report",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="wbpr-bench")
@click.option("--data-dir", type=Path, hidden=True)
@click.option("--results-dir", type=Path, hidden=True)
@click.pass_context
def cli(context: click.Context, /, **folders: Path | None) -> None:
    """Certified benchmarks of maximum flow and bipartite matching.

    `wbpr-bench COMMAND --help` gives a command's options and an example.
    """
    given: dict[str, object] = {name: folder for name, folder in folders.items() if folder}
    if context.invoked_subcommand == "report" and "results_dir" in given:
        given["places"] = [given["results_dir"]]
    context.default_map = {str(context.invoked_subcommand): given}


def main(arguments: list[str] | None = None) -> NoReturn:
    """Exits 0 on success, 1 if a download, a case or an answer failed, and 2 on bad input."""
    try:
        sys.exit(cli.main(arguments, "wbpr-bench", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(2)
    except click.ClickException as error:
        _fail(2, error.format_message())
    except click.Abort:
        _fail(128 + signal.SIGINT, "interrupted; what was finished is saved")
    except errors.UserCodeError as error:
        for line in (error.traceback or "").splitlines():
            click.echo(f"    {as_typed(line)}", err=True)
        _fail(1, str(error))
    except errors.KernelFaultError as error:
        _fail(1, str(error))
    except (errors.InputError, errors.DeviceError, OverflowError) as error:
        _fail(2, str(error))
    except MemoryError:
        _fail(2, "out of memory; this graph needs a larger machine")
    except errors.WrongAnswerError as error:
        _fail(1, f"wrong answer: {error}")
    except (errors.DownloadError, ConnectionError) as error:
        _fail(1, str(error))
    except OSError as error:
        _fail(2, f"{error.filename}: {error.strerror}" if error.filename else str(error))


def _fail(status: int, message: str) -> NoReturn:
    click.echo(f"error: {as_typed(message)}", err=True)
    sys.exit(status)
