"""Decides which case takes the next turn, and how long the turn may last.

With no budget, the graphs go in order, and the cases of a graph take their repeats in rounds. Every
other round runs backwards, so that a drift in the machine's speed favours no variant.

With a budget, first solves go in order of their forecast cost. Repeats that are quick are mixed in
among them, and slow repeats wait until no first solve is left that fits. A case that another
process has kept waiting goes after all of those.
"""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from wbpr_bench.bench import forecast
from wbpr_bench.bench.case import repeats
from wbpr_bench.bench.request import Request
from wbpr_bench.datasets.catalogue import Graph
from wbpr_bench.records.record import Record

_QUICK_SHARE = 0.001  # A repeat is quick if it takes at most this share of the budget.
_RESERVED_SHARE, _MOST_RESERVED = 0.05, 30  # Of the budget, for closing the sweep and for a report.


@dataclass(eq=False)
class Input:
    """One of a sweep's graphs, and its cases."""

    graph: Graph
    place: int
    size: forecast.Size | None
    is_cached: bool = False
    jobs: list[Job] = field(default_factory=list)

    @property
    def loading(self) -> float:
        """The forecast seconds until its first case can start."""
        return forecast.loading(self.size) if self.size and not self.is_cached else 0


@dataclass(eq=False)
class Job:
    """A case, and how far it has come."""

    input: Input
    request: Request
    place: int  # Among the cases of its graph.
    state: Literal["waiting", "running", "done"] = "waiting"
    record: Record | None = None
    ran: bool = False  # Whether this sweep added to the record.
    forecast: float = 0  # The seconds of one turn.
    seconds: float | None = None  # The same, once a turn has shown it.
    postponed: int = 0  # How often it has given up waiting for another process.

    @property
    def samples(self) -> int:
        return len(self.record.samples) if self.record else 0


class Schedule:
    def __init__(
        self,
        cases: Sequence[tuple[Graph, Sequence[Request]]],
        budget: float | None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        """The budget is in seconds from now."""
        self.budget, self._clock = budget, clock
        self._deadline = math.inf
        if budget:
            self._deadline = clock() + budget - min(_RESERVED_SHARE * budget, _MOST_RESERVED)
        self.device = "sim"  # Of the kernels.
        self.workers = 1
        self.inputs = []
        for place, (graph, requests) in enumerate(cases):
            self.inputs.append(each := Input(graph, place, forecast.Size.guessed(graph)))
            each.jobs += [Job(each, request, index) for index, request in enumerate(requests)]
        self.jobs = [job for each in self.inputs for job in each.jobs]
        # For each way of solving, the seconds that were observed and those that had been forecast.
        self._totals: defaultdict[str, list[float]] = defaultdict(lambda: [1.0, 1.0])

    def update_forecasts(self, each: Input) -> None:
        """Call this whenever more is known of a graph's size or of its records."""
        for job in each.jobs:
            solve_ms = job.record.median("solve_ms") if job.record else None
            if each.size is None or self._is_free(job, each.size):
                job.forecast = 0
            elif solve_ms is not None and job.seconds is None:
                job.seconds = forecast.turn(job.request, self.device, each.size, solve_ms / 1000)
            else:
                job.forecast = forecast.turn(job.request, self.device, each.size)

    def _is_free(self, job: Job, size: forecast.Size) -> bool:
        """Whether the case is finished, or will be skipped."""
        if job.record and not job.record.turns_left:
            return True
        on_sim = self.device == "sim" and job.request.solver.on_device
        return on_sim and bool(forecast.objection(job.request, size))

    def observe(self, job: Job, seconds: float, finished: bool) -> None:
        """Learns from a turn. One that was cut short is taken to need twice what it had."""
        if job.seconds is None:
            totals = self._totals[job.request.title]
            totals[0] += seconds if finished else max(seconds, job.forecast)
            totals[1] += job.forecast
        job.seconds = seconds if finished else 2 * seconds

    def next(self, allowed: Callable[[Job], bool] = lambda _: True) -> Job | None:
        """The waiting case that should go first. Those that do not fit the budget come last."""
        waiting = (job for job in self.jobs if job.state == "waiting" and allowed(job))
        return min(waiting, key=self._priority, default=None)

    def _priority(self, job: Job) -> tuple[float, ...]:
        in_round = job.input.place, job.samples, -job.place if job.samples % 2 else job.place
        if not self.budget:
            return in_round
        cost, quick = self._cost(job), _QUICK_SHARE * self.budget
        if cost > self.left():
            return 3, *in_round
        if job.postponed:
            return 2, job.postponed, cost
        if not job.samples:
            return 0, cost, *in_round
        if cost <= quick:
            return 0, quick * job.samples, *in_round
        return 1, job.samples, cost

    def allowance(self, job: Job) -> float:
        """The seconds that the case's next turn may last, or 0 if it does not fit.

        While other cases wait for a first solve, one bad forecast cannot take all that is left.
        """
        cost, left = self._cost(job), self.left()
        if cost > left:
            return 0
        others = (other for other in self.jobs if other is not job and other.state == "waiting")
        untried = (other for other in others if not other.samples and not other.postponed)
        if self.budget and any(0 < self._cost(other) <= left for other in untried):
            return min(left, max(left / 2, 2 * cost))
        return left

    def left(self, grace: float = 0) -> float:
        """The seconds of the budget that remain, if it is extended by `grace`."""
        return max(0, self._deadline + grace - self._clock())

    def needed(self) -> float:
        """The forecast seconds to finish every case."""
        unfinished = [job for job in self.jobs if job.state != "done"]
        turns = sum(self._turn(job) * self._turns_left(job) for job in unfinished)
        return turns / self.workers + sum(each.loading for each in {j.input for j in unfinished})

    def _cost(self, job: Job) -> float:
        return job.input.loading + self._turn(job)

    def _turn(self, job: Job) -> float:
        if job.seconds is not None:
            return job.seconds
        observed, expected = self._totals[job.request.title]
        return job.forecast * observed / expected

    def _turns_left(self, job: Job) -> int:
        if job.record:
            return job.record.turns_left
        device = self.device if job.request.solver.on_device else "host"
        is_traced = job.request.solver.can_be_traced and not job.request.window
        untimed = (device == "cuda") + job.request.trace if is_traced else 0
        return repeats(job.request, device) + untimed
