"""The estimate that a policy is looked up at, when measurements have an error."""

from collections.abc import Sequence

import numpy as np

from ..model.arrays import FloatArray
from ..model.estimation import EstimateDynamics, shrunk
from ..model.intervals.interval import Interval
from ..model.mission import Mission

_ROUNDING = 1e-9  # of a range: a measurement that misses by less does not refute the model


class Estimator:
    """Keeps an estimate within `mission.error` of the true state, and where the certificate has it.

    At each sample call `update`, choose an input, and call `expect`. With no error, or nothing
    expected, the estimate is the measurement.
    """

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._axes: list[int] = np.flatnonzero(mission.error).tolist()
        self._reach: list[Interval] | None = None

    def reset(self) -> None:
        """Expect nothing: a run starts, a sample was missed, or another input was applied."""
        self._reach = None

    def expect(
        self,
        state_low: Sequence[FloatArray] | FloatArray,
        state_high: Sequence[FloatArray] | FloatArray,
        input_low: FloatArray,
        input_high: FloatArray,
    ) -> None:
        """Note a step from a box of estimates, under an input from a box.

        They must be exactly the boxes whose image the step's bound rests on. Smaller ones could
        put the next estimate outside that image.
        """
        dynamics = self._mission.dynamics
        if isinstance(dynamics, EstimateDynamics):
            boxes = _intervals(state_low, state_high), _intervals(input_low, input_high)
            self._reach = dynamics.traced.reach(self._axes, *boxes)

    def update(self, measurement: FloatArray) -> tuple[FloatArray, str | None]:
        """The estimate, and a warning if the measurement shows the mission to be wrong."""
        reach, self._reach = self._reach, None
        if reach is None or not np.isfinite(measurement).all():
            return measurement, None
        grid, estimate = self._mission.grid, measurement.copy()
        for axis, box in zip(self._axes, reach, strict=True):
            low, high, error = box.low.item(), box.high.item(), grid.error[axis]
            if not low <= high:
                continue
            seen = float(measurement[axis])
            if grid.periodic[axis]:
                seen -= grid.extent[axis] * np.round((seen - (low + high) / 2) / grid.extent[axis])
            miss = max(low - seen, seen - high)
            if miss > error + _ROUNDING * grid.extent[axis]:
                return measurement, (
                    f"the measured {grid.names[axis]} is {miss:.3g} from anywhere that the model "
                    f"allows, and its error is {error:.3g}; the guarantee has lapsed, and the "
                    "estimate starts again from this measurement"
                )
            floor, ceiling = (end.item() for end in shrunk(box, error))
            if not floor <= seen <= ceiling:
                estimate[axis] = min(max(seen, floor), ceiling)
        return grid.wrap(estimate), None


def _intervals(
    low: Sequence[FloatArray] | FloatArray, high: Sequence[FloatArray] | FloatArray
) -> list[Interval]:
    return [Interval(np.ravel(a), np.ravel(b)) for a, b in zip(low, high, strict=True)]
