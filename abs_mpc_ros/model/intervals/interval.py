"""Interval arithmetic on arrays. A result holds every value that the operation can take.

Both ends are NaN where the operation may be undefined: at a pole, or outside its domain.
Rounding is to nearest; the grid's edge tolerance is far wider than its error.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..tracing.traced import Traced, everywhere


class Interval(NamedTuple):
    """Lower and upper ends, as arrays that broadcast with those of other intervals."""

    low: FloatArray
    high: FloatArray


def point(value: float | FloatArray) -> Interval:
    """The interval that holds `value` alone."""
    array: Any = value if type(value) is Traced else np.asarray(value, dtype=np.float64)
    return Interval(array, array)


def around(middle: FloatArray, radius: FloatArray) -> Interval:
    """The interval within `radius` of `middle`."""
    return Interval(middle - radius, middle + radius)


def middle_and_radius(a: Interval) -> tuple[FloatArray, FloatArray]:
    """The inverse of `around`."""
    return (a.low + a.high) * 0.5, (a.high - a.low) * 0.5


def widened(a: Interval, margin: FloatArray) -> Interval:
    """`a` with a margin on both sides."""
    return Interval(a.low - margin, a.high + margin)


def only_where(defined: BoolArray, a: Interval) -> Interval:
    """`a` where `defined`, and NaN elsewhere."""
    if everywhere(defined):
        return a
    return Interval(np.where(defined, a.low, np.nan), np.where(defined, a.high, np.nan))


def _hull(a: FloatArray, b: FloatArray) -> Interval:
    return Interval(np.minimum(a, b), np.maximum(a, b))


def hull(a: Interval, b: Interval) -> Interval:
    """The least interval that holds both."""
    return Interval(np.minimum(a.low, b.low), np.maximum(a.high, b.high))


def intersect(a: Interval, b: Interval) -> Interval:
    """What two enclosures of the same values have in common."""
    return Interval(np.maximum(a.low, b.low), np.minimum(a.high, b.high))


def _rising(function: Callable[[FloatArray], FloatArray]) -> Callable[[Interval], Interval]:
    return lambda a: Interval(function(a.low), function(a.high))


def _holds_phase(a: Interval, phase: float, period: float) -> BoolArray:
    """Whether `a` holds `phase + k * period` for a whole k, or misses it by rounding only."""
    start, stop = (a.low - phase) / period, (a.high - phase) / period
    slack = 1e-15 * (1 + np.abs(start) + np.abs(stop))
    return np.ceil(start - slack) <= stop + slack


exp = _rising(np.exp)
atan = _rising(np.arctan)
tanh = _rising(np.tanh)


def add(a: Interval, b: Interval) -> Interval:
    """`a + b`."""
    return Interval(a.low + b.low, a.high + b.high)


def subtract(a: Interval, b: Interval) -> Interval:
    """`a - b`."""
    return Interval(a.low - b.high, a.high - b.low)


def negate(a: Interval) -> Interval:
    """`-a`."""
    return Interval(-a.high, -a.low)


def multiply(a: Interval, b: Interval) -> Interval:
    """`a * b`."""
    if a.low is a.high:
        return _hull(a.low * b.low, a.low * b.high)
    if b.low is b.high:
        return multiply(b, a)
    return hull(_hull(a.low * b.low, a.low * b.high), _hull(a.high * b.low, a.high * b.high))


def reciprocal(a: Interval) -> Interval:
    """`1 / a`."""
    return only_where((a.low > 0) | (a.high < 0), Interval(1 / a.high, 1 / a.low))


def divide(a: Interval, b: Interval) -> Interval:
    """`a / b`, rounded as a plain division is, which matters next to a jump."""
    ends = _hull(a.low / b.low, a.high / b.low)
    if b.low is not b.high:
        ends = hull(ends, _hull(a.low / b.high, a.high / b.high))
    return only_where((b.low > 0) | (b.high < 0), ends)


def absolute(a: Interval) -> Interval:
    """`|a|`."""
    return Interval(np.maximum(np.maximum(a.low, -a.high), 0.0), np.maximum(-a.low, a.high))


def square(a: Interval) -> Interval:
    """`a ** 2`."""
    size = absolute(a)
    return Interval(size.low * size.low, size.high * size.high)


def sqrt(a: Interval) -> Interval:
    """The square root."""
    return only_where(a.low >= 0, Interval(np.sqrt(a.low), np.sqrt(a.high)))


def log(a: Interval) -> Interval:
    """The natural logarithm."""
    return only_where(a.low > 0, Interval(np.log(a.low), np.log(a.high)))


def power(a: Interval, b: Interval) -> Interval:
    """`a ** b`. A negative base needs a constant, whole exponent."""
    if b.low is b.high and b.low.ndim == 0 and float(b.low).is_integer():
        exponent = float(b.low)
        base = reciprocal(a) if exponent < 0 else a
        base = absolute(base) if exponent % 2 == 0 else base
        ends = Interval(base.low ** abs(exponent), base.high ** abs(exponent))
        return only_where(base.low <= base.high, ends)
    ends = hull(_hull(a.low**b.low, a.low**b.high), _hull(a.high**b.low, a.high**b.high))
    return only_where(((a.low > 0) | ((a.low == 0) & (b.low > 0))) & (b.low <= b.high), ends)


def _wave(a: Interval, ends: Interval, crest: float) -> Interval:
    """A sinusoid that takes `ends` at the ends of `a`, and 1 at `crest`."""
    low = np.where(_holds_phase(a, crest + math.pi, math.tau), -1.0, ends.low)
    high = np.where(_holds_phase(a, crest, math.tau), 1.0, ends.high)
    return only_where(ends.low <= ends.high, Interval(low, high))


def sin(a: Interval) -> Interval:
    """The sine."""
    return _wave(a, _hull(np.sin(a.low), np.sin(a.high)), math.pi / 2)


def cos(a: Interval) -> Interval:
    """The cosine."""
    return _wave(a, _hull(np.cos(a.low), np.cos(a.high)), 0.0)


def tan(a: Interval) -> Interval:
    """The tangent."""
    pole = _holds_phase(a, math.pi / 2, math.pi)
    return only_where(~pole, Interval(np.tan(a.low), np.tan(a.high)))


def asin(a: Interval) -> Interval:
    """The inverse sine."""
    return only_where((a.low >= -1) & (a.high <= 1), Interval(np.arcsin(a.low), np.arcsin(a.high)))


def acos(a: Interval) -> Interval:
    """The inverse cosine."""
    return only_where((a.low >= -1) & (a.high <= 1), Interval(np.arccos(a.high), np.arccos(a.low)))


def minimum(a: Interval, b: Interval) -> Interval:
    """`min(a, b)`."""
    return Interval(np.minimum(a.low, b.low), np.minimum(a.high, b.high))


def maximum(a: Interval, b: Interval) -> Interval:
    """`max(a, b)`."""
    return Interval(np.maximum(a.low, b.low), np.maximum(a.high, b.high))
