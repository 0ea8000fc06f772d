from pathlib import Path

import numpy as np
import pytest
from testkit.commands import read_csv
from testkit.records import record, store

from wbpr_bench.records.intervals import geometric_mean, of_medians
from wbpr_bench.report.markup import speedup


def noisy(random, centre, repeats):
    """Times as machines give them: with a floor, and a long tail."""
    return tuple(centre * (1 + 0.1 * random.exponential(size=repeats)))


@pytest.mark.parametrize("repeats", [3, 5])
def test_about_95_intervals_in_100_hold_the_true_ratio(repeats):
    random = np.random.default_rng(1)
    ratios = [
        of_medians(noisy(random, 30, repeats), noisy(random, 10, repeats), exact=False)
        for _ in range(300)
    ]
    assert 0.92 <= np.mean([r.interval[0] <= 3 <= r.interval[1] for r in ratios]) <= 0.995
    assert all(ratio.exceeds_one for ratio in ratios)
    low, high = geometric_mean(ratios).interval
    assert 2.9 < low < 3 < high < 3.1


def test_counts_are_exact_and_two_repeats_give_no_interval():
    counted, few = of_medians((11,), (10,), exact=True), of_medians((90, 91), (1, 2), exact=False)
    assert (counted.interval, counted.exceeds_one) == (None, True)
    assert (few.interval, few.exceeds_one, few.is_tie) == (None, False, False)
    assert of_medians((0.0,) * 3, (1.0,) * 3, exact=False) is None


def test_a_table_gives_the_interval_as_text_and_as_numbers(cli, no_pictures):
    store(Path("results"), record("tc-rcsr", [20, 21, 22]), record("vc-rcsr", [10, 10.5, 11]))
    cli("report").ok()
    row, mean, *_ = read_csv("results/report/table1.csv")
    low, middle, high = (float(row[f"speedup_rcsr{end}"]) for end in ("_low", "", "_high"))
    assert 1.6 < low < middle == 2 < high < 2.5 and mean["speedup_rcsr_low"] == str(low)
    assert f"2.00x \\[{low:.2f}, {high:.2f}\\]" in Path("results/report/table1.md").read_text()


def test_a_small_ratio_is_not_shown_as_zero():
    shown = [speedup(ratio).text for ratio in (0.000123, 0.0047, 0.01, 0.5, 250.4)]
    assert shown == ["0.00012x", "0.0047x", "0.01x", "0.50x", "250x"]
