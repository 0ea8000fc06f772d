"""A solver's answer, with its flow, its cut and its proof worked out on demand."""

from __future__ import annotations

import threading
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from wbpr_bench import _native
from wbpr_bench.certificate import certify, matching_flow
from wbpr_bench.errors import UnsupportedError, WrongAnswerError
from wbpr_bench.network import Amounts, Bipartite, Mask, Network, Problem
from wbpr_bench.solvers import cpu
from wbpr_bench.solvers.contract import Settings, Solution
from wbpr_bench.solvers.meter import Meter


class Answer:
    def __init__(self, problem: Problem, solution: Solution) -> None:
        self.problem = problem
        self.value = solution.value
        self.has_witness = solution.recover is not None
        self._recover = solution.recover
        self._witness: NDArray[Any] | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        """A solver's state cannot be copied, so the witness is worked out first."""
        return known_answer, (
            self.problem,
            self.value,
            self.witness() if self.has_witness else None,
        )

    def witness(self) -> NDArray[Any]:
        """The flow on each arc of a network, or the pairs of a matching."""
        if not self.has_witness:
            raise UnsupportedError("this variant gives only the value; use cpu for more")
        with self._lock:
            if self._witness is None:
                # Recovery uses up the solver's state, so one that was interrupted cannot resume.
                recover, self._recover = self._recover, None
                if recover is None:
                    raise RuntimeError("recovering the flow was interrupted; solve again")
                self._witness = recover()
            return self._witness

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
        return self.problem.as_network() if isinstance(self.problem, Bipartite) else self.problem

    @cached_property
    def flow(self) -> Amounts:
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
        """Raises WrongAnswerError unless the value is proved. A bare value is held against one."""
        if self.has_witness:
            certify(self.network, self.value, self.flow, self.source_side)
        else:
            self.check_against(certified_value(self.problem))

    def check_against(self, certified: int) -> None:
        if self.value != certified:
            raise WrongAnswerError(f"the value is {self.value}, but {certified} is certified")


def known_answer(problem: Problem, value: int, witness: NDArray[Any] | None) -> Answer:
    return Answer(problem, Solution(value, None if witness is None else lambda: witness))


def certified_answer(problem: Problem) -> Answer:
    answer = Answer(problem, cpu.prepare(problem, Settings())(Meter()))
    answer.certify()
    return answer


def certified_value(problem: Problem) -> int:
    return certified_answer(problem).value
