"""A case, and the record of running it. docs/records.md describes the stored form.

A case is one variant on one graph, with its settings, machine and software. A setup is what cases
must have in common to share a table.
"""

from __future__ import annotations

import json
import socket
import statistics
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field, fields, replace
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple, TypeVar

from wbpr_bench.datasets.facts import GraphFacts
from wbpr_bench.devices.monitor import Conditions
from wbpr_bench.records.machine import Machine, machine_id
from wbpr_bench.solvers.description import Description, of_older_record
from wbpr_bench.solvers.protocols import protocol
from wbpr_bench.solvers.spans import MILLISECONDS, SPANS, span_ms
from wbpr_bench.support.files import short_hash

FORMAT = 1

Status = Literal["ok", "wrong", "timeout", "oom", "error", "skipped"]
GraphKey = tuple[str, str]
Key = TypeVar("Key")

_SHARED_PACKAGES = ("wbpr-bench", "python", "numpy")  # Their versions affect every variant.
_KERNEL_SOFTWARE = ("nvrtc", "sim", "host loop")  # These affect every kernel.
_TUPLES = ("packages", "problems")  # These fields of a Description are lists in JSON.


class Host(NamedTuple):
    """A host solver is shown beside the kernels with which it has this in common."""

    machine: str
    threads: int
    version: str  # A hash of the measuring code and the versions of the shared packages.


class SetupKey(NamedTuple):
    host: Host
    device: str
    # The rest are empty where they cannot change a figure.
    protocol: str
    launch: str
    gpu: str
    gpu_software: str


@dataclass(frozen=True, kw_only=True)
class Case:
    graph: GraphFacts
    solver: Description
    device: str  # cuda, sim or host.
    protocol: str
    launch: str | None
    threads: int
    repeats: int | None = None
    timeout: float
    machine: Machine
    gpu: dict[str, str] | None  # Its name, under "gpu", and the versions of its software.
    program: dict[str, Any] | None = None  # See Program.program_settings.
    allocator: str | None = None  # How malloc was set, if not as it comes.
    versions: dict[str, str]
    code: str  # A hash of the code that every solver is measured with.
    window: int | None = None  # If set, only this many opening rounds are run, and not a solve.
    too_slow: str | None = None  # If set, why the case is skipped as taking too long.

    def as_case(self) -> Case:
        """For a Record, the case without its outcome."""
        return Case(**{each.name: getattr(self, each.name) for each in fields(Case)})

    @property
    def key(self) -> str:
        """A hash of the whole case, which names its record's file."""
        case = replace(self.as_case(), solver=replace(self.solver, commit=None))
        return short_hash(_stored(asdict(case)))

    @property
    def variant(self) -> str:
        return self.solver.name

    @property
    def graph_key(self) -> GraphKey:
        return graph_key(self.graph)

    @property
    def subject(self) -> tuple[Any, ...]:
        """What is measured. Only records with the same subject are compared as old and new."""
        solver = self.variant, self.solver.setting
        return *self.graph_key, *solver, self.device, self.protocol, self.launch

    @property
    def gpu_name(self) -> str:
        return self.gpu["gpu"] if self.gpu else ""

    @property
    def hardware(self) -> tuple[str, str, int]:
        """What it is measured on: the machine, and the GPU and threads that it may use there."""
        return machine_id(self.machine), self.gpu_name, self.threads

    @property
    def setup(self) -> SetupKey:
        version = short_hash([self.code, *map(self.versions.get, _SHARED_PACKAGES)])
        host = Host(machine_id(self.machine), self.threads, version)
        if not self.solver.on_device:  # Even a program on a GPU is shown beside every kernel setup.
            return SetupKey(host, "host", "", "", "", "")
        software = short_hash([self.gpu, *map(self.versions.get, _KERNEL_SOFTWARE)])
        return SetupKey(
            host, self.device, self.protocol, self.launch or "", self.gpu_name, software
        )

    @property
    def counted_with(self) -> str:
        """On `sim`, the version of NVRTC whose PTX was counted. Counts with different versions are
        never compared. It is empty for an earlier release's, which counted a C++ twin instead."""
        return self.versions.get("nvrtc", "") if self.device == "sim" else ""

    @property
    def build(self) -> str:
        """The solver's software, leaving out any file that an outside program may have written."""
        program = dict(self.program or {})
        if self.solver.identity or "build" in program:  # Older records had only `hashes`.
            program.pop("hashes", None)
        gpu = [self.gpu_name] if program and self.gpu else []  # No setup says which GPU it had.
        parts = [self.code, self.solver.identity, self.versions, program, *gpu]
        return json.dumps(parts, sort_keys=True)

    @property
    def reports_own_time(self) -> bool:
        return self.solver.time_unit is not None

    @property
    def span(self) -> str:
        """The key of SPANS that says what `solve_ms` covers."""
        return self.solver.span

    @property
    def span_in_words(self) -> str:
        return SPANS[self.span]

    @property
    def timed_part(self) -> str:
        """What `solve_ms` covers, in a word. Times of different parts are never compared."""
        return "process" if self.solver.is_program and not self.reports_own_time else self.span

    @property
    def uses_gpu(self) -> bool:
        """True of a program that says so, even if no GPU was found to name in `gpu`."""
        return bool(self.gpu) or self.solver.needs_gpu

    @property
    def shows_kernels_only(self) -> bool:
        return self.solver.on_device and protocol(self.protocol).kernels_only

    @property
    def headline(self) -> str:
        """The field of a Sample that tables show."""
        kernels_only = self.shows_kernels_only
        if self.device == "sim":
            return "kernel_steps" if kernels_only else "steps"
        return "kernel_ms" if kernels_only else "solve_ms"


