"""The initial state: a number or a distribution for each state, all independent."""

from dataclasses import dataclass

import numpy as np

from .arrays import FloatArray
from .grid import Grid
from .noise import ExactDistribution

_MAX_TURNS = 100  # of a periodic axis on each side of the mean; mass beyond counts as outside


@dataclass(frozen=True, eq=False)
class Initial:
    """One entry per state. Numbers lie in the range."""

    entries: tuple[float | ExactDistribution, ...]

    @property
    def is_point(self) -> bool:
        """Whether every entry is a number."""
        return not any(isinstance(entry, ExactDistribution) for entry in self.entries)

    @property
    def mean(self) -> FloatArray:
        """The expected state, which for a point is the point."""
        return np.array(
            [e.moments[0] if isinstance(e, ExactDistribution) else e for e in self.entries],
            dtype=np.float64,
        )

    def sample(self, rng: np.random.Generator) -> FloatArray:
        """One draw, unwrapped."""
        return np.array(
            [e.sample(rng, 1)[0] if isinstance(e, ExactDistribution) else e for e in self.entries],
            dtype=np.float64,
        )

    def expectation(self, grid: Grid, values: FloatArray) -> float:
        """The sum of each cell's mass times its entry in `values` (cells,).

        Mass outside the range counts 0. A number on an edge takes the cell with the higher value.
        """
        table = values.reshape(grid.shape)
        probe = [
            grid.lower[axis] if isinstance(entry, ExactDistribution) else entry
            for axis, entry in enumerate(self.entries)
        ]
        near = np.unravel_index(grid.cells_at(np.array(probe, dtype=np.float64)), grid.shape)
        for axis, entry in enumerate(self.entries):
            if not isinstance(entry, ExactDistribution):
                table = table.take(near[axis], axis).max(axis, keepdims=True)
        for axis, entry in reversed(list(enumerate(self.entries))):
            if isinstance(entry, ExactDistribution):
                table = np.tensordot(table, _masses(grid, axis, entry), (axis, 0))
        return float(np.clip(table.sum(), 0.0, 1.0))

    def untracked(self, grid: Grid) -> float:
        """The mass so many turns away on periodic axes that `expectation` leaves it out."""
        return sum(
            max(0.0, 1 - float(_masses(grid, axis, entry).sum()))
            for axis, entry in enumerate(self.entries)
            if grid.periodic[axis] and isinstance(entry, ExactDistribution)
        )


def _masses(grid: Grid, axis: int, distribution: ExactDistribution) -> FloatArray:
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
