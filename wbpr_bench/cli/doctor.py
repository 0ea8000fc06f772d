"""The command `doctor`, which shows what is installed and tests every variant."""

from __future__ import annotations

import click

from wbpr_bench.errors import DeviceError, WrongAnswerError


@click.command()
def doctor() -> int:
    """Show what is installed, and self-test every variant."""
    from wbpr_bench.bench.case import package_version
    from wbpr_bench.devices import cuda
    from wbpr_bench.records.machine import this_machine
    from wbpr_bench.solvers.registry import SOLVERS

    def line(name: str, text: object) -> None:
        click.echo(f"{name:11}{text}")

    line("machine", "{cpu}, {cores} cores, {memory_gib} GiB, {system}".format(**this_machine()))
    obstacle = cuda.obstacle()
    if obstacle:
        line("gpu", f"no GPU can be used: {obstacle}")
    for name, text in (cuda.describe_software() if obstacle else cuda.describe()).items():
        line(name, text)
    device = "sim" if obstacle else "cuda"
    line(
        "device",
        device + " (runs the kernels on the CPU, and counts instead of timing)" * bool(obstacle),
    )
    line(
        "dask",
        package_version("distributed")
        or "not installed; for --scheduler, run: pip install distributed",
    )

    click.echo("\nSelf-test")
    failed = False
    for solver in SOLVERS.values():
        version = solver.package and package_version(solver.package)
        if solver.package and not version:
            line(solver.name, f"not installed; run: pip install {solver.package}")
            continue
        try:
            _self_test(solver.name, device)
            line(solver.name, f"ok ({version or (device if solver.kind == 'kernel' else 'host')})")
        except (WrongAnswerError, DeviceError, ValueError) as error:
            line(solver.name, f"FAILED: {error}")
            failed = True
    return int(failed)


def _self_test(variant: str, device: str) -> None:
    """A flow, a matching and, for our own solvers, a flow with 64-bit residuals."""
    from dataclasses import replace

    from wbpr_bench.datasets.generators import generate
    from wbpr_bench.network import Network
    from wbpr_bench.solvers.answer import Answer
    from wbpr_bench.solvers.contract import Settings
    from wbpr_bench.solvers.meter import Meter
    from wbpr_bench.solvers.registry import find

    solver = find(variant)
    network = generate("skewed", {"vertices": 500, "arcs": 4000}, 1)
    problems = [network, generate("bipartite", {}, 1)]
    if solver.kind != "peer" and isinstance(network, Network):
        problems.append(replace(network, capacities=network.capacities << 33))
    for problem in problems:
        Answer(problem, solver.prepare(problem, Settings(device))(Meter())).certify()
