"""Runs every request on every graph, reusing the records that still hold."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

from wbpr_bench.bench.case import Request, describe
from wbpr_bench.bench.process.locks import Turns
from wbpr_bench.bench.process.supervisor import run_case
from wbpr_bench.datasets.catalogue import Graph
from wbpr_bench.datasets.failures import Failures
from wbpr_bench.datasets.library import Loaded
from wbpr_bench.network import fingerprint
from wbpr_bench.records.store import FAILURES, Record, Store, imbalance, median, spread
from wbpr_bench.scaling.long_decimals import fitted
from wbpr_bench.support.progress import Display

NOISY = 0.15

Job = tuple[Request, Loaded]
Outcome = tuple[Record, bool]  # A stored record, and whether it is new.


class Runner(Protocol):
    def run(self, jobs: Iterator[Job]) -> Iterator[Outcome]:
        """Yields each job's outcome, in any order, taking no more jobs than it is ready for.

        A graph's jobs come in a row.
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
                    with Turns(say=self.say).for_case(case):
                        record = run_case(request, case, graph)
                record |= graph.notes
                self.store.give(record)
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
            with Turns(say=display.say).beside_others():
                loaded = failures.attempt(lambda graph: _fitted(load(graph)), graph)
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
            ran = fresh and "too_slow" not in record
            progress.finish(summary(record) + ("" if fresh else ", reused"), ran)
            failed |= record["status"] in FAILURES
            noisy += fresh and _is_noisy(record)
    if noisy:
        display.say(
            f"warning: {noisy} of the cases varied by over {NOISY:.0%} between repeats; stop other "
            "programs, fix the CPU and GPU clocks, or rerun with --force and more --repeats"
        )
    return max(failures.status, int(failed))


def _fitted(loaded: Loaded) -> Loaded:
    problem = fitted(loaded.problem)
    rounded = getattr(problem, "decimals", 0) != getattr(loaded.problem, "decimals", 0)
    facts = loaded.facts | ({"fingerprint": fingerprint(problem)} if rounded else {})
    return replace(loaded, problem=problem, facts=facts)


def summary(record: Record) -> str:
    head = f"{record['graph']['name']} {record['variant']} on {record['device']}"
    if record["status"] != "ok":
        return f"{head}: {record['status']}: {record['message']}"
    if "window" in record:
        share = f"{imbalance(record) or 1:.3g} times the mean"
        return f"{head}: the busiest warp has {share} in the first {record['cycles']} cycles"
    digits = (record.get("reading") or {}).get("digits")
    value = f"{record['value']}{f' (to {digits} digits)' if digits else ''}"
    if record["device"] == "sim":
        return f"{head}: {value} in {median(record, 'steps'):,.0f} steps"
    time = f"{median(record, 'solve_ms'):,.2f} ms, spread {spread(record):.0%}"
    return f"{head}: {value} in {time}"


def _is_noisy(record: Record) -> bool:
    """Solves of a few milliseconds always vary, and no remedy would help."""
    return (
        record["device"] != "sim"
        and (median(record, "solve_ms") or 0) > 5
        and spread(record) > NOISY
    )
