"""Find what many steps have in common, so that it is computed once."""

from typing import NamedTuple

import numpy as np

from ...model.arrays import FloatArray, IntArray
from ...model.intervals.interval import Interval

_MARKS_PER_ROW = 8  # up to so many possible keys, marking those that occur beats sorting


def distinct(*columns: IntArray) -> tuple[IntArray, IntArray]:
    """Number the distinct rows of equally long, non-empty columns, in lexicographic order.

    Returns one row that has each number, and each row's number.
    """
    key, count = _offsets(columns[0])
    for column in columns[1:]:
        digit, base = _offsets(column)
        if count * base >= 2**62:
            (keys, key), (digits, digit) = distinct(key), distinct(digit)
            count, base = keys.size, digits.size
        key, count = key * base + digit, count * base
    if count == 1:
        return np.array([key.size - 1]), np.zeros(key.size, dtype=np.int64)
    if count > _MARKS_PER_ROW * key.size:
        keys, number = np.unique(key, return_inverse=True)
    else:
        marks = np.zeros(count, dtype=np.bool_)
        marks[key] = True
        keys, numbers = np.flatnonzero(marks), np.empty(count, dtype=np.int64)
        numbers[keys] = np.arange(keys.size)
        number = numbers.take(key)
    example = np.empty(keys.size, dtype=np.int64)
    example[number] = np.arange(number.size)
    return example, number


def _offsets(column: IntArray) -> tuple[IntArray, int]:
    """The column counted from its least entry, and a number above all of those."""
    least = int(column.min())
    wide = column.astype(np.int64, copy=False)
    return wide - least if least else wide, int(column.max()) - least + 1


def grouped(number: IntArray, count: int) -> list[IntArray]:
    """For each number below `count`: the places at which it occurs, ascending."""
    order = np.argsort(number.astype(np.min_scalar_type(count)), kind="stable")
    return np.split(order, np.cumsum(np.bincount(number, minlength=count))[:-1])


class Intervals(NamedTuple):
    """An interval for each of many steps: step i has `[low[which[i]], high[which[i]]]`."""

    low: FloatArray
    high: FloatArray
    which: IntArray

    @classmethod
    def of(cls, low: FloatArray, high: FloatArray) -> "Intervals":
        """From the ends for each step. Equal intervals are kept once."""
        ends = np.empty(low.size, dtype=np.complex128)  # which sort by one part, then the other
        ends.real, ends.imag = low, high
        ends, which = np.unique(ends, return_inverse=True)
        return cls(ends.real.copy(), ends.imag.copy(), which)

    def among(self, steps: IntArray) -> "Intervals":
        """Those of some steps."""
        return Intervals(self.low, self.high, self.which.take(steps))

    def spelt_out(self) -> Interval:
        """The ends for each step."""
        return Interval(self.low.take(self.which), self.high.take(self.which))