@dataclass(frozen=True, kw_only=True)
class Sample:
    """What one repeat cost. The counts come only from `sim`."""

    solve_ms: float
    under_ms: float | None = None  # If a program printed a time of 0, a time that it did beat.
    kernel_ms: float | None = None
    host_ms: float | None = None
    steps: int | None = None
    instructions: int | None = None
    sectors: int | None = None
    barriers: int | None = None
    kernel_steps: int | None = None
    model_cycles: int | None = None
    layout_cycles: int | None = None
    relabel_cycles: int | None = None
    phases: dict[str, float] = field(default_factory=dict)  # In milliseconds.
    gpu: Conditions | None = None  # As the solve ended.


@dataclass(frozen=True, kw_only=True)
class Record(Case):
    host: str | None = None
    started: str
    given: str | None = None  # When it was last marked as current. See Store.mark_current.
    status: Status
    message: str
    traceback: str | None = None  # Of an exception in a user's function.
    stopped_by: Status | None = None  # The timeout or oom that ended a case which has samples.
    value: str | None  # As exact text.
    proof: str | None = None
    samples: list[Sample]
    also_used: dict[str, str] | None = None  # See Solver.also_used.
    load_ms: float | None = None
    warp_work: list[int] | None = None
    trace: dict[str, list[Any]] | None = None  # By column. It is empty while one is awaited.
    rounds: int | None = None  # How many a window ran.
    peak_host_bytes: int | None = None
    device_bytes: int | None = None
    peak_device_bytes: int | None = None
    residual_bits: int | None = None
    reading: dict[str, Any] | None = None  # See support/provenance.py.
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def started_now(cls, case: Case, status: Status, message: str) -> Record:
        """A record with no answer yet."""
        stamp = {"host": socket.gethostname(), "started": datetime.now(UTC).isoformat()}
        known: dict[str, Any] = vars(case) | stamp
        return cls(**known, status=status, message=message, value=None, samples=[])

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Record:
        """Raises TypeError, KeyError or ValueError if something that it needs is damaged."""
        samples = [Sample(**_known(Sample, sample)) for sample in stored["samples"]]
        converted: dict[str, Any] = {"samples": samples, "rounds": stored.get("cycles")}
        converted["solver"] = _description(stored)
        record = cls(**_known(cls, stored) | converted)
        hash((record.subject, record.setup, record.current_since))  # This raises on damage.
        return record

    def to_json(self) -> dict[str, Any]:
        samples = [_stored(asdict(sample), nullable=("kernel_ms",)) for sample in self.samples]
        values = {"variant": self.variant, "kind": self.solver.kind, **asdict(self)}
        values["samples"] = samples
        values["solver"] |= {key: list(values["solver"][key]) for key in _TUPLES}
        values["cycles"] = values.pop("rounds")
        return _stored({"format": FORMAT, "key": self.key, **values})

    @property
    def failed(self) -> bool:
        """A failure fails its sweep and is run again. Any other status is a result."""
        return self.status in ("wrong", "error")

    @property
    def lacks_repeats(self) -> bool:
        return len(self.samples) < (self.repeats or 0)

    @property
    def lacks_warp_clocks(self) -> bool:
        return self.device == "cuda" and self.solver.can_be_traced and self.warp_work is None

    def wanting_trace(self, is_wanted: bool) -> Record:
        """A trace that it has already is kept either way."""
        is_due = is_wanted and self.solver.can_be_traced and not self.window
        return replace(self, trace=self.trace or ({} if is_due else None))

    @property
    def turns_left(self) -> int:
        """How many more processes the case needs. bench/turn.py says what a turn is."""
        if self.status != "ok" or self.stopped_by:
            return 0
        if self.window:
            return int(self.rounds is None)
        untimed = self.lacks_warp_clocks + (self.trace == {})
        return max(0, (self.repeats or 0) - len(self.samples)) + untimed

    def is_less_than(self, earlier: Record) -> bool:
        """Whether this record should not hide an earlier one of the same subject.

        That is so if it was never tried, or if it lacks some of its turns and has less to show of
        the same code. Any other result hides an earlier one, even if it is a failure.
        """
        if "skipped" in (self.status, earlier.status):
            return earlier.status != "skipped"
        same_code = (self.build, self.setup) == (earlier.build, earlier.setup)
        if not ((self.turns_left or self.stopped_by) and same_code and earlier.status == "ok"):
            return False
        return self._evidence < earlier._evidence

    @property
    def _evidence(self) -> tuple[bool, int, bool]:
        """What it has to show, in the order in which reports need it."""
        return bool(self.warp_work), len(self.samples), not (self.turns_left or self.stopped_by)

    @property
    def current_since(self) -> datetime:
        return datetime.fromisoformat(self.given or self.started).astimezone(UTC)

    @property
    def digits(self) -> int | None:
        """How many digits of the value are certified, if it is not exact."""
        return self.reading.get("digits") if self.reading else None

    @property
    def imbalance(self) -> float | None:
        """The busiest warp's work over the mean."""
        work = self.warp_work
        return max(work) * len(work) / sum(work) if work and sum(work) else None

    @property
    def longest_solve(self) -> float:
        """A time in seconds that was enough for each solve of a case that succeeded."""
        if self.reports_own_time or not self.samples:  # Then the whole time is not known.
            return self.timeout
        return min(self.timeout, max(self.values("solve_ms")) / 1000)

    def values(self, measure: str) -> list[float]:
        """A field of Sample, from each repeat that has it. A time of 0 counts as its bound."""
        values = [value for s in self.samples if (value := getattr(s, measure)) is not None]
        if measure != "solve_ms":
            return values
        return [value or self.zero_bound_ms for value in values]

    @property
    def zero_bound_ms(self) -> float:
        """If a program printed a time of 0, the longest that this may stand for. Otherwise 0."""
        if self.solver.time_unit is None:
            return 0
        unit = MILLISECONDS[self.solver.time_unit]  # Older records have no bound.
        return max((s.under_ms or unit for s in self.samples if not s.solve_ms), default=0)

    @property
    def is_too_quick_to_time(self) -> bool:
        """Whether its median is only an upper bound."""
        return 2 * sum(not sample.solve_ms for sample in self.samples) >= len(self.samples) > 0

    def times_over(self, span: str) -> list[float]:
        """Each repeat's milliseconds over one of SPANS, as far as its phases were timed."""
        if span == self.span:
            return self.values("solve_ms")
        return [span_ms(span, sample.solve_ms, sample.phases) for sample in self.samples]

    def median(self, measure: str) -> float | None:
        """None unless the case succeeded."""
        values = self.values(measure)
        return statistics.median(values) if values and self.status == "ok" else None

    def spread(self, measure: str = "solve_ms") -> float:
        """The interquartile range over the median."""
        if len(values := self.values(measure)) < 2:
            return 0
        low, middle, high = statistics.quantiles(values, method="inclusive")
        return (high - low) / middle if middle else 0


