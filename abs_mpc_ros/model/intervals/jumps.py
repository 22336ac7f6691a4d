"""Interval arithmetic for conditions, and for functions that jump.

A condition's interval is [1, 1] where it surely holds, [0, 0] where it surely fails, [0, 1] where
it is undecided, and NaN where it may be undefined.
"""

import math
from functools import reduce

import numpy as np

from ..arrays import BoolArray
from . import interval as iv
from .interval import Interval


def _verdict(surely: BoolArray, possibly: BoolArray, a: Interval, b: Interval) -> Interval:
    defined = (a.low <= a.high) & (b.low <= b.high)
    return iv.only_where(
        defined, Interval(np.where(surely, 1.0, 0.0), np.where(possibly, 1.0, 0.0))
    )


def less(a: Interval, b: Interval) -> Interval:
    """`a < b`."""
    return _verdict(a.high < b.low, a.low < b.high, a, b)


def at_most(a: Interval, b: Interval) -> Interval:
    """`a <= b`."""
    return _verdict(a.high <= b.low, a.low <= b.high, a, b)


def equal(a: Interval, b: Interval) -> Interval:
    """`a == b`."""
    surely = (a.high <= b.low) & (b.high <= a.low)
    return _verdict(surely, (a.low <= b.high) & (b.low <= a.high), a, b)


def opposite(a: Interval) -> Interval:
    """`not a`."""
    return Interval(1 - a.high, 1 - a.low)


def both(a: Interval, b: Interval) -> Interval:
    """`a and b`. If one surely fails, the other may be undefined."""
    fails = (a.high == 0) | (b.high == 0)
    return Interval(np.where(fails, 0.0, a.low * b.low), np.where(fails, 0.0, a.high * b.high))


def either(a: Interval, b: Interval) -> Interval:
    """`a or b`. If one surely holds, the other may be undefined."""
    return opposite(both(opposite(a), opposite(b)))


def select(condition: Interval, a: Interval, b: Interval) -> Interval:
    """`a` where the condition holds, `b` where it fails, and their hull where it is undecided."""
    holds, fails = condition.low == 1, condition.high == 0
    low = np.where(holds, a.low, np.where(fails, b.low, np.minimum(a.low, b.low)))
    high = np.where(holds, a.high, np.where(fails, b.high, np.maximum(a.high, b.high)))
    return iv.only_where(condition.low <= condition.high, Interval(low, high))


def sign(a: Interval) -> Interval:
    """-1, 0 or 1."""
    return Interval(np.sign(a.low), np.sign(a.high))


def floor(a: Interval) -> Interval:
    """The greatest whole number that is at most `a`."""
    return Interval(np.floor(a.low), np.floor(a.high))


def meets_cut(y: Interval, x: Interval) -> BoolArray:
    """Whether the box touches the ray `y = 0, x <= 0`, on which `atan2` jumps."""
    return (y.low <= 0) & (y.high >= 0) & (x.low <= 0)


def atan2(y: Interval, x: Interval) -> Interval:
    """The angle of the point (x, y). Off the cut, its extremes lie at corners of the box."""
    corners = [np.arctan2(b, a) for b in y for a in x]
    least, most = reduce(np.minimum, corners), reduce(np.maximum, corners)
    cut = meets_cut(y, x)
    return Interval(np.where(cut, -math.pi, least), np.where(cut, math.pi, most))


def flat_slope(result: Interval) -> Interval:
    """The slope of a step function: 0 where `result` is one value, and none (NaN) across a jump."""
    return iv.point(np.where(result.low == result.high, 0.0, np.nan))
