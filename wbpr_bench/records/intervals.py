"""Ratios of median costs, and their 95% intervals.

An interval comes from SciPy's bootstrap of the ratio's logarithm. With a handful of repeats the
plain percentile interval is too narrow, so it is widened by Student's t over the normal quantile.
"""

from __future__ import annotations

import functools
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

LEAST_REPEATS = 3  # On each side. With fewer, no resampling says how far off a median may be.
_RESAMPLES = 2000


@dataclass(frozen=True, eq=False)
class Ratio:
    value: float
    draws: NDArray[Any] | None = None  # Its bootstrap distribution, if it is of enough timings.
    exact: bool = False  # Whether it is of counts, which never vary.
    undecided: bool = False  # Whether it is only taken as 1, because one side printed a time of 0.

    @property
    def interval(self) -> tuple[float, float] | None:
        if self.draws is None:
            return None
        low, high = np.quantile(self.draws, [0.025, 0.975]).tolist()
        return min(low, self.value), max(high, self.value)

    @property
    def is_known(self) -> bool:
        """Whether there is enough to tell a difference from a tie."""
        return self.exact or self.undecided or self.draws is not None

    @property
    def exceeds_one(self) -> bool:
        """Whether it is known to, which is what it takes to name a winner."""
        return self.is_known and (self.interval or [self.value])[0] > 1

    @property
    def is_tie(self) -> bool:
        low, high = self.interval or (self.value, self.value)
        return self.is_known and low <= 1 <= high


@functools.lru_cache(4096)
def of_medians(above: tuple[float, ...], below: tuple[float, ...], exact: bool) -> Ratio | None:
    """None if either side has no positive median."""
    if not (above and below and statistics.median(above) > 0 < statistics.median(below)):
        return None
    value = statistics.median(above) / statistics.median(below)
    if exact or min(len(above), len(below)) < LEAST_REPEATS or min(*above, *below) <= 0:
        return Ratio(value, exact=exact)
    from scipy import stats

    def log_ratio(top: NDArray[Any], bottom: NDArray[Any], axis: int) -> Any:
        return np.log(np.median(top, axis) / np.median(bottom, axis))

    # The seed comes from the data, so a report is repeatable and its ratios are independent.
    seeded = np.random.default_rng(np.array([*above, *below], float).view(np.uint64).tolist())
    logs = stats.bootstrap(
        (above, below), log_ratio, n_resamples=_RESAMPLES, method="percentile", rng=seeded
    ).bootstrap_distribution
    widening = stats.t.ppf(0.975, len(above) + len(below) - 2) / stats.norm.ppf(0.975)
    return Ratio(value, value * np.exp(widening * (logs - np.log(value))))


def arithmetic_mean(ratios: Sequence[Ratio]) -> Ratio:
    value = statistics.fmean(ratio.value for ratio in ratios)
    return _mean(ratios, value, lambda draws: np.mean(draws, 0))


def geometric_mean(ratios: Sequence[Ratio]) -> Ratio:
    value = statistics.geometric_mean(ratio.value for ratio in ratios)
    return _mean(ratios, value, lambda draws: np.exp(np.log(draws).mean(0)))


def _mean(ratios: Sequence[Ratio], value: float, of_draws: Callable[[Any], NDArray[Any]]) -> Ratio:
    """Its interval covers the noise of timing these graphs, and not the choice of the graphs."""
    own = (np.ones(_RESAMPLES) if ratio.undecided else ratio.draws for ratio in ratios)
    draws = [each for each in own if each is not None]
    exact, undecided = all(r.exact for r in ratios), all(r.undecided for r in ratios)
    has_draws = len(draws) == len(ratios) and not undecided
    return Ratio(value, of_draws(draws) if has_draws else None, exact, undecided)
