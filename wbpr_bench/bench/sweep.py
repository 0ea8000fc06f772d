"""Runs every request on every graph, reusing the records that still hold."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

from wbpr_bench.bench.case import describe
from wbpr_bench.bench.process.locks import HostLocks
from wbpr_bench.bench.process.supervisor import run_case
from wbpr_bench.bench.request import Request
from wbpr_bench.datasets.catalogue import Graph
from wbpr_bench.datasets.failures import Failures
from wbpr_bench.datasets.library import Loaded
from wbpr_bench.network import fingerprint
from wbpr_bench.records.record import Record
from wbpr_bench.records.store import Store
from wbpr_bench.scaling.long_decimals import fit_63_bits
from wbpr_bench.support.progress import Display

NOISY = 0.15  # A spread above this earns a warning.

Job = tuple[Request, Loaded]
Outcome = tuple[Record, bool]  # A stored record, and whether it is new.


class Runner(Protocol):
    def run(self, jobs: Iterator[Job]) -> Iterator[Outcome]:
        """Yields each job's outcome, in any order.

        It takes a job only when it is ready for one, because that may load a graph. The jobs of one
        graph are consecutive.
        """


@dataclass(frozen=True)
class Local:
    """One case at a time on this machine."""

    store: Store
    force: bool
    say: Callable[[str], None] = field(default=lambda _: None)

    def run(self, jobs: Iterator[Job]) -> Iterator[Outcome]:
        for request, graph in jobs:
            case = describe(request, graph.facts)
            with self.store.lock(case):
                record = None if self.force else self.store.reusable(case)
                fresh = record is None
                if record is None:
                    with HostLocks(say=self.say).for_case(case):
                        record = run_case(request, case, graph)
                record = replace(record, **graph.notes)
                self.store.mark_current(record)
            del graph  # So that it is gone before the next one is loaded.
            yield record, fresh


def sweep(
    graphs: Sequence[Graph],
    requests: Sequence[Request],
    load: Callable[[Graph], Loaded],
    runner: Runner,
    display: Display,
) -> int:
    """Returns the exit status. A graph that cannot be loaded does not stop the others."""
    failures, failed, noisy = Failures(display.say), False, 0

    def jobs() -> Iterator[Job]:
        for graph in graphs:
            with HostLocks(say=display.say).shared():
                loaded = failures.attempt(lambda graph: _fit(load(graph)), graph)
            if loaded is None:
                progress.skip(len(requests))
                continue
            if graph.file and (reading := loaded.problem.reading):
                for line in reading.lines(graph.file):
                    display.say(line)
            for request in requests:
                yield request, loaded
            del loaded

    with display.cases(len(graphs) * len(requests)) as progress:
        for record, fresh in runner.run(jobs()):
            ran = fresh and not record.too_slow
            progress.finish(summary(record) + ("" if fresh else ", reused"), ran)
            failed |= record.failed
            noisy += fresh and _is_noisy(record)
    if noisy:
        display.say(
            f"warning: {noisy} of the cases varied by over {NOISY:.0%} between repeats; stop other "
            "programs, fix the CPU and GPU clocks, or rerun with --force and more --repeats"
        )
    return max(failures.status, int(failed))


def _fit(loaded: Loaded) -> Loaded:
    problem, rounded = fit_63_bits(loaded.problem)
    facts = loaded.facts | {"fingerprint": fingerprint(problem)} if rounded else loaded.facts
    return replace(loaded, problem=problem, facts=facts)


def summary(record: Record) -> str:
    """The line that `run` prints for a case."""
    head = f"{record.graph['name']} {record.variant} on {record.device}"
    if record.status != "ok":
        return f"{head}: {record.status}: {record.message}"
    if record.window:
        share = f"{record.imbalance or 1:.3g} times the mean"
        return f"{head}: the busiest warp has {share} in the first {record.rounds} rounds"
    value = f"{record.value}{f' (to {record.digits} digits)' if record.digits else ''}"
    if record.device == "sim":
        return f"{head}: {value} in {record.median('steps'):,.0f} steps"
    return f"{head}: {value} in {record.median('solve_ms'):,.2f} ms, spread {record.spread():.0%}"


def _is_noisy(record: Record) -> bool:
    """Solves of a few milliseconds always vary, and no remedy would help."""
    return (
        record.device != "sim" and (record.median("solve_ms") or 0) > 5 and record.spread() > NOISY
    )
