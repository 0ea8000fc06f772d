"""Running the command line, and reading what it leaves."""

import csv
import json
import os
import re
import shlex
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
_NAMED = os.environ.get("WBPR_TEST_GRAPHS")
REAL_GRAPHS = Path(_NAMED).resolve() if _NAMED else None
PROGRAM = [sys.executable, "-P", "-m", "wbpr_bench"]


@dataclass
class Ended:
    status: int
    out: str
    err: str

    def ok(self):
        assert self.status == 0, self.err
        return self

    def refusal(self, status=2):
        """The message, having checked that it is one line and all that was printed."""
        assert (self.status, self.out, self.messages.count("\n")) == (status, "", 1), self
        return self.messages

    @property
    def messages(self):
        """Standard error, without the notice that depends on what the cache held."""
        return re.sub(r"(?m)^compiling kernels.*\n", "", self.err)

    @property
    def facts(self):
        return json.loads(self.ok().out)

    @property
    def value(self):
        return json.loads(self.ok().out, parse_float=str, parse_int=str)["value"]


def slow_except(quick, values):
    """Parameters of which only those in `quick` run in `make test`."""
    assert set(quick) <= set(values)
    return [pytest.param(v, marks=() if v in quick else pytest.mark.slow) for v in values]


def advice(message):
    """The options after each `pass` of a refusal or a warning."""
    choices = re.findall(r"(?:pass|\bor) (--.*?)(?=;| or --|$)", message.strip())
    return list(map(shlex.split, choices))


def invoke(capsys, *arguments):
    from wbpr_bench.cli import main

    with pytest.raises(SystemExit) as ended:
        main(list(map(str, arguments)))
    return Ended(ended.value.code, *capsys.readouterr())


def spawn(folder, *arguments, env=None, program=PROGRAM):
    """In a process of its own."""
    command = [*program, *map(str, arguments)]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | (env or {}), capture_output=True, text=True
    )
    return Ended(done.returncode, done.stdout, done.stderr)


def records(folder="."):
    return [
        json.loads(path.read_text())
        for path in sorted(Path(folder, "results/records").glob("*.json"))
    ]


def read_csv(path, **options):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, **options))


def eventually(condition):
    """Waits for another process. The limit only keeps a broken test from hanging."""
    for _ in range(2400):
        if result := condition():
            return result
        time.sleep(0.05)
    raise AssertionError("the condition never held")


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def script_solver(folder, name, code, **keys):
    """A [solvers] table whose program is this Python code, which must print `flow N`."""
    Path(folder, f"{name}.py").write_text(code)
    table = {"command": [sys.executable, f"{name}.py", "{file}"], "value": r"flow (\S+)", **keys}
    lines = [f"[solvers.{name}]", *(f"{key} = {json.dumps(value)}" for key, value in table.items())]
    with Path(folder, "solvers.toml").open("a") as file:
        file.write("\n".join(lines) + "\n")
