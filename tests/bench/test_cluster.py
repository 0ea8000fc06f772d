"""On a real `dask scheduler` and two `dask worker` processes, all on loopback."""

import json
import os
import subprocess
import sys

import pytest
from support.commands import CASES, alive, eventually, records, spawn

distributed = pytest.importorskip("distributed")
DASK = {"program": [sys.executable, "-P", "-m", "dask"], "stderr": subprocess.DEVNULL}
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def test_a_lost_workers_case_runs_again_and_records_come_home(gated, background, tmp_path):
    note = tmp_path / "scheduler.json"
    background("scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", note, **DASK)
    address = eventually(
        lambda: note.exists() and note.read_text().endswith("}") and json.loads(note.read_text())
    )["address"]
    workers = {}
    for node in ("a", "b"):
        (tmp_path / node).mkdir()
        options = {"cwd": tmp_path / node, "env": os.environ | {"NODE": node}}
        workers[node] = background(
            "worker", address, *LOOPBACK, "--nthreads", 2, "--no-nanny", **DASK, **options
        )
    with distributed.Client(address) as client:
        client.wait_for_workers(2)

    graphs = [tmp_path / f"g{i}" for i in range(3)]
    for graph in graphs:
        graph.write_bytes((CASES / "stranded-excess.max").read_bytes())
    command = (
        "run",
        *graphs,
        "--solvers",
        "solvers.toml",
        "--variant",
        "gated",
        "--repeats",
        1,
        "--scheduler",
        address,
    )
    sweep = background(*command)
    eventually(lambda: len(gated()) >= 2)
    assert sorted(run[2] for run in gated()) == [
        "a",
        "b",
    ]  # One case each, though both have two threads.
    workers["a"].kill()
    eventually(lambda: not any(alive(run[0]) for run in gated() if run[2] == "a"))
    (tmp_path / "go").touch()
    log = sweep.communicate()[1]
    assert sweep.returncode == 0, log
    assert [(r["graph"]["name"], r["status"]) for r in records(tmp_path)] == [
        (g.name, "ok") for g in graphs
    ]

    again = spawn(tmp_path, *command, "--variant", "adaptive").ok()
    assert again.err.count("reused") == 3 and len(records(tmp_path)) == 6
    assert not list((tmp_path / "b").glob("results"))


def test_a_bad_address_gets_one_line(cli):
    assert "cannot reach" in cli("run", "--scheduler", "nonesuch://127.0.0.1:1").refusal()
