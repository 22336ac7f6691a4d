"""Tight enclosures of an expression over boxes."""

from collections.abc import Sequence

import numpy as np

from ..arrays import FloatArray
from ..tracing.traced import everywhere
from . import interval as iv
from .interval import Interval
from .tape import Tape


def enclose(tape: Tape, box: Sequence[Interval]) -> Interval:
    """An interval that holds the expression's every value on each box; never too narrow.

    Both ends are NaN where the expression may be undefined. Plain interval arithmetic is exact
    when each variable occurs once. The others are tightened through their slopes.
    """
    with np.errstate(all="ignore"):
        values = tape.run(box)
        plain = values[-1]
        slopes = {
            variable: tape.slope(values, variable)
            for variable, count in tape.occurrences().items()
            if count > 1 and box[variable].low is not box[variable].high
        }
        if slopes:
            flipped = {variable: iv.negate(slope) for variable, slope in slopes.items()}
            low = np.fmax(plain.low, _extreme(tape, box, slopes, 1.0))
            high = np.fmin(plain.high, -_extreme(tape, box, flipped, -1.0))
            tight = Interval(np.minimum(low, high), np.maximum(low, high))  # rounding may cross
        else:
            tight = plain
        return iv.only_where(np.isfinite(plain.high - plain.low), tight)


def _extreme(
    tape: Tape, box: Sequence[Interval], slopes: dict[int, Interval], sign: float
) -> FloatArray:
    """A value never above the least of `sign * expression`, whose slopes are given; or NaN."""

    def least(variables: Sequence[Interval]) -> FloatArray:
        result = tape.run(variables)[-1]
        return result.low if sign > 0 else -result.high

    # Where the expression is monotone in a variable, the least value lies on one face.
    face = list(box)
    for variable, slope in slopes.items():
        low, high = box[variable]
        rising, falling = slope.low >= 0, slope.high <= 0
        face[variable] = Interval(
            np.where(falling & ~rising, high, low), np.where(rising, low, high)
        )
    bound = least(face)
    if all(everywhere(face[variable].low == face[variable].high) for variable in slopes):
        return bound

    # Elsewhere, the mean-value form around the middle of that face.
    middle = list(face)
    drop = np.zeros(())
    for variable, slope in slopes.items():
        low, high = face[variable]
        middle[variable] = iv.point((low + high) / 2)
        drop = drop + np.where(high > low, (high - low) / 2 * iv.absolute(slope).high, 0.0)
    return np.fmax(bound, least(middle) - drop)
