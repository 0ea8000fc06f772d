import subprocess

import pytest
from support.commands import PROGRAM, script_solver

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
