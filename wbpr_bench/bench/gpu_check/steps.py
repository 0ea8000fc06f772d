"""The steps of `make gpu-check`. Each runs commands that a user could type, and judges them."""

from __future__ import annotations

import json
import os
import shutil
import sys
import time
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from wbpr_bench.bench.gpu_check import sanitized
from wbpr_bench.bench.gpu_check.evidence import Evidence
from wbpr_bench.solvers.registry import OURS, SOLVERS

_PYTHON = (sys.executable, "-P", "-m")
_PROGRAM = (*_PYTHON, "wbpr_bench")
_SUITE = "builtin:gpu-check"
# compute-sanitizer's tools, each with its launch. racecheck looks only within a block, and would
# take minutes on a whole grid.
_TOOLS = {
    "memcheck": "default",
    "initcheck": "default",
    "synccheck": "default",
    "racecheck": "2x256",
}
_REPEATS, _TIMEOUT = 3, 5  # The timeout is in seconds, for each solve.

# How the time is divided. A share is of what is left when the step starts.
_REPORT_SECONDS = 25
_SANITIZER_SHARE, _OWN_GRAPHS_SHARE = 0.25, 0.4
_SECONDS_A_GRAPH = 15  # About what one solve by every solver takes, mostly to start processes.


class Outcome(NamedTuple):
    verdict: Literal["ok", "skipped", "FAILED"]
    detail: str


_OUT_OF_TIME = Outcome("FAILED", "the time ran out; give a larger BUDGET")


