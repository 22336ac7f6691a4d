"""Means and shares, with 95% confidence intervals."""

import math
from typing import NamedTuple

from scipy import special

from ..model.arrays import FloatArray

_TAIL = 0.025


class Estimate(NamedTuple):
    """A mean and its interval. Without data the mean is NaN; with too few, the interval is."""

    mean: float
    low: float
    high: float

    @property
    def interval(self) -> list[float] | None:
        """Both ends, if they are known."""
        return None if math.isnan(self.low) else [self.low, self.high]

    def scaled(self, gain: float) -> "Estimate":
        """The estimate in another unit; `gain` is positive."""
        return Estimate(self.mean * gain, self.low * gain, self.high * gain)


UNKNOWN = Estimate(math.nan, math.nan, math.nan)


def mean_of(values: FloatArray) -> Estimate:
    """The mean of independent draws, with Student's interval."""
    if values.size < 2:
        return UNKNOWN._replace(mean=float(values[0])) if values.size else UNKNOWN
    mean, error = float(values.mean()), float(values.std(ddof=1)) / math.sqrt(values.size)
    half = float(special.stdtrit(values.size - 1, 1 - _TAIL)) * error
    return Estimate(mean, mean - half, mean + half)


def share_of(hits: int, trials: int) -> Estimate:
    """A probability, with the exact (Clopper-Pearson) interval."""
    low = special.betaincinv(hits, trials - hits + 1, _TAIL) if hits else 0.0
    high = special.betaincinv(hits + 1, trials - hits, 1 - _TAIL) if hits < trials else 1.0
    return Estimate(hits / trials, float(low), float(high))


def saving_of(baseline: FloatArray, other: FloatArray) -> Estimate:
    """`1 - mean(other) / mean(baseline)` for paired draws, with the delta method's interval."""
    if not baseline.size or baseline.mean() <= 0:
        return UNKNOWN
    ratio = other.mean() / baseline.mean()
    return mean_of(1 - ratio - (other - ratio * baseline) / baseline.mean())
