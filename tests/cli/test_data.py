import re
from pathlib import Path

import pytest
from testkit.commands import CASES
from testkit.graphs import reference

from wbpr_bench.datasets.catalogue import suite_names
from wbpr_bench.datasets.generators import FAMILIES, generate
from wbpr_bench.solvers.registry import SOLVERS


@pytest.mark.parametrize("family", FAMILIES)
def test_a_generated_file_reads_back_as_the_same_problem(cli, family):
    cli("generate", family, "--seed", 5, "-o", "g").ok()
    assert cli("solve", "g", "--json").value == str(reference(generate(family, {}, 5)))


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ("nonesuch", "unknown graph 'nonesuch'"),
        ("B0", "B0 is not generated"),
        ("genrmf z=1", "genrmf has no parameter 'z'"),
        ("genrmf a=x", "'a=x' is not NAME=NUMBER"),
        ("genrmf a=1.5", "a must be a positive whole number"),
        ("genrmf a=99999", "more than the limit"),
        ("washington rows=2", "rows must be at least 3"),
    ],
)
def test_bad_parameters_leave_no_file(cli, arguments, cause):
    assert cause in cli("generate", *arguments.split(), "-o", "g").refusal()
    assert not list(Path().iterdir())


def test_list_keeps_its_columns_apart(cli):
    first_words = {line.split()[0] for line in cli("list").ok().out.splitlines() if line}
    assert first_words >= {*suite_names(), *FAMILIES, *SOLVERS}


def test_list_shows_graphs_suites_and_variants(cli):
    words = set(cli("list").ok().out.split())
    assert {"B12", "R10", "S1", "marvel", "stress", "paper", "adaptive", "hpf"} <= words


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ("fetch marvle", "did you mean marvel?"),
        ("run marvle", "did you mean marvel?"),
        ("run --suite nonesuch", "unknown suite 'nonesuch'"),
        ("run --variant x", "unknown variant 'x'"),
        ("run --source 1", "apply only to files"),
        ("report", "there are no records"),
    ],
)
def test_unknown_names_are_refused_before_any_work(cli, arguments, cause):
    assert cause in cli(*arguments.split()).refusal()
    assert not list(Path().iterdir())


@pytest.mark.parametrize("name", ["b0", "brunson_corporate-leadership"])
@pytest.mark.usefixtures("no_workers")
def test_a_file_with_a_catalogue_name_is_ambiguous_and_the_advice_works(cli, server, name):
    Path(name).write_bytes((CASES / "stranded-excess.max").read_bytes())
    Path("s.toml").write_text(f"graphs = ['{name}']")
    mirror = ("--mirror", server.url)
    assert "ambiguous" in cli("fetch", "--suite", "s.toml", *mirror).refusal()
    message = cli("run", name, *mirror).refusal()
    file, built_in = re.search(r"write (\S+) for the file .* or (\S+) for", message).groups()
    assert "8 arcs" in cli("fetch", file, *mirror).ok().err and not server.requests
    Path("s.toml").write_text(f"graphs = ['{file}']")
    assert "8 arcs" in cli("fetch", "--suite", "s.toml", *mirror).ok().err
    assert "HTTP 404" in cli("fetch", built_in, *mirror).refusal(1)


def test_a_file_never_takes_the_place_of_something_built_in(cli, server):
    for name in ("B0", "S0", "quick", "table2"):
        Path(name).write_text("graphs = ['road-small']")
    assert "ambiguous" in cli("fetch", "--suite", "quick").refusal()
    assert cli("fetch", "--suite", "./quick").ok().err.count("\n") == 1
    assert cli("fetch", "--suite", "builtin:quick").ok().err == cli("fetch").ok().err
    assert cli("fetch", "--suite", "builtin:table2", "--mirror", server.url).err.count("404") >= 13
    cli("list").ok()
    cli("generate", "S0", "rows=4", "levels=3", "-o", "S0").ok()


@pytest.mark.usefixtures("no_workers")
def test_a_tilde_after_an_equals_sign_is_the_home_folder(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    cli("generate", "road", "side=8", "--output=~/g").ok()
    Path("home/s.toml").write_text("graphs = [{file = 'g'}]")
    folders = ("--results-dir=~/res", "--data-dir=~/data")
    cli("run", "--suite=~/s.toml", "--variant", "cpu", "--repeats", 1, *folders).ok()
    assert cli(*folders, "report").ok().out == f"{tmp_path}/home/res/report/index.html\n"
    cli("solve", "home/g", "--cut=~/cut").ok()
    assert f"{tmp_path}/home/m/" in cli("fetch", "B0", "--mirror=~/m", folders[1]).refusal(1)
    assert [path.name for path in Path().iterdir()] == ["home"]
