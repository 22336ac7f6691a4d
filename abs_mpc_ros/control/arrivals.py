"""The cells that a prediction may enter, and what ending there costs."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..model.arrays import BoolArray, FloatArray, IntArray
from ..model.task import ACCEPT, REJECT
from ..policy.policy import Policy

SLACK = 5e-10
"""A prediction this near to a cell, in cells, is in it. The task's own tests are wider."""

_FAR = 1e6  # in cells; keeps an unwrapped index inside int64


class Arrivals(NamedTuple):
    """What entering each of some cells leads to. Each array has a row per cell.

    `allowed` marks certified cells and those that satisfy the task. `memory` is the next memory
    or `ACCEPT`. A plan that ends at `y` pays `value + slope @ (y - centre)`, never negative.
    """

    allowed: BoolArray
    memory: IntArray
    value: FloatArray
    slope: FloatArray


class Cells:
    """Looks cells up by their *index*: the lower corner in grid units, not wrapped."""

    def __init__(self, policy: Policy) -> None:
        grid = policy.mission.grid
        self._policy = policy
        self._shape = grid.shape
        self._modes: Any = tuple("wrap" if wraps else "clip" for wraps in grid.periodic)
        self._first = np.where(grid.periodic, -_FAR, 0.0)
        self._last = np.where(grid.periodic, _FAR, np.array(grid.shape) - 1.0)
        steps = np.eye(grid.ndim, dtype=np.int64)
        self._neighbours = np.vstack([steps, -steps])
        self._next_memory = lru_cache(maxsize=256)(self._worst_outcomes)

    def number(self, index: IntArray) -> Any:
        """The grid's number for indices, which have the axes last."""
        return np.ravel_multi_index(index.T, self._shape, self._modes).T

    def span(self, low: FloatArray, high: FloatArray) -> tuple[IntArray, IntArray]:
        """The first index and the count per axis of the cells that meet a finite box."""
        first = np.minimum(np.maximum(np.ceil(low - (1 + SLACK)), self._first), self._last + 1)
        last = np.minimum(np.floor(high + SLACK), self._last)
        return first.astype(np.int64), np.maximum(last - first + 1, 0).astype(np.int64)

    def enter(self, memory: int, index: IntArray) -> Arrivals:
        """Enter the cells `index` (cells, states) from `memory`."""
        policy, cells = self._policy, self.number(index)
        following = self._next_memory(memory)[policy.mission.labelling.kind[cells]]
        running, row = following >= 0, np.maximum(following, 0)
        allowed = np.where(running, policy.certificate.values[row, cells] > 0, following == ACCEPT)
        if policy.cost_to_go is None:
            return Arrivals(allowed, following, np.zeros(len(index)), np.zeros(index.shape))

        value = np.maximum(policy.cost_to_go[row, cells], 0.0) * running
        around = self.number(index[:, None] + self._neighbours)
        rise = policy.cost_to_go[row[:, None], around] - value[:, None]
        ahead, behind = rise[:, : index.shape[1]], -rise[:, index.shape[1] :]
        # The gentler of the two differences, or 0 if they disagree: a cliff is not a slope.
        slope = np.minimum(np.maximum(ahead, np.minimum(behind, 0.0)), np.maximum(behind, 0.0))
        drop = np.maximum(np.abs(slope).sum(axis=1) / 2, 1e-300)
        return Arrivals(
            allowed, following, value, slope * (np.minimum(value, drop) / drop)[:, None]
        )

    def _worst_outcomes(self, memory: int) -> IntArray:
        """For each kind of cell, the next memory under its label farthest from success."""
        mission = self._policy.mission

        def remoteness(outcome: int) -> tuple[bool, float]:
            state = outcome if outcome < 0 else mission.task.state(outcome)
            return outcome == REJECT, mission.labelling.distance[state]

        return np.array([max(kind, key=remoteness) for kind in mission.labelling.outcomes(memory)])


def block(first: IntArray, counts: IntArray) -> IntArray:
    """Every index of a box of cells, shape (cells, states)."""
    return first + _offsets(tuple(counts.tolist()))


@lru_cache(maxsize=128)
def _offsets(counts: tuple[int, ...]) -> IntArray:
    return np.indices(counts).reshape(len(counts), -1).T
