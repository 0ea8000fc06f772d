"""The command `doctor`, which shows what is installed and tests every variant."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from wbpr_bench import __version__
from wbpr_bench.cli import options
from wbpr_bench.cli.help_pages import Command
from wbpr_bench.errors import DeviceError, WrongAnswerError
from wbpr_bench.support.escaping import as_typed
from wbpr_bench.support.privacy import anonymous

if TYPE_CHECKING:
    from wbpr_bench.solvers.contract import Solver

_NOT_REPEATED = (
    "That may pass, because this graph did not fail in a new process. Look for state that an "
    "earlier solve leaves behind, such as a global or a __device__ variable, or for a race."
)


@click.command(cls=Command, example="--full --device cuda")
@click.option(
    "--full",
    is_flag=True,
    help="Launch every kernel, repeat racy solves, solve large graphs and, on a GPU, measure its "
    "latencies. This takes under five minutes.",
)
@click.option(
    "--device",
    type=click.Choice(options.DEVICES),
    default="auto",
    help="Where to test the kernels. auto insists on the GPU if the NVIDIA driver has one, and "
    "otherwise takes sim.",
)
@click.option(
    "--variant",
    "variants",
    multiple=True,
    help="Test only this solver, such as your own FILE.cu or FILE.py:FUNCTION. With --full it gets "
    "awkward graphs and random schedules. The smallest graph on which it fails is saved.",
)
@options.parameters(several_values=True)
@options.solver_files
@click.option(
    "--launch",
    type=options.launch,
    metavar="BLOCKSxTHREADS",
    help="For a --variant that works in only one shape.  [default: several]",
)
@click.option(
    "--json",
    "as_json",
    is_flag=True,
    help="Print one object, which is safe to put in a bug report.",
)
def doctor(full: bool, device: str, as_json: bool, **chosen: Any) -> int:
    """Show what is installed, and self-test every variant."""
    from wbpr_bench.devices import cuda, driver

    if not chosen["variants"] and any(chosen.values()):
        raise click.UsageError("--param, --solvers and --launch need a --variant")
    solvers = _chosen_solvers(chosen)
    obstacle = cuda.obstacle()
    if device == "auto":
        device = "cuda" if driver.expects_gpu() else "sim"
    found = _installation(obstacle) | {"device": device}
    if not as_json:
        click.echo("\n".join(_installation_lines(found)))
    if solvers:
        found |= _test_variants(solvers, device, full, chosen)
    else:
        found |= _tests(device, full, obstacle if device == "cuda" else None)
    click.echo(json.dumps(found, indent=2) if as_json else "\n".join(_test_lines(found)))
    return int(not found["ok"])


def _installation(obstacle: str | None) -> dict[str, Any]:
    import platform

    from wbpr_bench.devices import cuda
    from wbpr_bench.records.machine import this_machine
    from wbpr_bench.support.resources import package_version

    software = {"gpu": f"no GPU can be used: {anonymous(obstacle)}"} if obstacle else {}
    software |= cuda.describe_software() if obstacle else cuda.describe()
    software["dask"] = (
        package_version("distributed")
        or "not installed; for --scheduler, run: pip install distributed"
    )
    return {
        "version": __version__,
        "python": platform.python_version(),
        "machine": this_machine(),
        "software": software,
        "has_gpu": not obstacle,
    }


def _tests(device: str, full: bool, obstacle: str | None) -> dict[str, Any]:
    """With an obstacle, the device cannot be used, and every kernel fails for that reason."""
    from wbpr_bench.bench.selftest.full import Check, kernel_statuses, run_checks
    from wbpr_bench.solvers.registry import KERNELS, SOLVERS
    from wbpr_bench.support.progress import Display

    if obstacle:
        checks = dict.fromkeys(KERNELS, Check(fault=f"no GPU can be used: {obstacle}"))
    else:
        checks = run_checks(device, Display().say) if full else {}
    results = {
        name: f"FAILED: {anonymous(check.fault)}" if check.fault else f"ok ({device})"
        for name, check in checks.items()
    }
    results |= {name: _quick_test(name, device) for name in SOLVERS if name not in checks}
    found = {
        "ok": not any(text.startswith("FAILED") for text in results.values()),
        "tests": results,
    }
    if full:
        kernels = {name: anonymous(status) for name, status in kernel_statuses(checks).items()}
        found["ok"] = found["ok"] and set(kernels.values()) == {"ok"}
        found["kernels"] = kernels
        found["passed"] = {name: check.passed for name, check in checks.items() if check.passed}
        found["timings"] = [row for check in checks.values() for row in check.timings]
    return found


def _chosen_solvers(chosen: dict[str, Any]) -> list[Solver]:
    from wbpr_bench.bench.variants import choose, named_in
    from wbpr_bench.solvers.parameters import parse

    if not chosen["variants"]:
        return []
    named = named_in(chosen["solver_files"])
    return choose(chosen["variants"], named, parse(chosen["parameters"]))


def _test_variants(
    solvers: list[Solver], device: str, full: bool, chosen: dict[str, Any]
) -> dict[str, Any]:
    from wbpr_bench.bench.selftest import failures, trials
    from wbpr_bench.support.progress import Display

    say, tests, passed, failed = Display().say, {}, {}, {}
    kernels: dict[str, str] = {}
    for solver in solvers:
        title = f"{solver.name} {solver.setting}".strip()
        title += f" ({solver.as_variant()})" if title in tests else ""
        say(f"testing {title}")
        outcome = trials.check(
            solver, device, chosen["launch"], full, lambda line: say(f"  {line}")
        )
        fault = outcome.fault and anonymous(outcome.fault)
        tests[title] = (
            f"FAILED: {fault}" if fault else f"ok ({device if solver.on_device else 'host'})"
        )
        passed[title] = outcome.passed
        kernels = dict.fromkeys(outcome.certified, "ok") | kernels
        kernels |= dict.fromkeys(outcome.suspects, f"in a failed test of {title}: {fault}")
        if outcome.trial:
            failed[title] = failures.save(solver, outcome.trial, chosen["solver_files"])
            failed[title] |= {} if outcome.repeats else {"caveat": _NOT_REPEATED}
    is_ok = not any(text.startswith("FAILED") for text in tests.values())
    found = {"ok": is_ok, "tests": tests, "kernels": dict(sorted(kernels.items()))}
    return found | {"passed": passed, "failures": failed}


def _quick_test(variant: str, device: str) -> str:
    from wbpr_bench.bench.selftest.solves import quick_check
    from wbpr_bench.solvers.registry import find
    from wbpr_bench.support.resources import package_version

    solver = find(variant)
    if missing := solver.missing_packages:
        return f"not installed; run: pip install {' '.join(missing)}"
    version = ", ".join(str(package_version(name)) for name in solver.packages)
    try:
        quick_check(variant, device)
    except (WrongAnswerError, DeviceError, ValueError) as error:
        return f"FAILED: {anonymous(str(error))}"
    return f"ok ({version or (device if solver.on_device else 'host')})"


def _line(name: str, text: str) -> str:
    return as_typed(f"{name:10} {text}")


def _installation_lines(found: dict[str, Any]) -> Iterator[str]:
    machine = "{cpu}, {cores} cores, {memory_gib} GiB, {system}".format(**found["machine"])
    yield _line("machine", machine)
    yield from (_line(name, text) for name, text in found["software"].items())
    meaning = " (runs the kernels on the CPU, and counts instead of timing)"
    yield _line("device", found["device"] + meaning * (found["device"] == "sim"))


def _test_lines(found: dict[str, Any]) -> Iterator[str]:
    yield "\nSelf-test"
    yield from (_line(name, text) for name, text in found["tests"].items())
    if "failures" in found:
        for name, failure in found["failures"].items():
            yield ""
            yield as_typed(f"The smallest graph found on which {name} fails has {failure['size']}.")
            yield as_typed(f"It is saved as {failure['file']}. To repeat the failure, type:")
            yield as_typed(f"  {failure['command']}")
            yield from filter(None, [failure.get("caveat")])
    elif kernels := found.get("kernels"):
        doubted = [name for name, status in kernels.items() if status != "ok"]
        yield f"\n{len(kernels) - len(doubted)} of {len(kernels)} entry points are ok"
        if len(doubted) < len(kernels):  # Otherwise the cause is above, and lies in no one kernel.
            yield from (f"{name}: {kernels[name]}" for name in doubted)
    if timings := found.get("timings"):
        yield f"\n{'Cycles':40}{'This GPU':>12}{'Model':>12}"
        yield from ("{of:40}{gpu_cycles:12,}{model_cycles:12,}".format(**row) for row in timings)