class GpuCheck:
    def __init__(
        self, evidence: Evidence, seconds: float, files: Sequence[Path], say: Callable[[str], None]
    ) -> None:
        """It ends within `seconds` from now. `files` are the user's graphs."""
        self._evidence, self._files, self._say = evidence, files, say
        self._deadline = time.monotonic() + seconds - _REPORT_SECONDS
        self._has_gpu = False
        self.outcomes: dict[str, Outcome] = {}

    def run(self) -> None:
        """A step that fails does not stop the others, unless no GPU can be used."""
        self._take("doctor", self._doctor)
        if not self._has_gpu:
            return
        try:
            self._take("sanitizer", self._sanitizer)
            if self._files:
                self._take("your graphs", self._race_own_graphs)
            self._take("generated graphs", self._race_generated_graphs)
        finally:
            if self._evidence.records:
                self._take("report", self._report)

    @property
    def passed(self) -> bool:
        """Only a check that reached its last step can pass."""
        verdicts = [outcome.verdict for outcome in self.outcomes.values()]
        return "report" in self.outcomes and "FAILED" not in verdicts

    def summary(self) -> str:
        lines = [f"{step:18}{o.verdict}: {o.detail}" for step, o in self.outcomes.items()]
        return "\n".join([*lines, f"gpu-check {'passed' if self.passed else 'FAILED'}", ""])

    def _take(self, name: str, step: Callable[[], Outcome]) -> None:
        """Packs the archive before and after the step, so that even a kill leaves one."""
        self._say(f"== {name}")
        self._note(name, outcome := Outcome("FAILED", "it was interrupted"))
        try:
            outcome = step()
        finally:
            self._note(name, outcome)

    def _note(self, step: str, outcome: Outcome) -> None:
        self.outcomes[step] = outcome
        self._evidence.write("summary.txt", self.summary())
        self._evidence.pack()

    def _left(self) -> float:
        return max(0, self._deadline - time.monotonic())

    def _doctor(self) -> Outcome:
        command = [*_PROGRAM, "doctor", "--full", "--device", "cuda", "--json"]
        status = self._evidence.call("doctor", command, self._left(), output="doctor.json")
        if status is None:
            return _OUT_OF_TIME
        try:
            found = json.loads((self._evidence.folder / "doctor.json").read_bytes())
        except ValueError:
            return Outcome("FAILED", f"it exited with {status}; see logs/doctor.txt")
        gpu = found["software"]["gpu"]
        self._has_gpu = found["has_gpu"]
        if not self._has_gpu:
            return Outcome("FAILED", gpu)
        if found["ok"]:
            return Outcome("ok", f"all {len(found['kernels'])} entry points are right on {gpu}")
        failed = [name for name, text in found["tests"].items() if text.startswith("FAILED")]
        return Outcome("FAILED", f"{', '.join(failed) or 'some kernels'}; see doctor.json")

    def _sanitizer(self) -> Outcome:
        if not (sanitizer := shutil.which("compute-sanitizer")):
            return Outcome("skipped", "compute-sanitizer is not on the PATH")
        end = time.monotonic() + _SANITIZER_SHARE * self._left()

        def watch(log: str, tool: str, *shape: str) -> int | None:
            options = ["--tool", tool, "--error-exitcode", "1", "--print-limit", "10"]
            command = [sanitizer, *options, *_PYTHON, sanitized.__name__, *shape]
            return self._evidence.call(log, command, max(0, end - time.monotonic()))

        if watch("sanitizer", "memcheck") not in (0, None):
            return Outcome("skipped", "it does not work on this machine; see logs/sanitizer.txt")
        statuses = {tool: watch(tool, tool, shape) for tool, shape in _TOOLS.items()}
        if logs := [f"logs/{tool}.txt" for tool, status in statuses.items() if status]:
            return Outcome("FAILED", f"see {', '.join(logs)}")
        clean = [tool for tool, status in statuses.items() if status == 0]
        if not clean:
            return Outcome("skipped", "there was no time for it; give a larger BUDGET")
        late = ", ".join(tool for tool in _TOOLS if tool not in clean)
        note = f"; there was no time for {late}" if late else ""
        return Outcome("ok", f"no fault under {', '.join(clean)}{note}")

    def _race_own_graphs(self) -> Outcome:
        """If the time cannot cover all the files, the largest tell most about a GPU."""
        end = time.monotonic() + _OWN_GRAPHS_SHARE * self._left()
        chosen: list[str] = []
        unread: list[str] = []
        late: list[str] = []
        for file in sorted(self._files, key=lambda file: file.stat().st_size, reverse=True):
            spare = end - time.monotonic() - _SECONDS_A_GRAPH * len(chosen)
            status = None
            if spare > (_SECONDS_A_GRAPH if chosen else 0):  # The race then finds it in the cache.
                status = self._evidence.call("own", [*_PROGRAM, "fetch", str(file)], spare / 2)
            (late if status is None else unread if status else chosen).append(str(file))
        self._evidence.log("own", "".join(f"{file}: there was no time for it\n" for file in late))
        left_out = [(len(unread), "could not be read"), (len(late), "did not fit in the time")]
        notes = [f"files that {why}: {count}" for count, why in left_out if count]
        if not chosen:
            return Outcome("FAILED", "; ".join(["nothing was raced", *notes, "see logs/own.txt"]))
        verdict, detail = self._race("own", chosen, end - time.monotonic())
        return Outcome(verdict, "; ".join([detail, *notes]))

    def _race_generated_graphs(self) -> Outcome:
        return self._race("generated", ["--suite", _SUITE], self._left())

    def _race(self, name: str, graphs: list[str], seconds: float) -> Outcome:
        """It passes if no case fails, and each of our solvers gets at least one certified time."""
        if seconds < 1:
            return _OUT_OF_TIME
        command = [*_PROGRAM, "run", *graphs, "--device", "cuda", "--results-dir", name]
        command += [f"--repeats={_REPEATS}", f"--timeout={_TIMEOUT}", f"--budget={seconds:.0f}"]
        for variant, solver in SOLVERS.items():
            if not solver.missing_packages:
                command += ["--variant", variant]
        try:
            status = self._evidence.call(name, command, seconds, output=os.devnull)
        finally:
            records = self._evidence.adopt_records(self._evidence.scratch / name)

        log = f"see logs/{name}.txt"
        if failed := sorted({record.variant for record in records if record.failed}):
            return Outcome("FAILED", f"{', '.join(failed)} crashed or gave a wrong answer; {log}")
        solved = [record for record in records if record.status == "ok"]
        if untimed := [v for v in OURS if all(record.variant != v for record in solved)]:
            return Outcome("FAILED", f"{', '.join(untimed)} finished no graph; {log}")
        if status:
            return Outcome("FAILED", f"`run` exited with {status}; {log}")
        counts = Counter("certified" if r.status == "ok" else r.status for r in records)
        cases = ", ".join(f"{count} {word}" for word, count in counts.most_common())
        arcs = max(record.graph["arcs"] for record in solved if record.device == "cuda")
        return Outcome("ok", f"cases: {cases}; the GPU solved graphs of up to {arcs:,} arcs")

    def _report(self) -> Outcome:
        command = [*_PROGRAM, "report", "--results-dir", self._evidence.folder.name]
        status = self._evidence.call("report", command, self._left() + _REPORT_SECONDS, os.devnull)
        if status is None:
            return _OUT_OF_TIME
        if status:
            return Outcome("FAILED", "see logs/report.txt")
        return Outcome("ok", "report/index.html")
