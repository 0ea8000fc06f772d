"""What a newcomer meets: --help, the demo and the ranking that `run` prints."""

import shlex
from pathlib import Path

import pytest
from testkit.commands import CASES, records

from wbpr_bench.cli import cli as program
from wbpr_bench.datasets.catalogue import find_suite
from wbpr_bench.report.setups import PAPER_KERNELS


@pytest.mark.parametrize("name", program.commands)
def test_help_explains_every_option_and_ends_with_an_example_that_parses(cli, name):
    command, text = program.commands[name], cli(name, "--help").ok().out
    options = [p for p in command.params if p.param_type_name == "option" and not p.hidden]
    assert all(option.help and f" {option.opts[0]}" in text for option in options)
    # Only --help may fall outside the groups.
    assert "--" not in text.partition("Other options:")[2].partition("-h, --help")[0]
    heading, example = text.splitlines()[-2:]
    _, own_name, *arguments = shlex.split(example)
    assert (heading, own_name) == ("Example:", name)
    for folder in ("results-before", "results-after"):
        Path(folder).mkdir()
    command.make_context(name, arguments)


@pytest.mark.usefixtures("no_workers")
def test_run_ends_with_a_ranking_and_a_command_that_works(cli, no_pictures):
    variants = ("--variant", "tc-rcsr", "--variant", "adaptive", "--device", "sim")
    folder = ("--results-dir", "my own/results")
    ended = cli("run", CASES / "stranded-excess.max", *variants, *folder).ok()
    ours, theirs = (r["samples"][0] for r in sorted(records("my own"), key=lambda r: r["variant"]))
    cycles, steps = (theirs[count] / ours[count] for count in ("model_cycles", "steps"))
    assert f"adaptive  1.00x\n  tc-rcsr   {cycles:.2f}x  (in steps, {steps:.2f}x)\n" in ended.out
    _, *arguments = shlex.split(ended.out.rpartition("type: ")[2])
    assert cli(*arguments).ok().out == "my own/results/report/index.html\n"


@pytest.mark.slow
def test_the_demo_times_the_peers_counts_the_kernels_and_judges_no_claim(cli):
    ended = cli("run", "--device", "sim", "--repeats", 1, "--budget", "1h").ok()
    assert ended.out.index("Time relative to") < ended.out.index("Model cycles, which are not")
    large, small = ({graph.name for graph in find_suite(name)} for name in ("demo", "quick"))
    solved = {(r["variant"], r["graph"]["name"]) for r in records() if r["status"] == "ok"}
    assert solved >= {(variant, name) for variant in ("cpu", "scipy", "ortools") for name in large}
    assert solved >= {(variant, name) for variant in PAPER_KERNELS for name in small}
    page = Path(cli("report").ok().out.strip()).read_text()
    assert "<img" in page and 'id="workload"' in page and 'id="claims"' not in page
