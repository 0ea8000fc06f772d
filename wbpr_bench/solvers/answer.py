"""A solver's answer. Its flow, its cut and its proof are worked out when they are first needed."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any, Generic, TypeVar

from numpy.typing import NDArray

from wbpr_bench import _native
from wbpr_bench.certificate import certify, matching_flow
from wbpr_bench.errors import UnsupportedError, WrongAnswerError
from wbpr_bench.network import Amounts, Bipartite, Mask, Network, Problem
from wbpr_bench.solvers import cpu
from wbpr_bench.solvers.contract import Settings, Solution
from wbpr_bench.solvers.meter import Meter

Result = TypeVar("Result")


class Once(Generic[Result]):
    """Calls a function when it is first called, and keeps the result. It is safe among threads.

    A function that uses up a solver's state cannot be run again after it has been interrupted, so
    that raises an error, unless the function is `repeatable`.
    """

    def __init__(self, function: Callable[[], Result], repeatable: bool = False) -> None:
        self._function: Callable[[], Result] | None = function
        self._repeatable, self._lock = repeatable, threading.Lock()
        self._result: Result | None = None

    def __call__(self) -> Result:
        with self._lock:
            if self._result is None:
                if (function := self._function) is None:
                    raise RuntimeError("recovering the flow was interrupted; solve again")
                self._function = function if self._repeatable else None
                self._result, self._function = function(), None
            return self._result


class Answer:
    """A problem on the host, with a solver's solution to it."""

    def __init__(self, problem: Problem, solution: Solution) -> None:
        self.problem, self.value = problem, solution.value
        self._witness = solution.recover and Once(solution.recover)
        self.has_witness = self._witness is not None

    def on_host(self) -> Answer:
        """Itself. A DeviceAnswer returns a copy."""
        return self

    def witness(self) -> NDArray[Any]:
        """What shows that the value is feasible: the flow on each arc, or a matching's pairs."""
        if self._witness is None:
            raise UnsupportedError("this variant gives only the value; use cpu for more")
        return self._witness()

    @property
    def text(self) -> str:
        """The value in the file's own units, digit for digit."""
        return (
            self.problem.amount(self.value)
            if isinstance(self.problem, Network)
            else str(self.value)
        )

    @cached_property
    def network(self) -> Network:
        return self.problem.as_network()

    @cached_property
    def flow(self) -> Amounts:
        """The flow on each arc of `network`."""
        if isinstance(self.problem, Bipartite):
            return matching_flow(self.problem, self.witness())
        return self.witness()

    @cached_property
    def source_side(self) -> Mask:
        return _native.source_side(self.network, self.flow).view(bool)

    @property
    def crossing(self) -> Mask:
        """For each arc, whether it leaves the source's side."""
        return self.source_side[self.network.tails] & ~self.source_side[self.network.heads]

    def certify(self) -> None:
        """Raises WrongAnswerError unless the value is proved to be the maximum.

        A value that comes with no witness is compared with a certified solve by `cpu`.
        """
        if self.has_witness:
            certify(self.network, self.value, self.flow, self.source_side)
        else:
            self.check_against(certified_value(self.problem))

    def check_against(self, certified: int) -> None:
        if self.value != certified:
            raise WrongAnswerError(f"the value is {self.value}, but {certified} is certified")


def known_answer(
    problem: Problem, value: int, witness: NDArray[Any] | None, source_side: Mask | None = None
) -> Answer:
    """An answer from arrays that are at hand. Old pickles call this by name: see api/pickles.py."""
    answer = Answer(problem, Solution(value, None if witness is None else lambda: witness))
    if source_side is not None:
        answer.source_side = source_side
    return answer


def certified_answer(problem: Problem) -> Answer:
    """Solves with `cpu`, and proves the answer."""
    answer = Answer(problem, cpu.prepare(problem, Settings())(Meter()))
    answer.certify()
    return answer


def certified_value(problem: Problem) -> int:
    return certified_answer(problem).value
