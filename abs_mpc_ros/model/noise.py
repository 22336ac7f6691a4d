"""Distributions of noise and of initial states, known exactly or up to a confidence band."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from . import normal
from .arrays import FloatArray

GAUSSIAN_CUT = 6.5
"""A Gaussian's tails beyond this many standard deviations are given up."""


class Bins(NamedTuple):
    """With probability `mass[i]` the variable lies in `[lower[i], upper[i]]`.

    The events are disjoint, though the intervals may overlap. The masses sum to at most 1; about
    the rest nothing is known.
    """

    lower: FloatArray
    upper: FloatArray
    mass: FloatArray


class Distribution(ABC):
    """A real random variable `w = Q(level)`, with `Q` its quantile function and `level` uniform."""

    @abstractmethod
    def cdf_bounds(self, t: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Values never above, and never below, `P(w <= t)`."""

    @abstractmethod
    def quantile_bounds(self, level: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Values never above, and never below, `Q(level)`; finite within `covered`."""

    @abstractmethod
    def scaled(self, gain: float) -> "Distribution":
        """The distribution of `gain * w`, for a gain other than 0."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: int) -> FloatArray:
        """Independent draws."""

    @property
    @abstractmethod
    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation."""

    @property
    def covered(self) -> tuple[float, float]:
        """The levels between which a certificate follows the variable. The rest counts as lost."""
        return 0.0, 1.0

    def central(self, tail: float = 0.0) -> tuple[float, float, float]:
        """An interval without `tail` at each end, and a mass never below that outside it."""
        start, stop = self.covered
        start = min(max(start, tail), stop)
        stop = max(min(stop, 1.0 - tail), start)
        low, high = self.quantile_bounds(np.array([start, stop]))
        return float(low[0]), float(high[1]), start + (1.0 - stop)

    def bins(self, count: int) -> Bins:
        """Cut the covered levels into `count` bins. Doubling `count` splits each in two."""
        levels = self._levels(np.linspace(0.0, 1.0, count + 1))
        levels[0], levels[-1] = self.covered
        low, high = self.quantile_bounds(levels)
        return Bins(low[:-1], high[1:], np.diff(levels))

    def _levels(self, share: FloatArray) -> FloatArray:
        """Map [0, 1] onto the covered levels, more densely in the thin tails."""
        start, stop = self.covered
        return start + (stop - start) * np.sin(share * math.pi / 2) ** 2


class ExactDistribution(Distribution):
    """A continuous, unimodal distribution with a known CDF."""

    @abstractmethod
    def cdf(self, t: FloatArray) -> FloatArray:
        """`P(w <= t)`."""

    @abstractmethod
    def quantile(self, level: FloatArray) -> FloatArray:
        """The inverse of `cdf`."""

    def cdf_bounds(self, t: FloatArray) -> tuple[FloatArray, FloatArray]:
        value = self.cdf(t)
        return value, value

    def quantile_bounds(self, level: FloatArray) -> tuple[FloatArray, FloatArray]:
        value = self.quantile(level)
        return value, value

    def sample(self, rng: np.random.Generator, size: int) -> FloatArray:
        return self.quantile(np.maximum(rng.random(size), 2.0**-54))


@dataclass(frozen=True)
class Gaussian(ExactDistribution):
    """The normal distribution, with `std > 0`."""

    mean: float
    std: float

    def cdf(self, t: FloatArray) -> FloatArray:
        return normal.cdf((t - self.mean) / self.std)

    def quantile(self, level: FloatArray) -> FloatArray:
        return self.mean + self.std * normal.quantile(level)

    def scaled(self, gain: float) -> "Gaussian":
        return Gaussian(self.mean * gain, self.std * abs(gain))

    @property
    def moments(self) -> tuple[float, float]:
        return self.mean, self.std

    @cached_property
    def covered(self) -> tuple[float, float]:
        tail = float(normal.cdf(-GAUSSIAN_CUT))
        return tail, 1.0 - tail

    def _levels(self, share: FloatArray) -> FloatArray:
        # Quantiles of a Gaussian three times as wide: narrow bins where the mass is, and yet no
        # outer bin so wide that its worst case would spoil a bound near 1.
        cut = normal.cdf(-GAUSSIAN_CUT / 3)
        return normal.cdf(3 * normal.quantile(cut + (1 - 2 * cut) * share))


@dataclass(frozen=True)
class Uniform(ExactDistribution):
    """The uniform distribution, with `low < high`."""

    low: float
    high: float

    def cdf(self, t: FloatArray) -> FloatArray:
        return np.clip((t - self.low) / (self.high - self.low), 0.0, 1.0)

    def quantile(self, level: FloatArray) -> FloatArray:
        return self.low + level * (self.high - self.low)

    def scaled(self, gain: float) -> "Uniform":
        return Uniform(*sorted((self.low * gain, self.high * gain)))

    @property
    def moments(self) -> tuple[float, float]:
        return (self.low + self.high) / 2, (self.high - self.low) / math.sqrt(12)

    def _levels(self, share: FloatArray) -> FloatArray:
        return share


@dataclass(frozen=True)
class Triangular(ExactDistribution):
    """The triangular distribution, with `low <= mode <= high` and `low < high`."""

    low: float
    mode: float
    high: float

    @property
    def _peak(self) -> float:
        """The mode's place in the range, from 0 to 1. It is also the mass below the mode."""
        return (self.mode - self.low) / (self.high - self.low)

    def cdf(self, t: FloatArray) -> FloatArray:
        z = np.clip((t - self.low) / (self.high - self.low), 0.0, 1.0)
        rising = z**2 / (self._peak or 1.0)
        falling = 1 - (1 - z) ** 2 / ((1 - self._peak) or 1.0)
        return np.where(z < self._peak, rising, falling)

    def quantile(self, level: FloatArray) -> FloatArray:
        rising = np.sqrt(level * self._peak)
        falling = 1 - np.sqrt((1 - level) * (1 - self._peak))
        return self.low + (self.high - self.low) * np.where(level < self._peak, rising, falling)

    def scaled(self, gain: float) -> "Triangular":
        return Triangular(*sorted((self.low * gain, self.mode * gain, self.high * gain)))

    @property
    def moments(self) -> tuple[float, float]:
        spread = (self.high - self.low) * math.sqrt((1 - self._peak + self._peak**2) / 18)
        return (self.low + self.mode + self.high) / 3, spread


@dataclass(frozen=True, eq=False)
class Discrete(Distribution):
    """`values[i]` with `probabilities[i]`. The values ascend; the probabilities are positive."""

    values: FloatArray
    probabilities: FloatArray

    @cached_property
    def _cumulative(self) -> FloatArray:
        """The mass below each value, and then 1."""
        return np.concatenate([[0.0], np.minimum(np.cumsum(self.probabilities[:-1]), 1.0), [1.0]])

    def cdf_bounds(self, t: FloatArray) -> tuple[FloatArray, FloatArray]:
        value = self._cumulative[np.searchsorted(self.values, t, side="right")]
        return value, value

    def quantile_bounds(self, level: FloatArray) -> tuple[FloatArray, FloatArray]:
        steps = self._cumulative[1:-1]
        return (
            self.values[np.searchsorted(steps, level, side="left")],
            self.values[np.searchsorted(steps, level, side="right")],
        )

    def bins(self, count: int) -> Bins:
        """One bin of no width for each value, whatever `count` is."""
        return Bins(self.values, self.values, self.probabilities)

    def scaled(self, gain: float) -> "Discrete":
        order = slice(None, None, 1 if gain > 0 else -1)
        return Discrete(self.values[order] * gain, self.probabilities[order])

    def sample(self, rng: np.random.Generator, size: int) -> FloatArray:
        return self.quantile_bounds(rng.random(size))[1]

    @cached_property
    def moments(self) -> tuple[float, float]:
        mean = float(self.probabilities @ self.values)
        return mean, math.sqrt(self.probabilities @ (self.values - mean) ** 2)


@dataclass(frozen=True)
class OneBin(Distribution):
    """`variable`, for which a certificate takes the worst covered value and does not average."""

    variable: Distribution

    def bins(self, count: int) -> Bins:
        """One bin, whatever `count` is."""
        return self.variable.bins(1)

    def cdf_bounds(self, t: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self.variable.cdf_bounds(t)

    def quantile_bounds(self, level: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self.variable.quantile_bounds(level)

    def scaled(self, gain: float) -> "OneBin":
        return OneBin(self.variable.scaled(gain))

    def sample(self, rng: np.random.Generator, size: int) -> FloatArray:
        return self.variable.sample(rng, size)

    @property
    def moments(self) -> tuple[float, float]:
        return self.variable.moments

    @property
    def covered(self) -> tuple[float, float]:
        return self.variable.covered


class _Band(NamedTuple):
    """The level behind the order statistic `value[i]` lies in `[low[i], high[i]]`."""

    value: FloatArray
    low: FloatArray
    high: FloatArray


@dataclass(frozen=True, eq=False)
class Samples(Distribution):
    """A distribution known only from independent draws.

    With probability `confidence` over the draws, all bounds hold at once, for any distribution.
    There must be enough draws that `covered` is not empty. Simulations resample them.
    """

    values: FloatArray
    confidence: float

    @cached_property
    def _band(self) -> _Band:
        from scipy import special  # noqa: PLC0415 (slow to load, and only samples need it)

        # The i-th smallest of n uniform levels is Beta(i, n + 1 - i). The union bound runs over
        # some 8 sqrt(n) ranks, which costs less than it saves. They are symmetric, so that the
        # band of `-w` is the same event.
        n = self.values.size
        angles = np.linspace(0, math.pi / 2, 8 * math.isqrt(n) + 2)
        ranks = np.round(1 + (n - 1) * np.sin(angles) ** 2).astype(np.int64)
        ranks = np.union1d(ranks, n + 1 - ranks)
        risk = (1 - self.confidence) / (2 * ranks.size)
        low = special.betaincinv(ranks, n + 1 - ranks, risk)
        return _Band(np.sort(self.values)[ranks - 1], low, 1 - low[::-1])

    def cdf_bounds(self, t: FloatArray) -> tuple[FloatArray, FloatArray]:
        value, low, high = self._band
        passed = np.searchsorted(value, t, side="right")
        return np.append(0.0, low)[passed], np.append(high, 1.0)[passed]

    def quantile_bounds(self, level: FloatArray) -> tuple[FloatArray, FloatArray]:
        value, low, high = self._band
        return (
            np.append(-np.inf, value)[np.searchsorted(high, level, side="right")],
            np.append(value, np.inf)[np.searchsorted(low, level, side="left")],
        )

    def scaled(self, gain: float) -> "Samples":
        return Samples(self.values * gain, self.confidence)

    def sample(self, rng: np.random.Generator, size: int) -> FloatArray:
        return self.values[rng.integers(self.values.size, size=size)]

    @cached_property
    def moments(self) -> tuple[float, float]:
        return float(self.values.mean()), float(self.values.std())

    @property
    def covered(self) -> tuple[float, float]:
        return float(self._band.high[0]), float(self._band.low[-1])
