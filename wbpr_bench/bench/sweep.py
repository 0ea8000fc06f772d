"""A sweep's bookkeeping: it loads graphs, stores each turn's outcome and tells the user.

The schedule chooses the turns, and a runner (`local` or `cluster`) takes them.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from wbpr_bench.bench import forecast, summaries
from wbpr_bench.bench.process.deadline import time_limit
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
from wbpr_bench.records.store import Store, note_unloaded
from wbpr_bench.scaling.long_decimals import fit_63_bits
from wbpr_bench.support.progress import CaseCount, Display

_NO_TIME = "it did not fit in the budget; run again, or with a larger --budget, to carry on"
# Seconds past the deadline that may be spent on recording skipped cases. Such a record needs its
# graph loaded and its machine described. A graph that would take longer to load gets no record.
GRACE = 1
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
        self._last_notice = ""

    def store(self, job: Job) -> Store:
        return Store(self._results, windows=job.request.window)

    def reusable(self, job: Job, case: Case) -> Record | None:
        record = self.store(job).reusable(case)
        return record and record.wanting_trace(job.request.trace)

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
                with (
                    self.locks(self.schedule.left()).shared(),
                    time_limit(self._loading_time(each)),
                ):
                    loaded = self._failures.attempt(lambda _: self._load_again(each), each.graph)
            except AbandonedError:
                self.give_up(each)
                return None
            note_unloaded(self._results, each.graph.name, self._failures.reason)
            if loaded is None:
                self._drop(each)
                return None
            self._in_memory[each] = loaded.problem
            if each not in self._facts:
                self._introduce(each, loaded)
        return self._in_memory[each]

    def locks(self, seconds: float) -> HostLocks:
        """For waits and turns that must end this many seconds from now."""
        deadline = time.monotonic() + seconds
        return HostLocks(lambda: time.monotonic() < deadline, self.notice)

    def notice(self, line: str) -> None:
        """Says a line unless it was the last notice. One wait can hold up hundreds of cases."""
        if line != self._last_notice:
            self.say(line)
        self._last_notice = line

    def give_up(self, each: Input) -> None:
        """Drops a graph's waiting cases for lack of time, with no new records."""
        waiting = [job.record for job in each.jobs if job.state == "waiting"]
        if any(not record or record.turns_left for record in waiting):
            self.say(f"{each.graph.name}: skipped: {_NO_TIME}")
        elif waiting:
            self.say(f"{each.graph.name}: no time to check its records, which still stand")
        self._drop(each)

    def _loading_time(self, each: Input) -> float:
        fits = any(self.schedule.allowance(job) for job in each.jobs if job.state != "done")
        return self.schedule.left(GRACE) if fits or each.loading <= GRACE else 0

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
            job.record = self.reusable(job, case)  # Another sweep may have added to it.
            self.schedule.update_forecasts(job.input)
        record = job.record
        if record is None or record.turns_left:
            if not case.too_slow and self.schedule.allowance(job):
                return record or Record.started_now(case, "ok", "").wanting_trace(job.request.trace)
            record = record or self.store(job).reusable(case)
        if record is None:
            reason = case.too_slow or _NO_TIME
            record = Record.started_now(replace(case, too_slow=reason), "skipped", reason)
            job.ran = True
        self._finish(job, self._save(job, record))
        return None

    def postpone(self, job: Job, case: Case) -> None:
        """For a case that could not start, because another process held a lock that it needs."""
        job.state, job.postponed = "waiting", job.postponed + 1
        if not self.schedule.allowance(job):
            # Nothing is stored, because that process may be writing this very record.
            record = job.record if job.ran else self.store(job).reusable(case)
            job.ran = job.ran or record is None
            self._finish(job, record or Record.started_now(case, "skipped", _NO_TIME))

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
            self.say(f"{self._outcome(job, record)}; more to come")

    def _outcome(self, job: Job, record: Record) -> str:
        names = [each.graph.name for each in self.schedule.inputs]
        return summaries.outcome(record, job.request, names.count(job.input.graph.name) > 1)

    def _save(self, job: Job, record: Record) -> Record:
        job.record = replace(record, **self._notes[job.input])
        if record.load_ms is not None:  # A reused record keeps the time of its own load.
            job.record = replace(job.record, load_ms=record.load_ms)
        if objection := self._check_published(job.input, record.value):
            job.record = replace(job.record, warnings=[*job.record.warnings, objection])
        if not self._has_better(job, job.record):
            self.store(job).mark_current(job.record)
        return job.record

    def _has_better(self, job: Job, record: Record) -> bool:
        """Whether --force is redoing a stored answer, and has less to show than that."""
        stored = self.store(job).reusable(record.as_case()) if self.force and job.ran else None
        if stored is None or stored.status != "ok":
            return False
        return record.status in ("timeout", "oom") or record.is_less_than(stored)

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
        line = self._outcome(job, record)
        if not job.ran:
            line += ", from before: there was no time to run it again" if self.force else ", reused"
        elif self._has_better(job, record):
            line += "; the earlier record has more, and is kept"
        if job in self._counted:  # A cluster ran it again, on workers of another kind.
            self.say(line)
        else:
            solved = job.ran and not record.too_slow
            eta = min(self.schedule.needed(), self.schedule.left()) if solved else 0
            self._count.finish(line, eta)
        for frame in (record.traceback or "").splitlines():
            self.say(f"    {frame}")
        self._counted[job] = record

    @property
    def records(self) -> list[Record]:
        """Those of the finished cases, new or reused, in the order in which they were asked for."""
        return [self._counted[job] for job in self.schedule.jobs if job in self._counted]

    @property
    def has_reused(self) -> bool:
        """Whether some case was not run, because it had a result already."""
        unrun = (record for job, record in self._counted.items() if not job.ran)
        return not self.force and any(not record.too_slow for record in unrun)

    def close(self) -> int:
        """Gives the last warnings, and returns the exit status."""
        for line in summaries.warnings([r for job, r in self._counted.items() if job.ran]):
            self.say(line)
        return max(self._failures.status, int(any(r.failed for r in self.records)))


def _fit(loaded: Loaded) -> Loaded:
    problem, rounded = fit_63_bits(loaded.problem)
    facts = loaded.facts | {"fingerprint": fingerprint(problem)} if rounded else loaded.facts
    return replace(loaded, problem=problem, facts=facts)
