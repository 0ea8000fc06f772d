"""The kernels under random schedules, and proof that such schedules catch real bugs."""

import re
import sys

import pytest
from testkit.commands import ROOT, slow_except, spawn
from testkit.kernels import edited_copy
from testkit.planted import PLANTED
from testkit.races import race


@pytest.mark.parametrize("first", slow_except([0, 100], range(0, 400, 100)))
def test_random_schedules_give_certified_answers(first):
    assert sum(race(seed) > 0 for seed in range(first, first + 100)) > 50


@pytest.mark.parametrize("bug", slow_except(["non-atomic update"], PLANTED))
def test_a_planted_bug_is_caught_and_replays(bug, tmp_path):
    variant, kernels, file, old, new, symptom = PLANTED[bug]
    library = edited_copy(tmp_path, [(file, old, new)])

    def hunt(count, first):
        program = [sys.executable, "-m", "testkit.races"]
        return spawn(ROOT / "tests", count, first, variant, library, kernels, program=program)

    caught = hunt(2000, 0)
    assert caught.status == 1 and re.match(rf"seed \d+: ({symptom})", caught.messages), caught
    assert hunt(1, caught.messages.split()[1].rstrip(":")).messages == caught.messages


@pytest.mark.slow
def test_adaptive_takes_back_a_push_whose_arc_has_been_used_up(tmp_path):
    """That needs a lane to fall a whole step behind, which is too rare. Here it only seems so."""
    attempt = "layout_.try_to_take(move.arc, move.amount)"
    edit = "adaptive/methods/flow.cuh", attempt, f"read_clock() % 4 == 0 ? 0 : {attempt}"
    library = edited_copy(tmp_path, [edit])
    assert sum(race(seed, "adaptive", library, "adaptive/adaptive.cu") for seed in range(300)) > 0
