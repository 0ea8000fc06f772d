"""What every solver takes and returns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, NamedTuple, Protocol, Self

from numpy.typing import NDArray

from wbpr_bench.devices.contract import Launch
from wbpr_bench.errors import InputError, UnsupportedError
from wbpr_bench.network import MAX_ARCS, Amounts, Bipartite, Digraph, Ids, Mask, Problem
from wbpr_bench.solvers.description import Description
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.parameters import Parameter, Value
from wbpr_bench.support.allowance import usable_cores
from wbpr_bench.support.files import short_hash
from wbpr_bench.support.resources import package_version


@dataclass(frozen=True)
class Threads:
    """How many host threads may be used. A thread is started only for `grain` arcs or vertices."""

    count: int = field(default_factory=usable_cores)
    grain: int = 40_000
    # Whether a thread that keeps losing its core is left out for a while. Tests and counts of work
    # turn this off, to have more threads than cores.
    may_rest: bool = True


@dataclass(frozen=True)
class Settings:
    device: str = "auto"
    protocol: str = "fair"
    launch: Launch | None = None
    threads: Threads = field(default_factory=Threads)
    schedule: int | None = None  # On `sim`, the seed of a random schedule.


class Solution(NamedTuple):
    """A solver's value, and the means to recover the flow or the matching that has it.

    `recover` returns the flow on each arc of a Network, or the pairs of a Bipartite. It may be
    called only once. It is None for a solver that gives only a value. `cut`, if there is one,
    returns the source's side of the cut more cheaply than the flow does. It must be called first.
    """

    value: int
    recover: Callable[[], NDArray[Any]] | None = None
    cut: Callable[[], Mask] | None = None


Run = Callable[[Meter], Solution]


class KeptFlow(Protocol):
    """A graph of its own with a flow, which goes on from there after its capacities change."""

    def set_capacities(self, arcs: Ids, capacities: Amounts, /) -> None: ...

    def solve(self, sources: list[int], sinks: list[int], threads: Threads, /) -> int:
        """Returns the value. Raises CapacityOverflow if a sum does not fit 63 bits."""

    def source_side(self, threads: Threads, /) -> NDArray[Any]:
        """A byte for each vertex. This and `pseudoflow` may be called until the next change."""

    def pseudoflow(self) -> Amounts:
        """The flow on each arc, which balance_flow makes into a maximum flow."""


@dataclass(frozen=True, kw_only=True)
class Solver(Description, ABC):
    """A variant: its description, and the means to run it. It can be pickled."""

    # What the public functions can do with it, apart from `prepare`.
    reads_arrays_in_place: ClassVar[bool] = False  # See solve_small and match_matrix in cpu.py.
    resumes: ClassVar[bool] = False  # A FlowNetwork keeps its flow from one query to the next.
    takes_device_arrays: ClassVar[bool] = False  # See kernels/device_answer.py.
    # Whether preparing it runs code that may hang, and that may depend on the launch in any way.
    runs_users_python: ClassVar[bool] = False
    most_arcs: ClassVar[int] = MAX_ARCS  # Of a network. A matching's edges count as arcs.

    @abstractmethod
    def prepare(self, problem: Problem, settings: Settings) -> Run:
        """Does the work that is never timed: importing, compiling and checking that the problem
        fits. Returns the function that is timed, which goes from the arrays to the value."""

    @abstractmethod
    def code(self) -> object:
        """Hashes of all the code that can change its cost or its answer, as it is now."""

    def describe(self) -> Description:
        """What a record stores. A sweep can outlast an edit, so the identity is worked out anew."""
        known = {each.name: getattr(self, each.name) for each in fields(Description)}
        return replace(Description(**known), identity=short_hash(self.code()))

    def as_variant(self) -> str:
        """What --variant takes for it, unless a [solvers.NAME] table describes it."""
        return self.name

    def program_settings(self) -> dict[str, Any] | None:
        """The `program` of a record."""
        return None

    def also_used(self) -> dict[str, str]:
        """The hash of each file that it has loaded in this process, but that `code` left out."""
        return {}

    def keep_flow(self, graph: Digraph, settings: Settings) -> KeptFlow:
        """For a solver that `resumes`."""
        raise NotImplementedError

    def options(self) -> dict[str, Parameter]:
        """The parameters that it has."""
        return {}

    @property
    def takes_any_parameter(self) -> bool:
        """Whether it also takes those that no variant has."""
        return False

    def with_parameters(self, given: Mapping[str, Value]) -> Self:
        """Raises InputError if a value is not acceptable, or one that is required is missing."""
        options, values = self.options(), {}
        for name, value in given.items():
            try:
                values[name] = options.get(name, Parameter()).checked(value)
            except ValueError as error:
                raise InputError(f"{self.name}: {name} must be {error}, and is {value}") from None
        for name, option in options.items():
            if option.is_required and name not in values:
                raise InputError(f"{self.name} has no default for {name}; pass --param {name}=...")
        return replace(self, parameters=values)

    @property
    def missing_packages(self) -> list[str]:
        return [name for name in self.packages if not package_version(name)]

    def check_device(self, device: str) -> None:
        """Raises InputError if a GPU is asked for, but this solver runs on the host."""
        if device == "cuda" and not self.on_device:
            raise InputError(f"{self.name} runs on the host; for a GPU, use the variant adaptive")

    def check_problem(self, problem: Digraph | Bipartite) -> None:
        """Raises UnsupportedError if it does not solve this kind of problem, or one so large."""
        kind, arcs = (
            ("matching", len(problem.left))
            if isinstance(problem, Bipartite)
            else ("flow", len(problem.tails))
        )
        if kind not in self.problems:
            raise UnsupportedError(f"{self.name} does not solve {kind} problems")
        if arcs > self.most_arcs:
            raise UnsupportedError(
                f"{self.name} takes at most {self.most_arcs:,} arcs, and this graph has {arcs:,}; "
                "use the variant cpu"
            )
