"""A part of a differential equation that needs no other moving state."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import FloatArray
from ..intervals.interval import Interval
from ..intervals.relaxation import Relaxation
from ..intervals.tape import Tape


@dataclass(frozen=True, eq=False)
class Subsystem:
    """`x' = rates(x, z)`, where `z` is held for `dt`.

    `moving` numbers the tapes' variables in `x`, and `scales`, of shape (n, 1), has the lengths of
    their ranges. A batch of boxes has the rows of `x`, then those of `z`, and the boxes last.
    """

    moving: tuple[int, ...]
    rates: tuple[Tape, ...]
    scales: FloatArray
    dt: float

    @cached_property
    def read(self) -> frozenset[int]:
        """The variables that some rate depends on."""
        return frozenset(variable for rate in self.rates for variable in rate.occurrences())

    @cached_property
    def variables(self) -> tuple[int, ...]:
        """The variable of each row of a batch."""
        return (*self.moving, *sorted(self.read.difference(self.moving)))

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self.rates)

    @cached_property
    def curved(self) -> list[int]:
        """The rows of `x` that enter the rates nonlinearly."""
        return [row for row, v in enumerate(self.moving) if v in self._relaxation.curved]

    @cached_property
    def gains(self) -> FloatArray:
        """Each rate's slope in each variable, where that is a constant, and else NaN."""
        return np.array([[rate.gain(v) for v in self.variables] for rate in self.rates], float)

    @cached_property
    def downstream(self) -> list[int]:
        """The rows of `x` that only each other's rates read, and with constant slopes.

        A cart's position and speed are such. By superposition, their start adds a linear term.
        """
        rows = [row for row in range(len(self.moving)) if row not in self.curved]
        for _ in self.moving:
            others = [row for row in range(len(self.moving)) if row not in rows]
            rows = [row for row in rows if not self.gains[others, row].any()]
        return rows

    def rates_over(self, x: Interval, z: Interval) -> Interval:
        """A plain enclosure of the rates on a batch."""
        box, ends = self.by_variable(x, z), np.empty((2, *x.low.shape), like=x.low)
        for row, rate in enumerate(self.rates):
            ends[0, row], ends[1, row] = rate.run(box)[-1]
        return Interval(*ends)

    def by_variable(self, x: Interval, z: Interval) -> dict[int, Interval]:
        """A batch as the tapes read it."""
        rows: Sequence[Interval] = [*map(Interval, *x), *map(Interval, *z)]
        return dict(zip(self.variables, rows, strict=True))

    def linearise(self, x: Interval, z: Interval) -> tuple[FloatArray, ...]:
        """`A`, `B`, `b` and `error`, such that the rates are within `error` of `A x + B z + b`.

        That holds wherever `z` and the `curved` rows of `x` are in their boxes.
        """
        n, count = x.low.shape
        A, B = (np.zeros((n, len(part.low), count), like=x.low) for part in (x, z))
        offsets, errors = np.empty((2, n, count), like=x.low)
        for row, form in enumerate(self._relaxation.over(self.by_variable(x, z))):
            offsets[row], errors[row] = form.offset, form.error
            for variable, slope in form.slopes.items():
                if (column := self.variables.index(variable)) < n:
                    A[row, column] = slope
                else:
                    B[row, column - n] = slope
        return A, B, offsets, errors
