"""How surprising one state's next value is under the mission's noise and parameter intervals."""

from typing import NamedTuple

import numpy as np

from ..model import interval as iv
from ..model.arrays import FloatArray
from ..model.dynamics import Dynamics
from ..model.grid import Grid
from ..model.interval import Interval
from ..model.noise import Samples

_TOLERANCE = 1e-6  # of a state's range: rounding, also in a message with 32-bit floats
_MAX_BINS = 64  # of one variable
_MAX_BOXES = 512  # of all variables that one state depends on


class Surprise(NamedTuple):
    """The chances of a value at least as low as the one seen, and of one at least as high.

    Neither is ever too small, whatever the parameters were. `miss` is the value seen less the
    expected one, in the state's unit.
    """

    low: float
    high: float
    miss: float


class Forecast:
    """The distribution of one state's next value, bounded over boxes of its binned noise."""

    def __init__(self, dynamics: Dynamics, grid: Grid, axis: int) -> None:
        self._dynamics, self._axis = dynamics, axis
        self._period = float(grid.extent[axis]) if grid.periodic[axis] else 0.0
        self._tolerance = _TOLERANCE * float(grid.extent[axis])
        self._additive = dynamics.additive[axis]
        self._mean = self._additive.moments[0] if self._additive else 0.0
        self._boxes, self._mass = _boxes(dynamics, axis)
        self._weight = self._mass / self._mass.sum()
        # Samples rule nothing out, but one value this far from them all is worth a warning.
        self._farthest = np.inf
        if isinstance(self._additive, Samples):
            self._farthest = 3 * float(np.abs(self._additive.values - self._mean).max())

    def surprise(self, x: list[Interval], u: list[Interval], seen: float) -> Surprise | None:
        """Judge the value `seen` after the points `x` and `u`; None if the model is undefined."""
        low, high = (np.ravel(end) for end in self._dynamics.image(self._axis, x, u, self._boxes))
        mass, weight = self._mass, self._weight
        if np.isnan(low).any():
            defined = ~np.isnan(low)
            if not defined.any():
                return None
            low, high, mass = low[defined], high[defined], mass[defined]
            weight = mass / mass.sum()
        expected = float(weight @ (low + high)) / 2 + self._mean
        miss = seen - expected
        if self._period:
            miss -= self._period * round(miss / self._period)
        if abs(miss) > self._farthest + float(high.max() - low.min()) + self._tolerance:
            return Surprise(float(miss > 0), float(miss < 0), miss)

        half = self._period / 2
        marks = expected + np.array(
            [[miss - self._tolerance, half], [miss + self._tolerance, -half]]
        )
        surely, maybe = self._at_most(marks[..., None] - np.array([high, low])[:, None])
        lost = max(1.0 - float(mass.sum()), 0.0)
        higher, wraps_up = (1.0 - surely @ mass).tolist()
        lower, wraps_down = (maybe @ mass + lost).tolist()
        if self._period:  # what goes more than half a turn is seen on the other side
            lower, higher = lower + wraps_up, higher + wraps_down
        return Surprise(min(lower, 1.0), min(higher, 1.0), miss)

    def _at_most(self, room: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The additive noise's CDF: never too high at `room[0]`, never too low at `room[1]`."""
        if self._additive is None:
            passed = (room >= 0).astype(np.float64)
            return passed[0], passed[1]
        below, above = self._additive.cdf_bounds(room)
        return below[0], above[1]


def _boxes(dynamics: Dynamics, axis: int) -> tuple[list[Interval], FloatArray]:
    """Disjoint events for the binned noise of one state: each variable's intervals, and masses."""
    first = sum(dynamics.function.nnz_in(i) for i in range(3))
    variables = dynamics.tapes[axis].occurrences()
    used = [index for index in dynamics.binned if first + index in variables]
    count = min(_MAX_BINS, int(_MAX_BOXES ** (1 / len(used)))) if used else 1
    total = count ** len(used)
    boxes, mass = dict.fromkeys(dynamics.binned, iv.point(0.0)), np.ones(total)
    for place, index in enumerate(used):
        bins = dynamics.noise[index].bins(count)
        chosen = np.arange(total) // count**place % count
        boxes[index] = Interval(bins.lower[chosen], bins.upper[chosen])
        mass *= bins.mass[chosen]
    return list(boxes.values()), mass
