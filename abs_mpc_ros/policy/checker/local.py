"""The checker's bound for a few steps from one measured state, as a controller needs it."""

import numpy as np

from ...model.arrays import FloatArray
from ...model.mission import Mission
from ..certificate import Hints
from ..hint_limits import limited
from .distinct import Intervals
from .elimination import exact_pass
from .expectation import ByElimination, Expectation
from .steps import StepsFromPoint

_SUBCELLS = 64  # only for images too far out or too wide to be taken as they are


class StepBound:
    """Bounds on the expected worth after a step, under `values` (memories, cells).

    A call reads only the cells that its steps may land in.
    """

    def __init__(self, mission: Mission, values: FloatArray, hints: Hints) -> None:
        self._expectation = Expectation(mission, values, limited(mission, hints))
        self._swept = tuple(sorted(mission.task.between_samples))
        # The least over a noise-free axis is tighter after the sums than before them.
        axes = sorted(range(mission.grid.ndim), key=lambda d: d not in mission.grid.noisy)
        self._way = ByElimination(exact_pass, tuple(axes), (_SUBCELLS,) * len(axes))

    def at(self, memory: int, x: FloatArray, lower: FloatArray, upper: FloatArray) -> FloatArray:
        """For each box of inputs (boxes, inputs): never above the expected worth after a step.

        That holds from the state `x`, wrapped into its range, for every input in the box and every
        parameter. Where the image is a single point, it is the exact expectation.
        """
        if not len(lower):
            return np.zeros(0)
        same, each = np.zeros(len(lower), dtype=np.int64), np.arange(len(lower))
        states = [Intervals(value, value, same) for value in x[:, None]]
        inputs = [Intervals(low, high, each) for low, high in zip(lower.T, upper.T, strict=True)]
        steps = StepsFromPoint(same + memory, states, inputs, [], swept=self._swept)
        return self._expectation.bound(steps, self._way)[:, 0]
