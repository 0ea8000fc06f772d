"""Ctrl-C at every line of FlowNetwork's methods, with the answers afterwards against OR-Tools."""

import itertools
import pickle
import sys
import weakref
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from testkit.commands import slow_except
from testkit.graphs import reference

import wbpr_bench
from wbpr_bench import FlowNetwork
from wbpr_bench.network import Network

PACKAGE = str(Path(wbpr_bench.__file__).parent)
VERTICES, ARCS, HUGE = 7, 30, 10**20


def interrupted(call, at):
    """Raises KeyboardInterrupt at that line of the package. False if the call ended first."""
    lines = itertools.count()

    def trace(frame, event, _):
        if frame.f_back.f_code is weakref.finalize.__call__.__code__:
            return None  # Python discards what a finalizer raises, so the call would go on.
        if event == "line" and next(lines) == at:
            raise KeyboardInterrupt
        return trace if frame.f_code.co_filename.startswith(PACKAGE) else None

    sys.settrace(trace)
    try:
        call()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(None)
    return False


class Trial:
    """A network that has been edited and asked once. Its capacities are whole, in any type."""

    def __init__(self, seed, kind, variant="cpu"):
        self.rng = rng = np.random.default_rng(seed)
        self.tails, self.heads = rng.integers(0, VERTICES, (2, ARCS))
        self.tails[:4], self.heads[:4] = 0, [2, 3, 4, 5]
        self.tails[4:8], self.heads[4:8] = [2, 3, 4, 5], 1
        self.heads[(self.tails == 0) & (self.heads == 1)] = 6
        self.capacities = rng.integers(1, 20, ARCS).tolist()
        given = self.as_kind(self.capacities, kind)
        self.network = FlowNetwork(self.tails, self.heads, given, variant, "sim")
        self.results = []
        self.ask()
        self.edit([4], [1], kind if kind != "huge" else int)
        self.ask()

    def as_kind(self, numbers, kind):
        """For "huge", the first number becomes one that int64 cannot hold."""
        if kind == "huge":
            numbers[0] = HUGE
        return list(map(int if kind == "huge" else kind, numbers))

    def after(self, arcs, values):
        edits = dict(zip(arcs, values, strict=True))
        return [edits.get(arc, capacity) for arc, capacity in enumerate(self.capacities)]

    def edit(self, arcs, values, kind=int):
        self.network.set_capacities(arcs, self.as_kind(values, kind))
        self.capacities = self.after(arcs, values)

    def value(self, capacities, ends=(0, 1)):
        bounded = np.array([min(capacity, 10**9) for capacity in capacities])
        return reference(Network(VERTICES, self.tails, self.heads, bounded, *ends))

    def ask(self, ends=(0, 1)):
        self.results.append((self.network.max_flow(*ends), self.capacities, ends))

    def check(self):
        """The network, its copy and all its results must agree with `capacities`."""
        self.ask()
        copy = pickle.loads(pickle.dumps(self.network))
        self.results.append((copy.max_flow(0, 1), self.capacities, (0, 1)))
        self.edit([5, 9], [2, 30])
        self.ask()
        self.ask((2, 3))
        for result, capacities, ends in self.results:
            assert result.value == self.value(capacities, ends)
            assert all(flow <= most for flow, most in zip(result.flow, capacities, strict=True))
            result.certify()


KINDS = [int, float, Fraction, "huge"]


@pytest.mark.parametrize("held", KINDS)
@pytest.mark.parametrize("given", KINDS)
def test_an_interrupted_edit_happens_wholly_or_not_at_all(held, given):
    arcs, outcomes = [0, 1, 2, 3, 4, 5, 6, 7, 20, 1], set()
    for line in itertools.count():
        trial = Trial(line, held)
        values = trial.rng.integers(40, 60, len(arcs)).tolist()
        typed = trial.as_kind(values, given)
        stopped = interrupted(lambda n=trial.network, v=typed: n.set_capacities(arcs, v), line)
        edited = trial.after(arcs, values)
        happened = trial.network.max_flow(0, 1).value == trial.value(edited)
        assert trial.value(edited) != trial.value(trial.capacities)
        trial.capacities = edited if happened else trial.capacities
        trial.check()
        if not stopped:
            break
        outcomes.add(happened)
    assert happened and outcomes == {False, True}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", ["same terminals", "new terminals", "pickle", "old result"])
def test_an_interrupted_question_changes_no_answer(kind, method):
    for line in itertools.count():
        trial = Trial(line, kind)
        trial.edit([0, 1, 6], [3, 0, 50])
        calls = {
            "same terminals": lambda t=trial: t.network.max_flow(0, 1),
            "new terminals": lambda t=trial: t.network.max_flow([2, 4], 5),
            "pickle": lambda t=trial: pickle.dumps(t.network),
            "old result": lambda t=trial: t.results[0][0].flow,
        }
        stopped = interrupted(calls[method], line)
        trial.check()
        if not stopped:
            break
    assert line > 2


@pytest.mark.parametrize("first", slow_except([0], range(0, 40, 4)))
def test_adaptive_survives_an_interrupted_query(first):
    trial = Trial(first, int, "adaptive")
    for line in itertools.count(first, 40):
        trial.edit([0, 5], trial.rng.integers(0, 30, 2).tolist())
        stopped = interrupted(lambda: trial.network.max_flow(0, 1), line)
        trial.ask()
        if not stopped:
            break
    trial.check()
    assert line > 200


@pytest.mark.parametrize("variant", ["cpu", "ortools"])
def test_a_flow_can_be_read_after_an_interrupted_reading(variant):
    for line in itertools.count():
        trial = Trial(line, int, variant)
        stopped = interrupted(lambda t=trial: t.results[-1][0].flow, line)
        trial.check()
        if not stopped:
            break
    assert line > 10
