"""The initial state: a number, an interval or a distribution for each state, all independent."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .arrays import FloatArray, IntArray
from .edges import EDGE_TOLERANCE
from .grid import Grid
from .noise import ExactDistribution

_MAX_TURNS = 100  # of a periodic axis on each side of the mean; mass beyond counts as outside


class Between(NamedTuple):
    """Any start from `low` to `high`, with `low < high`."""

    low: float
    high: float


Entry = float | Between | ExactDistribution


@dataclass(frozen=True, eq=False)
class Initial:
    """One entry per state. Numbers lie in the range, and so do intervals unless it is periodic."""

    entries: tuple[Entry, ...]

    @property
    def is_point(self) -> bool:
        """Whether every entry is a number."""
        return not any(isinstance(entry, Between | ExactDistribution) for entry in self.entries)

    @property
    def mean(self) -> FloatArray:
        """The expected state, with each interval at its middle. For a point it is the point."""
        return np.array(
            [e.moments[0] if isinstance(e, ExactDistribution) else np.mean(e) for e in self.entries]
        )

    def box(self, tail: float = 0.0) -> tuple[FloatArray, FloatArray]:
        """The least and greatest start, unwrapped, but for `tail` at each end of a distribution."""
        ends = [
            e.central(tail)[:2] if isinstance(e, ExactDistribution) else (np.min(e), np.max(e))
            for e in self.entries
        ]
        low, high = np.array(ends, dtype=np.float64).T
        return low, high

    def sample(self, rng: np.random.Generator) -> FloatArray:
        """One draw, unwrapped. It is uniform over an interval."""

        def draw(entry: Entry) -> float:
            if isinstance(entry, ExactDistribution):
                return float(entry.sample(rng, 1)[0])
            return rng.uniform(*entry) if isinstance(entry, Between) else entry

        return np.array([draw(entry) for entry in self.entries], dtype=np.float64)

    def cells(self, grid: Grid, axis: int) -> IntArray:
        """Along one axis: the cells of a number, of which an edge has two, or of an interval.

        An interval that ends on an edge stays out of the neighbour, unless its end can use no
        other cell, as on a seam at which the dynamics jump.
        """
        entry = self.entries[axis]
        if not isinstance(entry, Between):
            return _holding(grid, axis, self.mean[axis])
        reach = grid.edge_rule.reach[axis] * grid.width[axis]
        inset = 0.9 * reach if entry.high - entry.low > 2 * reach else 0.0
        cells = _covering(grid, axis, entry.low + inset, entry.high - inset)
        for own in (_holding(grid, axis, end) for end in entry):
            cells = cells if np.isin(own, cells).any() else np.append(cells, own)
        return cells

    def expectation(self, grid: Grid, values: FloatArray) -> float:
        """The mean of `values` (cells,) at the start, at the worst point of the intervals.

        That point may depend on the other states' draws. Mass outside the range counts 0. A
        number on an edge takes the cell with the higher value.
        """
        table = values.reshape(grid.shape)
        for axis, entry in enumerate(self.entries):
            if not isinstance(entry, Between | ExactDistribution):
                table = table.take(self.cells(grid, axis), axis).max(axis, keepdims=True)
        for axis, entry in enumerate(self.entries):
            if isinstance(entry, Between):
                table = table.take(self.cells(grid, axis), axis).min(axis, keepdims=True)
        return float(np.clip(self._averaged(grid, table), 0.0, 1.0))

    def best_expectation(self, grid: Grid, values: FloatArray) -> float:
        """Never below the mean of `values` (cells,), in [0, 1], for any start in the intervals."""
        table, untracked = values.reshape(grid.shape), 0.0
        for axis, entry in enumerate(self.entries):
            if isinstance(entry, ExactDistribution):
                untracked += grid.periodic[axis] * max(0.0, 1 - masses(grid, axis, entry).sum())
                continue
            if isinstance(entry, Between):
                slack = 2 * EDGE_TOLERANCE * grid.width[axis]
                cells = _covering(grid, axis, entry.low - slack, entry.high + slack)
            else:
                cells = self.cells(grid, axis)
            table = table.take(cells, axis).max(axis, keepdims=True)
        return float(np.clip(self._averaged(grid, table) + untracked, 0.0, 1.0))

    def _averaged(self, grid: Grid, table: FloatArray) -> float:
        """The mean over the distributions, of a table with one entry along each other axis."""
        for axis, entry in reversed(list(enumerate(self.entries))):
            if isinstance(entry, ExactDistribution):
                table = np.tensordot(table, masses(grid, axis, entry), (axis, 0))
        return float(table.sum())


class Measured(Initial):
    """A point that is the first measurement itself. The true start lies within the error of it."""


def _holding(grid: Grid, axis: int, place: float) -> IntArray:
    """The cells along one axis that a state at `place` may use."""
    probe = grid.lower + grid.width / 2
    probe[axis] = place
    return np.unravel_index(np.array(grid.cells_at(probe), dtype=np.int64), grid.shape)[axis]


def _covering(grid: Grid, axis: int, low: float, high: float) -> IntArray:
    """The cells along one axis that hold a point of `[low, high]`."""
    count = grid.shape[axis]
    first, last = (math.floor((end - grid.lower[axis]) / grid.width[axis]) for end in (low, high))
    if grid.periodic[axis]:
        return np.arange(first, min(last + 1, first + count)) % count
    return np.arange(min(max(first, 0), count - 1), max(min(last, count - 1), 0) + 1)


def masses(grid: Grid, axis: int, distribution: ExactDistribution) -> FloatArray:
    """The probability of each cell along one axis; never too high."""
    turns = np.zeros(1)
    if grid.periodic[axis]:
        low, high, _ = distribution.central()
        first, middle, last = np.floor(
            (np.array([low, distribution.moments[0], high]) - grid.lower[axis]) / grid.extent[axis]
        )
        turns = np.arange(max(first, middle - _MAX_TURNS), min(last, middle + _MAX_TURNS) + 1)
    edges = grid.edges(axis) + grid.extent[axis] * turns[:, None]
    return np.diff(distribution.cdf(edges), axis=1).sum(axis=0)
