"""A sweep's bookkeeping: it loads graphs, stores each turn's outcome and tells the user.

The schedule chooses the turns, and a runner (`local` or `cluster`) takes them.
"""

from __future__ import annotations

import math
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

from wbpr_bench.bench import forecast, summaries
from wbpr_bench.bench.process.locks import AbandonedError, HostLocks
from wbpr_bench.bench.schedule import Input, Job, Schedule
from wbpr_bench.datasets.catalogue import Graph
from wbpr_bench.datasets.facts import GraphFacts
from wbpr_bench.datasets.failures import Failures
from wbpr_bench.datasets.library import Loaded
from wbpr_bench.datasets.published import published_beside
from wbpr_bench.errors import InputError
from wbpr_bench.network import Problem, fingerprint
from wbpr_bench.records.record import Case, Record
from wbpr_bench.records.store import Store
from wbpr_bench.scaling.long_decimals import fit_63_bits
from wbpr_bench.support.progress import CaseCount, Display

_NO_TIME = "it did not fit in the budget; run again, or with a larger --budget, to carry on"
# A record needs its graph's fingerprint. So a graph that should load within _BRIEF_LOAD seconds is
# loaded even if none of its cases fits, until _LOADING_GRACE seconds after the last turn must end.
_BRIEF_LOAD, _LOADING_GRACE = 1, 3
_LONG_TURN = 10  # Seconds. A turn that takes longer gets a line though its case is not finished.


