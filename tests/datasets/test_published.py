"""A .sol file beside a .max file."""

import gzip
import shutil
from pathlib import Path

import pytest
from testkit.commands import CASES, records

EQUAL = "the value equals the published one in g.sol"


@pytest.fixture(autouse=True)
def graph(cli):
    shutil.copy(CASES / "stranded-excess.max", "g.max")  # Its maximum flow is 6.


@pytest.mark.usefixtures("no_workers")
def test_an_equal_value_is_said_to_be_so(cli):
    Path("g.sol").write_text("c comment\r\ns 6\r\n")
    Path("g.max.gz").write_bytes(gzip.compress(Path("g.max").read_bytes()))
    assert EQUAL in cli("solve", "g.max.gz").ok().out
    assert cli("solve", "g.max", "--json").facts["equals_published"] is True
    assert cli("run", "g.max", "--variant", "cpu").ok().err.count(EQUAL) == 1
    assert records()[0]["warnings"] == []


@pytest.mark.parametrize(
    "content, cause", [("s 7\n", "gives 7, but the certified value is 6"), ("\0", "has no line")]
)
@pytest.mark.usefixtures("no_workers")
def test_any_other_content_is_a_warning_that_records_keep(cli, content, cause):
    Path("g.sol").write_text(content)
    ended = cli("solve", "g.max", "--json")
    assert ended.facts["equals_published"] is False and cause in ended.facts["warnings"][0]
    for _ in ("run", "reused"):
        assert cause in cli("run", "g.max", "--variant", "cpu").ok().err
        (warning,) = records()[0]["warnings"]
        assert cause in warning


@pytest.mark.parametrize("options", ["--capacity none", "--source 2", "--undirected"])
def test_options_that_make_another_problem_leave_it_unchecked(cli, options):
    Path("g.sol").write_text("s 99\n")
    assert "equals_published" not in cli("solve", "g.max", "--json", *options.split()).facts


def test_a_solution_is_not_checked_against_itself(cli):
    assert EQUAL not in cli("solve", "g.max", "--solution", "g.sol").ok().out
    assert EQUAL in cli("solve", "g.max").ok().out
