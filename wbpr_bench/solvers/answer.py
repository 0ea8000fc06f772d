"""A solver's answer. Its flow, its cut and its proof are worked out when they are first needed."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from wbpr_bench import _native
from wbpr_bench.certificate import certify, certify_matching, checked_mates, matching_flow
from wbpr_bench.errors import UnsupportedError, WrongAnswerError
from wbpr_bench.network import Amounts, Bipartite, Ids, Mask, Network, Problem
from wbpr_bench.solvers import cpu
from wbpr_bench.solvers.contract import Settings, Solution, Threads
from wbpr_bench.solvers.meter import Meter

Result = TypeVar("Result")


class Once(Generic[Result]):
    """Calls a function when it is first called, and keeps the result. It is safe among threads.

    If that call is interrupted, the next one tries again. A function that uses up a solver's state
    cannot be run twice, and so comes with a `retry` that takes its place.
    """

    def __init__(
        self, function: Callable[[], Result], retry: Callable[[], Result] | None = None
    ) -> None:
        self._function: Callable[[], Result] | None = function
        self._retry = retry
        self._lock = threading.RLock()  # An interrupt may leave this thread holding it.
        self._result: Result

    def __call__(self) -> Result:
        with self._lock:
            if function := self._function:
                self._function = self._retry or function
                self._result = function()
                self._function = self._retry = None  # They may hold a solver's memory.
            return self._result


class Answer:
    """A problem on the host, with a solver's solution to it."""

    def __init__(self, problem: Problem | Callable[[], Problem], solution: Solution) -> None:
        """If the problem is costly to make, pass a function that makes it."""
        self._problem, self.value = problem, solution.value
        self._witness = solution.recover and Once(solution.recover, partial(_new_witness, problem))
        self._cut = solution.cut and Once(solution.cut)

    @property
    def has_witness(self) -> bool:
        return self._witness is not None

    @property
    def problem(self) -> Problem:
        if callable(make := self._problem):
            self._problem = make = make()
        return make

    def on_host(self) -> Answer:
        """Itself. A DeviceAnswer returns a copy."""
        return self

    def witness(self) -> NDArray[Any]:
        """What shows that the value is feasible: the flow on each arc, or a matching's pairs."""
        if self._witness is None:
            raise UnsupportedError("this variant gives only the value; use cpu for more")
        if self._cut:
            self._cut()  # It needs the solver's state, which recovering the flow uses up.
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
        """For each vertex of `network`, whether a source reaches it in the residual graph."""
        if self._cut:
            side = self._cut()
        elif isinstance(graph := self.problem, Bipartite):
            mates = checked_mates(graph, self.witness())
            side = _native.matching_side(graph, mates, Threads()).view(bool)
        else:
            side = _native.source_side(graph, self.flow).view(bool)
        if isinstance(self._problem, Network) and self._problem.merged:
            side[list(self._problem.merged.sources)] = True
        return side

    @property
    def cover(self) -> tuple[Ids, Ids]:
        """A matching's minimum vertex cover, on each side. By König's theorem it is the cut."""
        graph, reached = self.problem, self.source_side
        assert isinstance(graph, Bipartite)
        left, right = ~reached[: graph.left_count], reached[graph.left_count : -2]
        return np.flatnonzero(left).astype(np.int32), np.flatnonzero(right).astype(np.int32)

    @property
    def crossing(self) -> Mask:
        """For each arc, whether it leaves the source's side."""
        return self.source_side[self.network.tails] & ~self.source_side[self.network.heads]

    def certify(self) -> None:
        """Raises WrongAnswerError unless the value is proved to be the maximum.

        A value that comes with no witness is compared with a certified solve by `cpu`.
        """
        if not self.has_witness:
            self.check_against(certified_value(self.problem))
        elif isinstance(self.problem, Bipartite):
            certify_matching(self.problem, self.value, self.witness(), self.source_side)
        else:
            certify(self.problem, self.value, self.flow, self.source_side)

    def check_against(self, certified: int) -> None:
        if self.value != certified:
            raise WrongAnswerError(f"the value is {self.value}, but {certified} is certified")


def known_answer(
    problem: Problem, value: int, witness: NDArray[Any] | None, source_side: Mask | None = None
) -> Answer:
    """An answer from arrays that are at hand. Old pickles call this by name: see api/pickles.py."""
    answer = Answer(problem, Solution(value))
    if witness is not None:
        answer._witness = Once(lambda: witness)
    if source_side is not None:
        answer.source_side = source_side
    return answer


def certified_answer(problem: Problem) -> Answer:
    """Solves with `cpu`, and proves the answer."""
    answer = Answer(problem, cpu.CPU.prepare(problem, Settings())(Meter()))
    answer.certify()
    return answer


def _new_witness(problem: Problem | Callable[[], Problem]) -> NDArray[Any]:
    return certified_answer(problem() if callable(problem) else problem).witness()


def certified_value(problem: Problem) -> int:
    return certified_answer(problem).value