class Sweep:
    def __init__(
        self,
        schedule: Schedule,
        load: Callable[[Graph], Loaded],
        results: Path,
        force: bool,
        display: Display,
        count: CaseCount,
    ) -> None:
        self.schedule, self.force, self.say = schedule, force, display.say
        self._load, self._results, self._count = load, results, count
        self._failures = Failures(display.say)
        self._in_memory: dict[Input, Problem] = {}  # It never holds more than one.
        self._facts: dict[Input, GraphFacts] = {}
        self._notes: dict[Input, dict[str, Any]] = {}  # Fields for each of the graph's records.
        self._counted: dict[Job, Record] = {}
        self._compared: set[Input] = set()  # With their published values.

    def store(self, job: Job) -> Store:
        return Store(self._results, windows=job.request.window)

    def start(self, device: str, workers: int) -> None:
        """Makes the forecasts, for kernels on this device, and says what to expect."""
        schedule = self.schedule
        schedule.device, schedule.workers = device, workers
        if device == "sim":
            for line in forecast.announcement([(j.input.graph, j.request) for j in schedule.jobs]):
                self.say(line)
        for each in schedule.inputs:
            if each.size is None:
                self.facts(each)
            schedule.update_forecasts(each)
        if expectation := summaries.expectation(schedule):
            self.say(expectation)

    def facts(self, each: Input) -> GraphFacts | None:
        """Loads the graph if it has never been loaded. None means that its cases are dropped."""
        if each not in self._facts:
            self.problem(each)
        return self._facts.get(each)

    def problem(self, each: Input) -> Problem | None:
        """The graph's arrays. None means that they cannot be had, and its cases are dropped."""
        if each not in self._in_memory:
            self._in_memory.clear()
            try:
                with _time_limit(self._loading_time(each)), HostLocks(say=self.say).shared():
                    loaded = self._failures.attempt(lambda _: self._load_again(each), each.graph)
            except AbandonedError:
                loaded = None
                if any(not job.record or job.record.turns_left for job in each.jobs):
                    self.say(f"{each.graph.name}: skipped: {_NO_TIME}")
            if loaded is None:
                self._drop(each)
                return None
            self._in_memory[each] = loaded.problem
            if each not in self._facts:
                self._introduce(each, loaded)
        return self._in_memory[each]

    def _loading_time(self, each: Input) -> float:
        fits = any(self.schedule.allowance(job) for job in each.jobs if job.state != "done")
        return self.schedule.left(_LOADING_GRACE) if fits or each.loading <= _BRIEF_LOAD else 0

    def _load_again(self, each: Input) -> Loaded:
        """Loads the graph, and checks that it is the same as the last time."""
        loaded = _fit(self._load(each.graph))
        if self._facts.get(each, loaded.facts) != loaded.facts:
            raise InputError(f"{each.graph.name} changed during the sweep; run again")
        return loaded

    def _introduce(self, each: Input, loaded: Loaded) -> None:
        self._facts[each] = loaded.facts
        self._notes[each] = loaded.notes | {"load_ms": loaded.load_ms}
        each.size, each.is_cached = forecast.Size.of(loaded.facts), True
        self.schedule.update_forecasts(each)
        if each.graph.file and (reading := loaded.problem.reading):
            for line in reading.lines(each.graph.file):
                self.say(line)

    def _drop(self, each: Input) -> None:
        for job in each.jobs:
            if job.state == "waiting":
                job.state = "done"
                if job.record and job.ran:
                    self._finish(job, job.record)
                else:
                    self._count.skip(1)

    def resume(self, job: Job, case: Case) -> Record | None:
        """Returns the record that the case's next turn should add to.

        If the case needs no turn, or the budget allows it none, finishes it and returns None.
        """
        if not self.force:
            job.record = self.store(job).reusable(case)  # Another sweep may have added to it.
            self.schedule.update_forecasts(job.input)
        record = job.record
        if record is None or record.turns_left:
            if not case.too_slow and self.schedule.allowance(job):
                return record or Record.started_now(case, "ok", "")
            record = record or self.store(job).reusable(case)
        if record is None:
            reason = case.too_slow or _NO_TIME
            record = Record.started_now(replace(case, too_slow=reason), "skipped", reason)
            job.ran = True
        self._finish(job, self._save(job, record))
        return None

    def end_turn(self, job: Job, record: Record | None, seconds: float) -> None:
        """`record` is None if the turn used up its allowance."""
        self.schedule.observe(job, seconds, finished=record is not None)
        job.state = "waiting"
        if record is None:
            return
        job.ran = True
        record = self._save(job, record)
        if not record.turns_left:
            self._finish(job, record)
        elif seconds > _LONG_TURN:
            self.say(f"{summaries.outcome(record, job.request)}; more to come")

    def _save(self, job: Job, record: Record) -> Record:
        job.record = replace(record, **self._notes[job.input])
        if record.load_ms is not None:  # A reused record keeps the time of its own load.
            job.record = replace(job.record, load_ms=record.load_ms)
        if objection := self._check_published(job.input, record.value):
            job.record = replace(job.record, warnings=[*job.record.warnings, objection])
        self.store(job).mark_current(job.record)
        return job.record

    def _check_published(self, each: Input, value: str | None) -> str | None:
        """Says once how a value compares with a published one. Returns a warning if they differ."""
        published = published_beside(each.graph.file, each.graph.options)
        if not published or value is None:
            return None
        verdict, matches = published.verdict(value), published.matches(value)
        if each not in self._compared:
            self._compared.add(each)
            self.say(f"{'' if matches else 'warning: '}{each.graph.name}: {verdict}")
        return None if matches else verdict

    def _finish(self, job: Job, record: Record) -> None:
        job.state = "done"
        line = summaries.outcome(record, job.request) + ("" if job.ran else ", reused")
        if job in self._counted:  # A cluster ran it again, on workers of another kind.
            self.say(line)
        else:
            solved = job.ran and not record.too_slow
            eta = min(self.schedule.needed(), self.schedule.left()) if solved else 0
            self._count.finish(line, eta)
        self._counted[job] = record

    @property
    def records(self) -> list[Record]:
        """Those of the finished cases, new or reused."""
        return list(self._counted.values())

    def close(self) -> int:
        """Gives the last warnings, and returns the exit status."""
        for line in summaries.warnings([r for job, r in self._counted.items() if job.ran]):
            self.say(line)
        return max(self._failures.status, int(any(r.failed for r in self.records)))


def _fit(loaded: Loaded) -> Loaded:
    problem, rounded = fit_63_bits(loaded.problem)
    facts = loaded.facts | {"fingerprint": fingerprint(problem)} if rounded else loaded.facts
    return replace(loaded, problem=problem, facts=facts)


@contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    """Raises AbandonedError inside the block once it has run for this long."""

    def give_up(*_: object) -> NoReturn:
        raise AbandonedError

    if not seconds:
        give_up()
    if math.isinf(seconds):
        yield
        return
    earlier = signal.signal(signal.SIGALRM, give_up)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, earlier)
