from pathlib import Path

import pytest
from support.graphs import reference

from wbpr_bench.datasets.generators import FAMILIES, generate


@pytest.mark.parametrize("family", FAMILIES)
def test_a_generated_file_reads_back_as_the_same_problem(cli, family):
    cli("generate", family, "--seed", 5, "-o", "g").ok()
    assert cli("solve", "g", "--json").value == str(reference(generate(family, {}, 5)))


@pytest.mark.parametrize(
    "arguments",
    [
        "nonesuch",
        "B0",
        "genrmf z=1",
        "genrmf a=x",
        "genrmf a=1.5",
        "genrmf a=99999",
        "washington rows=2",
    ],
)
def test_bad_parameters_leave_no_file(cli, arguments):
    cli("generate", *arguments.split(), "-o", "g").refusal()
    assert not list(Path().iterdir())


def test_list_shows_graphs_suites_and_variants(cli):
    words = set(cli("list").ok().out.split())
    assert {"B12", "R10", "S1", "marvel", "stress", "paper", "adaptive", "hpf"} <= words


@pytest.mark.parametrize(
    "arguments",
    [
        "fetch marvle",
        "run marvle",
        "run --suite nonesuch",
        "run --variant x",
        "run --source 1",
        "report",
    ],
)
def test_unknown_names_are_refused_before_any_work(cli, arguments):
    cli(*arguments.split()).refusal()
    assert not list(Path().iterdir())
