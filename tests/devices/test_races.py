"""The kernels under random schedules, and proof that such schedules catch real bugs."""

import sys

import pytest
from support.commands import ROOT, spawn
from support.kernels import build_edited
from support.races import race

from wbpr_bench.solvers.registry import KERNELS

PLANTED = {
    "dropped barrier": ("vc-bcsr", "vertex_centric.cu", "    cycles.barrier();\n", "", "seed"),
    "dropped barrier before the greedy start": (
        "adaptive",
        "folded_start.cuh",
        "  grid_barrier();\n",
        "",
        "WrongAnswer",
    ),
    "non-atomic update": (
        "tc-rcsr",
        "lock_free.cuh",
        "atomic_add(&layout.args.excess[arc.head], i64(amount));",
        "store(&layout.args.excess[arc.head], "
        "load_shared(&layout.args.excess[arc.head]) + i64(amount));",
        "WrongAnswer",
    ),
    "non-atomic exchange": (
        "adaptive",
        "adaptive.cu",
        "atomic_exchange(&args_.excess[u.id], 0)",
        "[&](i64* e) { const i64 old = load_shared(e); "
        "store(e, i64(0)); return old; }(&args_.excess[u.id])",
        "WrongAnswer",
    ),
    "excess read twice": (
        "tc-bcsr",
        "lock_free.cuh",
        "lesser<u64>(excess, load_shared(residual))",
        "excess < load_shared(residual) ? load_shared(&layout.args.excess[u]) "
        ": load_shared(residual)",
        "WrongAnswer",
    ),
    "off-by-one in the binary search": ("vc-bcsr", "bcsr.cuh", "<= tail", "< tail", "seed"),
    "thread that returns early": (
        "tc-rcsr",
        "thread_centric.cu",
        "  Rounds cycles(args);\n",
        "  Rounds cycles(args);\n  if (thread_index() >= args.vertices) return;\n",
        "has returned",
    ),
}


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_random_schedules_give_certified_answers(first):
    assert sum(race(seed) > 0 for seed in range(first, first + 100)) > 50


@pytest.mark.parametrize("bug", PLANTED)
def test_a_planted_bug_is_caught_and_replays(bug, executor, tmp_path):
    variant, file, old, new, symptom = PLANTED[bug]
    library = build_edited(tmp_path, executor, KERNELS[variant].file, [(file, old, new)])

    def hunt(count, first):
        program = [sys.executable, "-m", "support.races"]
        return spawn(ROOT / "tests", count, first, variant, library, program=program)

    caught = hunt(2000, 0)
    assert caught.status == 1 and symptom in caught.err, caught
    assert hunt(1, caught.err.split()[1].rstrip(":")).err == caught.err
