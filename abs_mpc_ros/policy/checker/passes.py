"""One pass of an elimination: replace an axis of a table by a bound for each interval of means.

In this file positions are in cells, counted from the lower end of the range.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from ...model.arrays import BoolArray, FloatArray, IntArray
from ...model.edges import EDGE_TOLERANCE
from .events import Axis, Events, events
from .lines import Spans, Tables, batches

AT_ONCE = 2**17
"""Entries of an intermediate array. More leave the cache; fewer spend their time in Python."""


class Pass(ABC):
    """The pass along `axis` for numbered intervals of means.

    Interval j reads the `size[j]` cells from `start[j]` on. Unless `hopeful[j]`, its bound is 0.
    """

    def __init__(self, axis: Axis, first: IntArray, last: IntArray, hopeful: BoolArray) -> None:
        if not axis.periodic:
            first, last = (np.minimum(np.maximum(end, 0), axis.cells - 1) for end in (first, last))
        self.axis, self.hopeful = axis, hopeful
        self.start, self.size = first, last - first + 1

    @cached_property
    def usual_size(self) -> float:
        """The mean of `size`."""
        return float(self.size.mean())

    @abstractmethod
    def bounds(self, tables: Tables, table: IntArray, interval: IntArray) -> FloatArray:
        """(pairs, columns) bounds for pairs of a `table` and an `interval`; quickest if sorted.

        None is above the expectation along that column of that table, at any mean of the interval.
        """

    def shared_cost(self, tables: int, pairs: int) -> float:
        """Roughly, the operations per column for `pairs` pairs on so many tables."""
        return pairs * self.usual_size


def landing_cells(
    axis: Axis, low: FloatArray, high: FloatArray
) -> tuple[IntArray, IntArray, BoolArray]:
    """The first and last cell that noisy means may land in, and whether each may land in range."""
    down, up = axis.support[0] - EDGE_TOLERANCE, axis.support[1] + EDGE_TOLERANCE
    first, last = (np.floor(end).astype(np.int64) for end in (low + down, high + up))
    return first, last, axis.periodic | ((low + up >= 0) & (high + down <= axis.cells))


class _EventPass(Pass):
    """The sum over one list of events for each interval, of mass times the least in the span."""

    @abstractmethod
    def _events(self, interval: IntArray, cells: int) -> Events:
        """The events (pairs, events), with offsets from `start`, within so many cells."""

    def bounds(self, tables: Tables, table: IntArray, interval: IntArray) -> FloatArray:
        axis, width = self.axis, tables.values.shape[2]
        result = np.empty((table.size, width))
        most = int((sizes := self.size.take(interval)).max())
        for part in (parts := batches(table.size, AT_ONCE // (most * width))):
            cells = most if len(parts) == 1 else int(sizes[part].max())
            offset, length, mass = self._events(interval[part], cells)
            if axis.periodic and cells > 2 * axis.cells:
                offset, length = offset % axis.cells, np.minimum(length, axis.cells)
                cells = 2 * axis.cells
            spans = Spans(offset, length, np.arange(len(mass))[:, None], (cells, len(mass)))
            window = self.start.take(interval[part]) + np.arange(cells)[:, None]
            for columns in batches(width, AT_ONCE // mass.size):
                least = spans.least(tables.lines(axis, table[part], window, columns))
                result[part, columns] = np.einsum("pe,pec->pc", mass, least)
        return result


class NoiseFreePass(_EventPass):
    """Without additive noise: the least over the cells from `first` to `last`."""

    def __init__(self, axis: Axis, first: IntArray, last: IntArray) -> None:
        super().__init__(axis, first, last, axis.periodic | ((first >= 0) & (last < axis.cells)))

    def _events(self, interval: IntArray, cells: int) -> Events:
        length = self.size.take(interval)[:, None]
        return Events(0 * length, length, np.ones(length.shape))


class WholeIntervalPass(_EventPass):
    """With noise: one list of events for all means from `low` to `high`."""

    def __init__(self, axis: Axis, low: FloatArray, high: FloatArray) -> None:
        super().__init__(axis, *landing_cells(axis, low, high))
        self._low, self._high = low - self.start, high - self.start
        self._known: Events | None = None
        self._most = int(self.size.max())
        if self._most * low.size <= AT_ONCE:
            assert axis.noise is not None
            self._known = events(axis.noise, self._low, self._high, self._most)

    def _events(self, interval: IntArray, cells: int) -> Events:
        if self._known is None:
            assert self.axis.noise is not None
            return events(self.axis.noise, self._low[interval], self._high[interval], cells)
        offset, length, mass = self._known
        offset, length, mass = (
            offset.take(interval, 0),
            length.take(interval, 0),
            mass.take(interval, 0),
        )
        if cells >= self._most:
            return Events(offset, length, mass)
        kept = offset + length <= cells
        return Events(offset * kept, np.where(kept, length, 1), mass * kept)
