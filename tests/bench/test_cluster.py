"""On a real `dask scheduler` and two `dask worker` processes, all on loopback."""

import json
import os
import shutil
import signal
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from testkit.commands import CASES, alive, eventually, read_csv, records, script_solver, spawn

distributed = pytest.importorskip("distributed")
DASK = {"program": [sys.executable, "-P", "-m", "dask"], "stderr": subprocess.DEVNULL}
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
OWN = ("--solvers", "solvers.toml", "--repeats", 1)


@pytest.fixture
def cluster(background, tmp_path):
    """Starts the workers a and b, each with an environment, and gives a sweep of three graphs."""

    def start(a=None, b=None, one_host=False, flags=("--no-nanny",)):
        note = tmp_path / "scheduler.json"
        scheduler = background(
            "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", note, **DASK
        )
        eventually(lambda: note.exists() and note.read_text().endswith("}"))
        address = json.loads(note.read_text())["address"]
        workers = {}
        for node, extra in {"a": a, "b": b}.items():
            (tmp_path / node).mkdir()
            # With a temporary folder of its own, a worker shares no lock, as on another host.
            env = os.environ | {"NODE": node} | ({} if one_host else {"TMPDIR": tmp_path / node})
            options = {"cwd": tmp_path / node, "env": env | (extra or {}), **DASK}
            workers[node] = background(
                "worker", address, *LOOPBACK, "--nthreads", 2, *flags, **options
            )
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        graphs = [tmp_path / f"g{i}" for i in range(3)]
        for graph in graphs:
            graph.write_bytes((CASES / "stranded-excess.max").read_bytes())
        return SimpleNamespace(
            scheduler=scheduler, workers=workers, run=("run", *graphs, "--scheduler", address)
        )

    return start


@pytest.mark.slow
def test_a_lost_workers_case_runs_again_and_records_come_home(cluster, gated, background, tmp_path):
    dask = cluster()
    command = (*dask.run, *OWN, "--variant", "gated")
    sweep = background(*command)
    eventually(lambda: len(gated()) >= 2)
    assert sorted(run[2] for run in gated()) == ["a", "b"]  # One case each, with two threads.
    dask.workers["a"].kill()
    eventually(lambda: not any(alive(run[0]) for run in gated() if run[2] == "a"))
    (tmp_path / "go").touch()
    log = sweep.communicate()[1]
    assert sweep.returncode == 0, log
    assert [(r["graph"]["name"], r["status"]) for r in records(tmp_path)] == [
        (f"g{i}", "ok") for i in range(3)
    ]

    again = spawn(tmp_path, *command, "--variant", "adaptive").ok()
    assert again.err.count("reused") == 3 and len(records(tmp_path)) == 6
    assert not list((tmp_path / "b").glob("results"))


@pytest.mark.slow
def test_workers_get_a_users_files_from_the_sweep(cluster, gated, background, tmp_path):
    """The originals are deleted once the sweep has begun, as if the workers could not see them."""
    dask, own = cluster(), tmp_path / "own"
    spawn(tmp_path, "new", "own/mine.cu").ok()
    (own / "helper.py").write_text("VALUE = 6")
    (own / "f.py").write_text("def solve(*problem):\n    import helper\n    return helper.VALUE")
    variants = ("--variant=gated", "--variant=own/mine.cu", "--variant=own/f.py", "--launch=1x32")
    sweep = background(*dask.run, *OWN, *variants)
    eventually(gated)
    shutil.rmtree(own)
    (tmp_path / "go").touch()
    log = sweep.communicate()[1]
    assert [r["status"] for r in records(tmp_path)] == ["ok"] * 9, log


@pytest.mark.slow
def test_unlike_workers_never_split_a_graph(cluster, on_mock, tmp_path):
    dask = cluster(a=on_mock(devices=0), b=on_mock(exclusive=str(tmp_path / "contexts")))
    command = (*dask.run, "--repeats", 1, "--launch", "1x64", "--variant", "tc-rcsr")
    spawn(tmp_path, *command).ok()
    again = spawn(tmp_path, *command, "--variant", "vc-rcsr", "--variant", "cpu").ok()
    assert again.err.count("reused") == 3
    spawn(tmp_path, "report").ok()
    rows = [r for r in read_csv(tmp_path / "results/report/table1.csv") if r["value"]]
    assert len(rows) == 3 and all(row["speedup_rcsr"] and row["cpu_ms"] for row in rows)
    assert {row["device"] for row in rows} == {"cuda", "sim"}
    assert set((tmp_path / "contexts").read_text().split()) == {"worker.py"}


