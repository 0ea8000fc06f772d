"""Progress on standard error: bars on a terminal, and plain lines anywhere else."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn

from wbpr_bench.support.escaping import as_typed, one_line


class CaseCount:
    """Counts finished cases."""

    def __init__(self, total: int, show: Callable[[int, str, str], None]) -> None:
        self._total, self._show, self._done = total, show, 0

    def skip(self, cases: int) -> None:
        self._done += cases

    def finish(self, outcome: str, seconds_left: float) -> None:
        """With 0 seconds left, no ETA is shown."""
        self._done += 1
        eta = f"ETA {timedelta(seconds=round(seconds_left))}"
        self._show(self._done, outcome, eta if seconds_left and self._done < self._total else "")


class Display:
    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._bars = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TextColumn("{task.fields[note]}", markup=False),
            console=Console(stderr=True),
            transient=True,
            refresh_per_second=2,  # Drawing competes with the solver that is being timed.
            disable=not self._live,
        )

    def say(self, text: str) -> None:
        self._bars.console.out(as_typed(text), highlight=False)

    @contextmanager
    def transfer(self, name: str) -> Iterator[Callable[[int, int | None], None]]:
        """Yields a function that takes the bytes so far and in all."""
        next_line = time.monotonic() + 10

        def update(size: int, total: int | None) -> None:
            nonlocal next_line
            note = f"{size / 1e6:,.1f}" + (f" of {total / 1e6:,.1f} MB" if total else " MB")
            self._bars.update(task, completed=size, total=total, note=note)
            if not self._live and time.monotonic() > next_line:
                next_line += 10
                self.say(f"{name}: {note}")

        with self._bar(name, None) as task:
            yield update

    @contextmanager
    def cases(self, total: int) -> Iterator[CaseCount]:
        with self._bar("cases", total) as task:

            def show(done: int, outcome: str, eta: str) -> None:
                self._bars.update(task, completed=done, note=f"{done}/{total} {eta}")
                suffix = f"  ({eta})" if eta and not self._live else ""
                self.say(f"[{done}/{total}] {outcome}{suffix}")

            yield CaseCount(total, show)

    @contextmanager
    def _bar(self, name: str, total: int | None) -> Iterator[TaskID]:
        task = self._bars.add_task(one_line(name), total=total, note="")
        self._bars.start()
        try:
            yield task
        finally:
            self._bars.remove_task(task)
            if self._live and not self._bars.tasks:
                self._bars.stop()
