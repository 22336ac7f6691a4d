"""What it is worth to enter a cell."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import BoolArray, FloatArray
from ...model.mission import Mission
from ...model.task import ACCEPT


class Worth:
    """Reads `values` (memories, cells) at the worst label that each cell may carry."""

    def __init__(self, mission: Mission, values: FloatArray) -> None:
        self._shape, self._labelling, self._values = mission.grid.shape, mission.labelling, values
        self._by_kind: dict[int, tuple[FloatArray, dict[int, BoolArray]]] = {}

    def window(self, memory: int, start: Sequence[int], size: Sequence[int]) -> FloatArray:
        """Coming from `memory`: the worth of `size` cells from `start` on, along each axis.

        A window that passes the end of an axis goes on at its beginning.
        """
        ends = [(a, a + b) for a, b in zip(start, size, strict=True)]
        wraps = [d for d, (a, b) in enumerate(ends) if a < 0 or b > self._shape[d]]
        inside = tuple(slice(None) if d in wraps else slice(*e) for d, e in enumerate(ends))

        def cut(flat: NDArray[Any]) -> NDArray[Any]:
            view = flat.reshape(self._shape)[inside]
            for axis in wraps:
                view = view[(slice(None),) * axis + (np.arange(*ends[axis]) % view.shape[axis],)]
            return view

        if memory not in self._by_kind:
            self._by_kind[memory] = self._outcomes(memory)
        kind, (ended, targets) = cut(self._labelling.kind), self._by_kind[memory]
        worth = ended[kind]
        for target, leads in targets.items():
            np.minimum(worth, cut(self._values[target]), out=worth, where=leads[kind])
        return worth

    def _outcomes(self, memory: int) -> tuple[FloatArray, dict[int, BoolArray]]:
        """For each kind of cell: its worth if the task ends there, and the memories it leads to."""
        outcomes = self._labelling.outcomes(memory)
        ended = [min((float(o == ACCEPT) for o in each if o < 0), default=1.0) for each in outcomes]
        targets = {o for each in outcomes for o in each if o >= 0}
        return np.array(ended), {t: np.array([t in each for each in outcomes]) for t in targets}
