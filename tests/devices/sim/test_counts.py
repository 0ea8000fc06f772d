"""The counters, the cycle model and the random schedules, on kernels with known counts."""

from pathlib import Path

import numpy as np
import pytest
from testkit.kernels import Kernels

from wbpr_bench.devices.sim import cycle_model

KERNELS = Kernels(Path(__file__).with_name("counts.cu"))


def probe(kernel, grid=2, block=32, words=None, **schedule):
    data = np.zeros(512, np.uint32) if words is None else words
    return KERNELS.run(kernel, data, grid=grid, block=block, **schedule), data


def words_with(index, value):
    words = np.zeros(512, np.uint32)
    words[index] = value
    return words


def column(counts, name):
    return counts.intervals[:, cycle_model.COLUMNS.index(name)]


@pytest.mark.parametrize(
    "kernel, steps, sectors, barriers, warp_steps",
    [
        ("coalesced", 1, 8, 1, [1, 1]),
        ("strided", 1, 64, 1, [1, 1]),
        ("scattered", 1, 10, 1, [1, 1]),
        ("broadcast", 1, 2, 1, [1, 1]),
        *((f"{spelling}_copy", 2, 16, 1, [2, 2]) for spelling in ("plain", "volatile", "named")),
        ("in_shared_memory", 4, 8, 1, [4, 4]),
        ("long_lane", 10000, 10001, 1, [10000, 1]),
        ("both_sides", 3, 6, 1, [3, 3]),
        ("skipping", 8, 16, 1, [8, 8]),
        ("taking_turns", 14, 16, 3, [8, 8]),
        ("collectives", 4, 8, 1, [4, 4]),
        ("aggregated", 4, 12, 1, [4, 4]),
    ],
)
def test_counts_follow_their_definitions(kernel, steps, sectors, barriers, warp_steps):
    counts, _ = probe(kernel)
    assert (counts.steps, counts.sectors, counts.barriers) == (steps, sectors, barriers)
    assert counts.warp_steps.tolist() == warp_steps


def test_a_block_barrier_makes_warps_wait_but_waiting_is_not_their_work():
    counts, _ = probe("block_turns", 1, 64)
    assert (counts.steps, counts.barriers, counts.warp_steps.tolist()) == (22, 1, [12, 12])


def per_pass(kernel, measure, **shape):
    few, many = (measure(probe(kernel, words=words_with(1, n), **shape)[0]) for n in (100, 200))
    return (many - few) / 100


def test_every_instruction_counts():
    loop, with_four = (
        per_pass(kernel, lambda counts: counts.instructions)
        for kernel in ("empty_loop", "dependent_arithmetic")
    )
    assert (loop, with_four) == (3, 7)  # The loop subtracts, compares and branches.


def latency(kernel):
    return per_pass(kernel, lambda counts: int(column(counts, "latency").sum()), grid=1, block=1)


@pytest.mark.parametrize(
    "kernel, cycles",
    [
        *(("l1_load", 58), ("l2_load", 214), ("loads_in_flight_together", 214)),
        *(("awaited_atomic", 224), ("unused_atomic", 0), ("shuffles", 44)),
    ],
)
def test_a_warp_waits_only_for_results_that_it_uses(kernel, cycles):
    assert cycles <= latency(kernel) <= cycles + 60  # The rest is the loop and the address.


def test_dependent_arithmetic_takes_longer_and_a_barrier_empties_l1():
    assert latency("dependent_arithmetic") - latency("independent_arithmetic") >= 3 * (7 - 1)
    assert latency("load_after_a_barrier") - latency("only_a_barrier") > 2 * 58


def test_atomics_on_one_word_queue_and_warps_share_a_scheduler():
    small, large = (probe("unused_atomic", 4, n, words_with(1, 50))[0] for n in (128, 1024))
    assert column(small, "longest_queue").tolist() == [4 * 128 * 50]
    assert column(large, "issued") == 8 * column(small, "issued") == 8 * small.instructions
    assert large.model_cycles > 4 * 1024 * 50 > 8 * int(column(large, "latency")[0])


def test_only_what_does_not_fit_in_l2_misses():
    def misses(sectors):
        counts, _ = probe("streaming", 4, 1024, np.full(8 * sectors, sectors, np.uint32))
        return column(counts, "l2_misses").tolist()

    fitting = 4 * 2**20 // 32
    assert misses(fitting - 1) == [0, 0]
    assert misses(3 * fitting) == pytest.approx([2 * fitting, 3 * fitting], abs=8)


@pytest.mark.parametrize("seed", [None, 1])
def test_a_block_folds_its_threads_values(seed):
    first = [sum(range(thread)) + 2**20 for thread in range(96)]
    second = [sum(range(96, thread)) for thread in range(96, 192)]
    assert probe("block_fold", 2, 96, seed=seed)[1][:192].tolist() == first + second


def test_random_schedules_preempt_and_replay():
    totals = [int(probe("racy_count", 4, 64, seed=seed)[1][0]) for seed in [*range(20)] * 2]
    assert totals[:20] == totals[20:] and len(set(totals)) > 3


def test_random_schedules_let_the_lanes_of_a_warp_drift_apart():
    def totals(synchronised):
        runs = (
            probe("warp_synchronous", 1, 32, words_with(64, synchronised), seed=seed)
            for seed in range(40)
        )
        return {int(data[32]) for _, data in runs}

    assert totals(True) == {32} and min(totals(False)) < 32


def test_a_cached_load_may_be_stale_until_a_fence_or_a_grid_barrier():
    def seen(fence, stale):
        _, data = probe("cached_word", 2, 1, words_with(64, fence), seed=1, stale=stale)
        return data[96:98].tolist()

    assert (seen(False, False), seen(False, True), seen(True, True)) == ([1, 1], [0, 1], [1, 1])