def side_by_side(
    first: Record, second: Record, costs: Callable[[Record], list[float]]
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The costs of two records. Those that either's clock cannot tell from 0 are made equal."""
    least = max(first.zero_bound_ms, second.zero_bound_ms)
    one, other = (tuple(max(cost, least) for cost in costs(record)) for record in (first, second))
    return one, other


def latest_by(key: Callable[[Record], Key], records: Iterable[Record]) -> dict[Key, Record]:
    """For each key the record that was given last, unless it is less than an earlier one."""
    latest: dict[Key, Record] = {}
    for record in sorted(records, key=lambda record: record.current_since):
        earlier = latest.get(own := key(record))
        latest[own] = earlier if earlier and record.is_less_than(earlier) else record
    return latest


def graph_key(graph: GraphFacts) -> GraphKey:
    """Graphs that agree in this are one row of a table."""
    return graph["name"], graph["fingerprint"]


def _description(stored: dict[str, Any]) -> Description:
    if "solver" not in stored:
        return of_older_record(stored)
    known = _known(Description, stored["solver"])
    known |= {key: tuple(known[key]) for key in _TUPLES}
    return Description(**known)


def _stored(
    values: dict[str, Any],
    nullable: tuple[str, ...] = ("launch", "gpu", "program", "value", "reading"),
) -> dict[str, Any]:
    """Format 1 leaves out what is None, except under the `nullable` keys."""
    return {key: value for key, value in values.items() if value is not None or key in nullable}


def _known(kind: type, stored: dict[str, Any]) -> dict[str, Any]:
    """A later release may add keys without changing the format."""
    return {each.name: stored[each.name] for each in fields(kind) if each.name in stored}
