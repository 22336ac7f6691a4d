"""How a step moves the estimate `z`, which stays within the error `e` of the true state.

If `P = [L, H]` holds the next true state, and the measurement `y` is within `e` of it, then so is
`clip(y, L + e, H - e)`, or the middle of `P` if that is narrower than `2 e`. That is the next
estimate. A certificate is written over estimates, so it needs their image and not the state's.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import FloatArray
from .dynamics import Dynamics
from .grid import Grid
from .intervals.interval import Interval
from .noise import Distribution, ExactDistribution, OneBin

# A measurement may land 2 e beyond a bin of noise, and the clamp no farther than its tails. Bins
# cost time, so noise gets them only if its tails pass 2 e by this many deviations, or by e.
_WORTH_BINS = 2.0
_POINT_PAD = 128 * np.finfo(np.float64).eps  # of a range's far end: more than a step's rounding
_OUTSIDE = 1e-7  # of a range: beyond the tolerance of any cell's edge


def shrunk(box: Interval, error: float) -> Interval:
    """`box` less `error` at each end, or its middle. Widened by `error`, the result holds `box`."""
    middle = (box.low + box.high) / 2
    return Interval(np.minimum(box.low + error, middle), np.maximum(box.high - error, middle))


@dataclass(frozen=True, eq=False, kw_only=True)
class EstimateDynamics(Dynamics):
    """A system whose enclosures take boxes of estimates, and hold the next estimate.

    Simulation and prediction are still the true system's. `grid` gives the errors and the ranges;
    its cells play no part.

    No noise counts as additive. A measurement may depend on all of a step's noise, on any axis,
    and only bins let the worst next estimate be picked after the noise.
    """

    grid: Grid

    @classmethod
    def of(cls, plant: Dynamics, grid: Grid) -> "EstimateDynamics":
        """The estimate's dynamics, for a grid that `plant` has fitted."""
        noise = list(plant.noise)
        for axis, (index, gain) in plant.additive_gains.items():
            if isinstance(variable := noise[index], ExactDistribution):
                low, high, _ = variable.central()
                reach, spread = abs(gain) * (high - low) / 2, abs(gain) * variable.moments[1]
                if grid.error[axis] and reach <= 2 * grid.error[axis] + min(
                    _WORTH_BINS * spread, grid.error[axis]
                ):
                    noise[index] = OneBin(variable)
        return cls(**_fields_of(plant, noise), grid=grid)

    @cached_property
    def plant(self) -> Dynamics:
        """The true system."""
        noise = tuple(w.variable if isinstance(w, OneBin) else w for w in self.noise)
        return Dynamics(**_fields_of(self, noise))

    @cached_property
    def additive_gains(self) -> dict[int, tuple[int, float]]:
        return {}

    @property
    def modes(self) -> tuple[tuple[float, Dynamics], ...]:
        return ((1.0, self),)

    def reach(
        self, axes: Sequence[int], states: Sequence[Interval], inputs: Sequence[Interval]
    ) -> list[Interval]:
        """`P` along `axes`: it holds the next true state, unless the noise is in its lost tails.

        It is NaN, so that nothing is clamped, where the dynamics may be undefined, and where it
        spans so much of a period that a measurement could belong to two turns.
        """
        noise = [Interval(*map(np.asarray, w.central()[:2])) for w in self.noise]
        boxes = super().images(axes, self._true_states(states), inputs, noise)
        return [self._unless_ambiguous(axis, box) for axis, box in zip(axes, boxes, strict=True)]

    def images(
        self,
        axes: Sequence[int],
        states: Sequence[Interval],
        inputs: Sequence[Interval],
        binned: Sequence[Interval] = (),
    ) -> list[Interval]:
        """Boxes that hold the next estimate, if it is clamped into the `reach` of the same boxes.

        A smaller box of states or inputs need not give a smaller result. Where the true state may
        leave its range, so does the result.
        """
        truth = super().images(axes, self._true_states(states), inputs, binned)
        noisy = [d for d in axes if self.grid.error[d] and any(self.uses(d).binned)]
        reach = self.reach(noisy, states, inputs) if noisy else []
        key = self, tuple(axes), tuple(noisy)
        return self.runner.intervals(EstimateDynamics._all_estimates, key, [*truth, *reach])

    def path(
        self,
        axes: Sequence[int],
        states: Sequence[Interval],
        inputs: Sequence[Interval],
        binned: Sequence[Interval] = (),
    ) -> list[list[Interval]] | None:
        """Boxes that, widened by the errors as obstacles are, hold the true curve."""
        boxes = super().path(axes, self._true_states(states), inputs, binned)
        if boxes is None:
            return None
        return [[self._core(*side) for side in zip(axes, box, strict=True)] for box in boxes]

    def images_and_path(
        self,
        axes: Sequence[int],
        states: Sequence[Interval],
        inputs: Sequence[Interval],
        binned: Sequence[Interval] = (),
    ) -> tuple[list[Interval], list[list[Interval]] | None]:
        """Each on its own, since the images must come from the same boxes as `reach`."""
        images = self.images(range(len(self.tapes)), states, inputs, binned)
        return images, self.path(axes, states, inputs, binned)

    def _true_states(self, states: Sequence[Interval]) -> list[Interval]:
        """Where the true state may be. Across a seam at which the dynamics jump: anywhere.

        Rounding may put it a hair beyond the error. Unless the box holds that too, an unstable
        system magnifies the excess at every step. A cell has its padding, and a point gets some.
        """
        grid, widened = self.grid, list(states)
        for axis in np.flatnonzero(grid.error).tolist():
            (low, high), bottom, top = states[axis], grid.lower[axis], grid.upper[axis]
            radius = grid.error[axis] + (low == high) * _POINT_PAD * max(abs(bottom), abs(top))
            low, high = low - radius, high + radius
            if axis in grid.discontinuous:
                across = (low <= bottom) | (high >= top)
                low, high = np.where(across, bottom, low), np.where(across, top, high)
            widened[axis] = Interval(low, high)
        return widened

    def _unless_ambiguous(self, axis: int, box: Interval) -> Interval:
        if not self.grid.periodic[axis]:
            return box
        clear = box.high - box.low + 2 * self.grid.error[axis] < 0.999 * self.grid.extent[axis]
        return Interval(np.where(clear, box.low, np.nan), np.where(clear, box.high, np.nan))

    def _all_estimates(
        self, axes: Sequence[int], noisy: Sequence[int], boxes: list[Interval]
    ) -> list[Interval]:
        """`boxes` has the true state along each of `axes`, and then the reach along the `noisy`."""
        reach = dict(zip(noisy, boxes[len(axes) :], strict=True))
        return [self._estimates(d, box, reach.get(d)) for d, box in zip(axes, boxes, strict=False)]

    def _estimates(self, axis: int, truth: Interval, reach: Interval | None) -> Interval:
        """The estimates of a true state in `truth`, which without noise is its `reach` too."""
        grid, error = self.grid, self.grid.error[axis]
        if not error:
            return truth
        floor, ceiling = shrunk(reach or self._unless_ambiguous(axis, truth), error)
        low, high = (
            _clamped(end, floor, ceiling) for end in (truth.low - error, truth.high + error)
        )
        if grid.periodic[axis]:
            return Interval(low, high)
        # An estimate within `error` of an end of the range proves nothing. The box then reaches
        # out of the range, for the lower bound, and over the true state, for the upper.
        bottom, top, out = grid.lower[axis], grid.upper[axis], _OUTSIDE * grid.extent[axis]
        under, over = low < bottom + error, high > top - error
        low = np.where(under | over, np.minimum(low, truth.low), low)
        high = np.where(under | over, np.maximum(high, truth.high), high)
        return Interval(
            np.where(under, np.minimum(low, bottom - out), low),
            np.where(over, np.maximum(high, top + out), high),
        )

    def _core(self, axis: int, box: Interval) -> Interval:
        """`box` shrunk by the error, but for ends that are out of the range."""
        if not self.grid.error[axis]:
            return box
        bottom, top = self.grid.lower[axis], self.grid.upper[axis]
        low, high = (np.clip(end, bottom, top) for end in shrunk(box, self.grid.error[axis]))
        return Interval(
            np.where(box.low < bottom, box.low, low), np.where(box.high > top, box.high, high)
        )


def _clamped(value: FloatArray, floor: FloatArray, ceiling: FloatArray) -> FloatArray:
    """`clip`, in which a bound of NaN does nothing and a value of NaN stays."""
    return np.where(value < floor, floor, np.where(value > ceiling, ceiling, value))


def _fields_of(dynamics: Dynamics, noise: Sequence[Distribution]) -> dict[str, Any]:
    shared = {field.name: getattr(dynamics, field.name) for field in fields(Dynamics)}
    return shared | {"noise": tuple(noise)}
