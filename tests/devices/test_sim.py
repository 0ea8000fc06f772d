from pathlib import Path

import numpy as np
import pytest
from testkit.kernels import build_edited

from wbpr_bench.devices.contract import Launch
from wbpr_bench.devices.sim import KernelFaultError, Sim

SOURCE = Path(__file__).with_name("probes.cu").read_text()


@pytest.fixture(scope="module")
def probe(executor, tmp_path_factory):
    library = build_edited(
        tmp_path_factory.mktemp("probes"), executor, "probes.cu", [("probes.cu", None, SOURCE)]
    )

    def launch(kernel, shape="2x32", words=None, **schedule):
        device = Sim(Launch.parse(shape), library=library, **schedule)
        data = device.upload(np.zeros(512, np.uint32) if words is None else words)
        return device.launch(kernel, np.array([data.address])), device.download(data)

    return launch


@pytest.mark.parametrize(
    "kernel, steps, sectors, barriers, warp_steps",
    [
        ("coalesced", 1, 8, 1, [1, 1]),
        ("strided", 1, 64, 1, [1, 1]),
        ("broadcast", 1, 2, 1, [1, 1]),
        ("long_lane", 10000, 10001, 1, [10000, 1]),
        ("taking_turns", 14, 16, 3, [8, 8]),
        ("collectives", 5, 8, 1, [5, 5]),
        ("aggregated", 4, 12, 1, [4, 4]),
        ("block_read", 2, 2, 2, [2, 2]),
    ],
)
def test_counts_follow_their_definitions(probe, kernel, steps, sectors, barriers, warp_steps):
    counts, _ = probe(kernel)
    assert (counts.steps, counts.sectors, counts.barriers) == (steps, sectors, barriers)
    assert counts.warp_steps.tolist() == warp_steps


LAUNCH, BARRIER, NEAR, FAR, ATOMIC, SHUFFLE, ARITHMETIC = 5000, 489, 58, 214, 224, 44, 36
EXTRA_WORD = 72


@pytest.mark.parametrize(
    "kernel, shape, cycles",
    [
        ("coalesced", "2x32", FAR + ARITHMETIC),
        ("same_sector", "2x32", FAR + NEAR + 2 * ARITHMETIC),
        ("in_flight_together", "2x32", FAR + 2 * ARITHMETIC),
        ("miss_beside_a_hit", "2x32", 2 * FAR + 3 * ARITHMETIC),
        ("barrier_between", "2x32", 2 * (FAR + ARITHMETIC) + BARRIER),
        ("wide", "2x32", FAR + ARITHMETIC + 3 * EXTRA_WORD),
        # The last term is the queue on one address: a turn for each lane, warp or block.
        ("hot_atomic", "4x128", ATOMIC + ARITHMETIC + 512),
        ("not_awaited", "4x128", ARITHMETIC + 512),
        ("shared_word", "4x128", FAR + ARITHMETIC + 16),
        ("aggregated", "2x128", ATOMIC + 2 * SHUFFLE + 4 * ARITHMETIC + 8),
        ("block_read", "4x128", BARRIER + FAR + SHUFFLE + 2 * ARITHMETIC + 3 * EXTRA_WORD + 4),
    ],
)
def test_model_cycles_follow_the_latency_table(probe, kernel, shape, cycles):
    assert probe(kernel, shape)[0].model_cycles == LAUNCH + cycles


def test_only_misses_in_l2_count_against_the_bandwidth(probe):
    def two_passes(sectors):
        words = np.full(8 * sectors, sectors, np.uint32)
        return probe("streaming", "4x1024", words)[0].model_cycles - LAUNCH - BARRIER

    fitting = 4 * 2**20 // 32
    assert two_passes(fitting) == 2 * (fitting // 4096) * ARITHMETIC
    assert two_passes(3 * fitting) == 32 * 2 * fitting // 299 + 32 * 3 * fitting // 299


def test_a_block_barrier_makes_warps_wait_but_waiting_is_not_their_work(probe):
    counts, _ = probe("block_turns", "1x64")
    assert (counts.steps, counts.barriers, counts.warp_steps.tolist()) == (22, 1, [12, 12])


@pytest.mark.parametrize("seed", [None, 1])
def test_a_block_folds_its_threads_values(probe, seed):
    first = [sum(range(thread)) + 2**20 for thread in range(96)]
    second = [sum(range(96, thread)) for thread in range(96, 192)]
    assert probe("block_fold", "2x96", seed=seed)[1][:192].tolist() == first + second


@pytest.mark.parametrize("seed", [None, 1])
def test_collectives_exchange_values(probe, seed):
    expected = [sum(range(lane & ~7, lane)) + 2**10 for lane in range(32)]
    assert probe("collectives", seed=seed)[1][:64].tolist() == 2 * expected


def test_random_schedules_preempt_and_replay(probe):
    totals = [int(probe("racy_count", seed=seed)[1][0]) for seed in [*range(10), *range(10)]]
    assert totals[:10] == totals[10:]
    assert len(set(totals)) > 3


def test_a_cacheable_load_may_be_stale_until_the_barrier(probe):
    assert probe("cached_flag", seed=1)[1][1:3].tolist() == [64, 64]
    before, after = probe("cached_flag", seed=1, stale=True)[1][1:3]
    assert before < after == 64


@pytest.mark.parametrize(
    "kernel, kind, seeds",
    [
        ("partial_warp", "partial-warp collective", [None, 1]),
        ("divergent_barrier", "divergent barrier", [None, 1]),
        ("early_return", "deadlock", [None, 1]),
        ("partial_block", "deadlock", [None, 1]),
        ("endless_wait", "deadlock", [1]),
    ],
)
def test_faults_are_reported_by_source_line(probe, kernel, kind, seeds):
    line = SOURCE[: SOURCE.index(f"// {kernel}")].count("\n") + 1
    for seed in seeds:
        with pytest.raises(KernelFaultError, match=rf"{kind}: .* probes.cu:{line}\b"):
            probe(kernel, "2x64", seed=seed)
    assert probe("broadcast")[0].steps == 1  # The executor is still usable.