@pytest.mark.slow
def test_a_graph_whose_kind_of_worker_is_lost_starts_over(
    cluster, gated, background, on_mock, tmp_path
):
    dask = cluster(a=on_mock(name="A"), b=on_mock(name="B"))
    sweep = background(*dask.run, *OWN, "--variant", "tc-rcsr", "--variant", "gated")
    eventually(lambda: len(gated()) >= 2)
    dask.workers["a"].kill()
    eventually(lambda: not any(alive(run[0]) for run in gated() if run[2] == "a"))
    (tmp_path / "go").touch()
    log = sweep.communicate()[1]
    assert sweep.returncode == 0 and "starting over" in log and "[6/6]" in log and "[7/" not in log
    on_b = [r["graph"]["name"] for r in records(tmp_path) if r["gpu"] and "B" in r["gpu"]["gpu"]]
    assert on_b == ["g0", "g1", "g2"]


@pytest.mark.slow
def test_workers_on_one_host_time_one_case_at_a_time(cluster, tmp_path):
    alone = "import os, time; os.mkdir('busy'); time.sleep(0.5); os.rmdir('busy'); print('flow 6')"
    script_solver(tmp_path, "one", alone)
    script_solver(tmp_path, "other", alone)
    spawn(
        tmp_path, *cluster(one_host=True).run, *OWN, "--variant", "one", "--variant", "other"
    ).ok()
    assert [record["status"] for record in records(tmp_path)] == ["ok"] * 6


@pytest.mark.slow
def test_a_lost_scheduler_ends_the_sweep_with_its_cause(cluster, gated, background):
    dask = cluster()
    sweep = background(*dask.run, *OWN, "--variant", "gated")
    eventually(lambda: len(gated()) >= 2)
    dask.scheduler.kill()
    log = sweep.communicate()[1]
    assert "lost the scheduler" in log and "Traceback" not in log and sweep.returncode == 1, log


@pytest.mark.slow
def test_a_graph_larger_than_a_workers_memory_limit_is_solved(cluster, tmp_path):
    """The limit is enforced by the nanny, which would kill a worker that held the graph twice."""
    dask = cluster(flags=("--memory-limit", "300MB"))
    arcs = np.arange(20_000_000, dtype=np.int32)
    np.savez(
        tmp_path / "large.npz", tails=arcs % 2, heads=arcs % 2 + 1, capacities=np.ones_like(arcs)
    )
    terminals = ("--source", 0, "--sink", 2)
    spawn(
        tmp_path, "run", "large.npz", *dask.run[-2:], *terminals, "--variant", "cpu", "--repeats", 2
    ).ok()
    (record,) = records(tmp_path)
    assert (record["value"], len(record["samples"])) == ("10000000", 2)


@pytest.mark.slow
def test_a_case_sees_the_same_environment_under_a_nanny(cluster, tmp_path):
    code = "import json, os; json.dump(dict(os.environ), open('env', 'w')); print('flow 6')"
    script_solver(tmp_path, "own", code)

    def seen(*command):
        spawn(tmp_path, *command, *OWN, "--variant", "own", "--force").ok()
        return json.loads((tmp_path / "env").read_text()) | {"TMPDIR": "", "NODE": ""}

    dask = cluster(flags=())
    assert seen(*dask.run) == seen(*dask.run[:2])


@pytest.mark.slow
def test_a_budget_holds_on_a_cluster(cluster, gated, tmp_path):
    spawn(tmp_path, *cluster().run, *OWN, "--variant", "gated", "--budget", "5s").ok()
    assert [record["status"] for record in records(tmp_path)] == ["skipped"] * 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "fault, awaited",
    [
        ("no worker", "a worker to join"),
        ("frozen workers", "no result"),
        ("frozen scheduler", "scheduler"),
    ],
)
def test_a_budget_holds_when_the_cluster_fails(cluster, gated, background, fault, awaited):
    """A sweep that went on waiting would never end, since nothing mends the cluster."""
    dask = cluster()
    sweep = background(*dask.run, *OWN, "--variant", "gated", "--budget", "12s")
    eventually(gated)
    for process in [dask.scheduler] if "scheduler" in fault else dask.workers.values():
        process.send_signal(signal.SIGSTOP if "frozen" in fault else signal.SIGKILL)
    log = sweep.communicate(timeout=120)[1]
    assert sweep.returncode == 0 and "Traceback" not in log and awaited in log, log
    assert log.count("skipped") == 3, log


@pytest.mark.slow
def test_a_worker_says_that_it_is_waiting_for_a_lock(cluster, gated, background, tmp_path):
    dask = cluster(one_host=True)
    background(*dask.run[:2], *OWN, "--variant", "gated", "--results-dir", "other")
    eventually(gated)
    log = spawn(tmp_path, *dask.run, "--variant", "cpu", "--budget", "4s").ok().err
    assert "waiting for another wbpr-bench process on this machine" in log


def test_a_bad_address_gets_one_line(cli):
    assert "cannot reach" in cli("run", "--scheduler", "nonesuch://127.0.0.1:1").refusal()
