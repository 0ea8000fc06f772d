"""What is known of a solver without its code. A record stores this, for the report to read."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from wbpr_bench.solvers.parameters import Value, as_text
from wbpr_bench.solvers.spans import WHOLE

PROBLEMS = ("flow", "matching")


@dataclass(frozen=True, kw_only=True)
class Description:
    name: str = ""
    summary: str = ""
    parameters: dict[str, Value] = field(default_factory=dict)  # Only those that were given.
    identity: str = ""  # A hash that changes when the solver's code does.
    origin: str | None = None  # The file of a user's kernel or function.
    commit: str | None = None  # Of a user's files in git, and "-dirty" if they differ from it.
    packages: tuple[str, ...] = ()  # The distributions that it needs, apart from NumPy.

    problems: tuple[str, ...] = PROBLEMS
    capacity_bits: int | None = None  # The width of its signed integers, if that is under 64.

    on_device: bool = False  # Whether it launches kernels on `cuda` or `sim`, through our device.
    follows_protocol: bool = False  # Whether the protocol sets its schedule.
    own_host_loop: bool = False  # Whether a user's Python launches its kernels.
    paper_column: int | None = None  # For one of the paper's four, its place in the paper's tables.
    is_peer: bool = False  # Whether it is someone else's, and so is what ours are compared with.

    is_program: bool = False  # Whether each solve starts a process.
    needs_gpu: bool = False  # Whether it uses a GPU by itself, and not through our device.
    time_unit: str | None = None  # If it prints its own time, the unit of that.
    span: str = WHOLE  # The key of SPANS that says what its time covers.

    @property
    def kind(self) -> str:
        """A word for people, in `list` and in records."""
        return "kernel" if self.on_device else "peer" if self.is_peer else "cpu"

    @property
    def setting(self) -> str:
        """Its parameters, as in `TILE=4 rounds=8`."""
        return " ".join(f"{name}={as_text(v)}" for name, v in sorted(self.parameters.items()))

    @property
    def can_be_traced(self) -> bool:
        """Whether its kernels run in the Rounds of cuda/rounds.cuh, which is what traces them."""
        return self.on_device and not self.own_host_loop

    @property
    def times_whole_solve(self) -> bool:
        return self.span == WHOLE


def of_older_record(stored: dict[str, Any]) -> Description:
    """The description that a record implies if it was written before records had one."""
    name, is_kernel, program = stored["variant"], stored["kind"] == "kernel", stored.get("program")
    settings = program or {}
    return Description(
        name=name,
        on_device=is_kernel,
        follows_protocol=is_kernel and name != "adaptive",
        is_peer=stored["kind"] == "peer",
        is_program=bool(program),
        needs_gpu=bool(settings.get("gpu")),
        time_unit=settings.get("time_unit", "s") if settings.get("time") else None,
        span=settings.get("span", WHOLE),
    )
