"""A table shows what `run` last gave, and never sets unlike things against each other."""

import json
import shutil
import sys
from pathlib import Path

import pytest
from testkit.commands import CASES, eventually, read_csv, records, script_solver, spawn

from wbpr_bench.support.resources import CONFIGS

SIX = (CASES / "stranded-excess.max").read_text()
FIVE = (CASES / "parallel-arcs.max").read_text()
RING = "".join(f"{i} {(i + step) % 200}\n" for i in range(200) for step in (1, 7))
CPU = ("--variant", "cpu", "--repeats", 1)


@pytest.fixture
def table(cli, no_pictures):
    def read(name="table1"):
        cli("report").ok()
        rows = read_csv(f"results/report/{name}.csv")
        return [row for row in rows if "mean" not in row["graph"]]

    return read


def values(rows):
    return {row["graph"]: row["value"] for row in rows}


def write(path, text):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(text)


def test_a_timeout_reruns_only_the_cases_that_it_could_change(cli, table):
    def run(timeout):
        command = ("run", "road-small", "--variant", "tc-rcsr", "--device", "sim")
        said = cli(*command, "--timeout", timeout).ok().err
        assert (table()[0]["tc-rcsr"] == "timeout") == ("timeout" in said)
        return "timeout" in said, "reused" in said

    assert run(0.0002) == (True, False)
    assert run(600) == (False, False)
    assert run(0.0001) == (True, True)
    assert run(600) == run(6000) == run(300) == (False, True)
    assert run(0.0003) == (True, False)
    assert run(600) == (False, True)


@pytest.mark.usefixtures("no_workers")
def test_a_failure_is_never_covered_by_an_earlier_result(cli):
    write("g", SIX)
    script_solver(".", "own", "print('flow', open('value').read())")
    command = ("run", "g", "--solvers", "solvers.toml", "--variant", "own", "--repeats", 1)
    write("value", "6")
    cli(*command).ok()
    write("value", "7")
    assert cli(*command, "--force", "--timeout", 99).status == cli(*command).status == 1


@pytest.mark.usefixtures("no_workers")
def test_a_record_from_a_clock_that_is_ahead_hides_nothing(cli, table):
    write("g", SIX)
    cli("run", "g", *CPU).ok()
    ahead = {"given": "2999-01-01T00:00:00+00:00", "status": "error", "key": "other"}
    write("results/records/g.cpu.other.json", json.dumps(records()[0] | ahead))
    assert table()[0]["cpu_ms"] == "error"
    cli("run", "g", *CPU).ok()
    assert float(table()[0]["cpu_ms"]) > 0


@pytest.mark.usefixtures("no_workers")
def test_files_of_one_name_are_told_apart_and_old_contents_retire(cli, table):
    write("a/g.max", SIX)
    write("b/g.max", FIVE)
    cli("run", "a/g.max", "b/g.max", *CPU, "--variant", "scipy").ok()
    assert values(table()) == values(table("runs")) == {"a/g.max": "6", "b/g.max": "5"}
    write("a/g.max", "p max 2 1\nn 1 s\nn 2 t\na 1 2 9\n")
    cli("run", "a/g.max", *CPU).ok()
    assert values(table()) == {"a/g.max": "9", "b/g.max": "5"} and len(table("runs")) == 3
    write("a/g.max", SIX)
    assert "reused" in cli("run", "a/g.max", *CPU).ok().err
    assert values(table()) == {"a/g.max": "6", "b/g.max": "5"} and len(table("runs")) == 4
    assert len(records()) == 5


@pytest.mark.usefixtures("no_workers")
def test_a_copy_reuses_its_originals_record_and_outlives_its_edit(cli, table):
    write("a/g.max", SIX)
    write("b/g.max", SIX)
    assert cli("run", "a/g.max", "b/g.max", *CPU).ok().err.count("reused") == 1
    assert len(table()) == 1
    write("a/g.max", FIVE)
    cli("run", "a/g.max", *CPU).ok()
    assert values(table()) == {"a/g.max": "5", "b/g.max": "6"}


@pytest.mark.usefixtures("no_workers")
def test_seeds_super_arcs_and_terminals_are_told_apart(cli, table):
    write("ring", RING)
    for options in ([], ["--seed", 2], ["--super-arcs", "unbounded"], ["--source", 0, "--sink", 9]):
        cli("run", "ring", *CPU, *options).ok()
    runs = {row["graph"]: (row["seed"], row["super_arcs"]) for row in table("runs")}
    assert runs == {
        "ring (seed 1, super arcs unit)": ("1", "unit"),
        "ring (seed 2, super arcs unit)": ("2", "unit"),
        "ring (seed 1, super arcs unbounded)": ("1", "unbounded"),
        "ring (source 0, sink 9)": ("", ""),
    }
    assert set(values(table())) == set(runs)

    (pairs,) = Path("datasets").glob("*.seed2.pairs.json")
    pairs.write_text('{"format": 1, "pairs": [[0, 50]]}')
    cli("run", "ring", *CPU, "--seed", 2).ok()
    assert values(table())["ring (seed 2, super arcs unit)"] == "1" and len(table()) == 4
    write("ring", RING + "0 9\n")
    cli("run", "ring", *CPU, "--source", 0, "--sink", 9).ok()
    assert values(table()) == {"ring": "3"}


