import functools
import gc
import importlib.util
import json
import os
import shlex
import subprocess
import tempfile
import time
import types
from pathlib import Path

import pytest
from testkit.commands import PROGRAM, REAL_GRAPHS, ROOT, invoke, script_solver, spawn
from testkit.server import Server

from wbpr_bench.bench.process.worker import outcome_of


@pytest.fixture(scope="session", autouse=True)
def environment(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        # The host locks are in the temporary folder, and tests must not wait for each other.
        folder = str(tmp_path_factory.mktemp("tmp"))
        patch.setenv("TMPDIR", folder)
        patch.setattr(tempfile, "tempdir", folder)
        # The tests start hundreds of processes, and each would compile the package again.
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
        # All of pytest's processes share the compiled kernels, which are not kept for the user.
        own = tmp_path_factory.getbasetemp()
        shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
        patch.setenv("WBPR_CACHE_DIR", os.environ.get("WBPR_CACHE_DIR", str(shared / "kernels")))
        yield


@pytest.fixture(scope="module", autouse=True)
def frozen_heap():
    """`solve` collects garbage before it starts its clock. With every library that the tests have
    loaded, that would take far longer than the solve."""
    gc.freeze()


@pytest.fixture
def on_mock():
    """The environment of a process that has a mock GPU with these settings."""

    def variables(**gpu):
        return {
            "PYTHONPATH": f"{ROOT / 'tests/mock_driver'}:{ROOT / 'tests'}",
            "MOCK_GPU": json.dumps(gpu),
        }

    if not importlib.util.find_spec("cupy"):
        pytest.skip("CuPy is not installed")
    return variables


@pytest.fixture
def mocked(tmp_path, on_mock):
    """Runs the command line on a mock GPU."""

    def run(*arguments, gpu=None, env=None, **options):
        return spawn(tmp_path, *arguments, env=on_mock(**gpu or {}) | (env or {}), **options)

    return run


@pytest.fixture(scope="session")
def real_graphs():
    if REAL_GRAPHS is None:
        pytest.skip("WBPR_TEST_GRAPHS does not name the folder of real graphs")
    return REAL_GRAPHS


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return functools.partial(invoke, capsys)


@pytest.fixture
def no_pictures(monkeypatch):
    """For tests that read only a report's tables. Rendering its figures takes most of its time."""
    monkeypatch.setattr("wbpr_bench.report.page.encode", lambda figure, form: b"")


@pytest.fixture
def no_workers(monkeypatch):
    """Takes a sweep's turns in this process, for tests of what is stored. Starting a worker takes
    far longer than a small solve. Nothing then enforces a timeout or survives a crash."""

    def supervise(task, *_):
        messages = []
        messages.append(outcome_of(functools.partial(task, messages.append)))
        return [message for message in json.loads(json.dumps(messages)) if "solving" not in message]

    monkeypatch.setattr("wbpr_bench.bench.turn.supervise", supervise)


@pytest.fixture
def solve(cli):
    """`solve --json` on a file of this content, with options in one string."""

    def run(content, options="", *more, name="g"):
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return cli("solve", name, "--json", *shlex.split(options), *more)

    return run


@pytest.fixture
def waits(monkeypatch):
    """The seconds for which downloads would have slept."""
    slept = []
    clock = types.SimpleNamespace(sleep=slept.append, time=time.time)
    monkeypatch.setattr("wbpr_bench.datasets.download.transfer.time", clock)
    return slept


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Server() as running:
        yield running


# Says where it runs, then waits until the file `go` exists.
GATED = """
import os, pathlib, time
with open("started", "a") as log:
    print(os.getpid(), os.getppid(), os.environ.get("NODE"), file=log)
while not pathlib.Path("go").exists():
    time.sleep(0.02)
print("flow 6")
"""


@pytest.fixture
def gated(tmp_path):
    """Adds the solver `gated`. Returns a function that lists its runs as [pid, parent, node]."""
    script_solver(tmp_path, "gated", GATED)
    log = tmp_path / "started"
    log.touch()
    return lambda: [line.split() for line in log.read_text().splitlines()]


@pytest.fixture
def background(tmp_path):
    """Starts commands in tmp_path, and kills what is left of them afterwards."""
    processes = []

    def start(*arguments, program=PROGRAM, **options):
        options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "text": True} | options
        processes.append(subprocess.Popen([*program, *map(str, arguments)], **options))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()