@pytest.mark.usefixtures("no_workers")
def test_generated_graphs_of_one_name_are_told_apart(cli, table):
    entries = (f"{{family = 'road', parameters = {{side = {side}}}}}" for side in (8, 9))
    write("s.toml", f"graphs = [{', '.join(entries)}]")
    cli("run", "--suite", "s.toml", *CPU).ok()
    assert list(values(table())) == ["road (side 8)", "road (side 9)"]


# Gives a sweep and its workers their own copy of configs/.
REDIRECT = """
import os, pathlib
from wbpr_bench.support import resources
resources._DATA = pathlib.Path(__file__).parent
resources.CONFIGS = resources._DATA / "configs"
resources.CUDA = resources._DATA / "cuda"
"""


@pytest.fixture
def editable(tmp_path, monkeypatch):
    """Returns a function that sets `rounds` in protocols.toml, for commands that are spawned."""
    for folder in ("configs", "cuda"):
        shutil.copytree(CONFIGS.with_name(folder), tmp_path / "copy" / folder)
    (tmp_path / "copy/sitecustomize.py").write_text(REDIRECT)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "copy"))
    original = (CONFIGS / "protocols.toml").read_text()
    return lambda rounds: (tmp_path / "copy/configs/protocols.toml").write_text(
        original.replace("rounds = 16", f"rounds = {rounds}")
    )


KERNEL = ("run", "road-small", "--device", "sim", "--launch", "1x64", "--variant", "tc-rcsr")


@pytest.mark.slow
def test_no_ratio_spans_two_versions_of_the_code(cli, table, editable, tmp_path):
    spawn(tmp_path, *KERNEL, "--variant", "vc-rcsr").ok()
    true = table()
    editable(1)
    spawn(tmp_path, *KERNEL).ok()
    editable(16)
    assert [row["speedup_rcsr"] for row in table()] == ["", ""]
    assert "2 versions" in cli("report").err
    assert "reused" in spawn(tmp_path, *KERNEL).ok().err
    assert table() == true and float(true[0]["speedup_rcsr"]) > 0


@pytest.mark.slow
def test_an_edit_during_a_sweep_is_stored_under_its_own_hash(gated, background, editable, tmp_path):
    own = ("--solvers", "solvers.toml", "--variant", "gated", "--repeats", 1)
    sweep = background(*KERNEL[:-2], *own, *KERNEL[-2:])
    eventually(gated)
    editable(1)
    (tmp_path / "go").touch()
    sweep.communicate()
    edited = records(tmp_path)[-1]
    assert "reused" in spawn(tmp_path, *KERNEL).ok().err
    editable(16)
    assert "reused" not in spawn(tmp_path, *KERNEL).ok().err
    kernels = [record for record in records(tmp_path) if record["launch"]]
    steps = {r["versions"]["host loop"]: r["samples"][0]["steps"] for r in kernels}
    assert len(set(steps.values())) == 2 and edited["versions"]["host loop"] in steps


@pytest.mark.slow
def test_an_edit_as_the_worker_starts_is_no_result(editable, tmp_path):
    with (tmp_path / "copy/sitecustomize.py").open("a") as hook:
        hook.write(
            "import sys\nif 'wbpr_bench.bench.process.worker' in sys.orig_argv:\n"
            "    open(resources.CUDA / 'grid.cuh', 'a').write('// edited')\n"
        )
    ended = spawn(tmp_path, *KERNEL)
    assert ended.status == 1 and "code changed" in ended.err


def test_a_program_that_changes_between_repeats_is_no_result(cli):
    write("g", SIX)
    code = "open(__file__, 'a').write('#'); print('flow 6')\n"
    script_solver(".", "own", code, command=[sys.executable, "own.py"])
    ended = cli("run", "g", "--solvers", "solvers.toml", "--variant", "own", "--repeats", 1)
    assert ended.status == 1 and "code changed" in ended.err


@pytest.mark.usefixtures("no_workers")
def test_a_file_that_a_program_writes_is_no_change_of_the_program(cli, table):
    code = "import sys; open('log', 'a').write('x'); print('flow', sys.stdin.read().split()[-1])"
    write("five", "p max 2 1\nn 1 s\nn 2 t\na 1 2 5\n")
    write("six", "p max 2 1\nn 1 s\nn 2 t\na 1 2 6\n")
    script_solver(".", "own", code, command=[sys.executable, "own.py", "log"])
    cli("run", "five", "six", "--solvers", "solvers.toml", "--variant", "own", *CPU).ok()
    assert [row["best_peer"] for row in table("peers")] == ["own", "own"]
