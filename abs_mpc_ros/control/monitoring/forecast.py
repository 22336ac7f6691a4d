"""How surprising each state's next value is under the mission's noise and parameter intervals."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...model.arrays import FloatArray
from ...model.dynamics import Dynamics
from ...model.grid import Grid
from ...model.intervals import interval as iv
from ...model.intervals.interval import Interval
from ...model.noise import Discrete, Distribution, Samples

_TOLERANCE = 1e-6  # of a state's range: rounding, also in a message with 32-bit floats
_MAX_BINS = 64  # of one variable; more notice smaller misfits, in more time
_MAX_BOXES = 512  # of all variables that one state depends on
_FEW_PARAMETERS = 6  # up to which solving at their ends is quicker than enclosing a flow
_INTERACTION = 1.1  # on the sum of the parameters' separate effects
_SECOND_LOOK = 0.01  # a step less likely than this by that estimate is judged by an enclosure


class Surprise(NamedTuple):
    """The chances of a value at least as low as the one seen, and of one at least as high.

    Neither is ever too small, whatever the parameters were, except that for a smooth flow a
    chance above 1% rests on an estimate of their effect. `miss` is the value seen less the
    expected one, in the state's unit.
    """

    low: float
    high: float
    miss: float


class _Spread(NamedTuple):
    """With probability `mass[i]`, the image less its expected value is within `ends[:, i]`.

    `ends` has the upper ends first, and none is beyond `size`. Of the probability `lost`, nothing
    is known.
    """

    ends: FloatArray
    mass: FloatArray
    lost: float
    size: float


class Forecast:
    """The distribution of each state's next value: a mixture over the system's modes.

    `error` is the most by which a measurement of each state differs from the truth.
    """

    def __init__(self, dynamics: Dynamics, grid: Grid, error: FloatArray) -> None:
        self._chances = np.array([chance for chance, _ in dynamics.modes])
        self._modes = [_ModeForecast(mode, grid, error) for _, mode in dynamics.modes]

    def surprises(self, x: FloatArray, u: FloatArray, seen: FloatArray) -> list[Surprise | None]:
        """Judge each value `seen` after `x` and `u`; None where the dynamics are undefined."""
        by_mode = [mode.surprises(x, u, seen) for mode in self._modes]
        if len(by_mode) == 1:
            return by_mode[0]
        return [self._mixture(parts) for parts in zip(*by_mode, strict=True)]

    def _mixture(self, parts: Sequence[Surprise | None]) -> Surprise | None:
        if not any(parts):
            return None
        rows = np.array([part or Surprise(1.0, 1.0, 0.0) for part in parts])
        return Surprise(*(self._chances @ rows).tolist())


class _ModeForecast:
    """One mode's forecasts. States with the same binned noise are enclosed together."""

    def __init__(self, dynamics: Dynamics, grid: Grid, error: FloatArray) -> None:
        self._dynamics, self._nominal = dynamics.traced, dynamics.nominal
        self._grid, self._error = grid, error
        self._states = [_StateForecast(dynamics, grid, d, error[d]) for d in range(grid.ndim)]
        self._constant = [_constant_spread(dynamics, d, error) for d in range(grid.ndim)]
        # Enclosing a flow takes milliseconds, so an ordinary step is judged from a few solutions.
        self._is_smooth_flow = bool(
            dynamics.flow
            and not (dynamics.flow.jumps or dynamics.binned or error.any())
            and dynamics.parameter_lower.size <= _FEW_PARAMETERS
        )
        middle, noise = self._nominal  # and then each parameter at its lower end, and at its upper
        own = np.eye(middle.size, dtype=np.bool_)
        ends = (
            np.where(own, e, middle) for e in (dynamics.parameter_lower, dynamics.parameter_upper)
        )
        self._trials = np.array(
            [[*parameters, *noise] for parameters in np.vstack([middle, *ends])]
        )
        groups: dict[tuple[int, ...], list[int]] = {}
        for axis, spread in enumerate(self._constant):
            if spread is None:
                groups.setdefault(_binned(dynamics, axis), []).append(axis)
        self._groups = [(axes, *_boxes(dynamics, used)) for used, axes in groups.items()]

    def surprises(self, x: FloatArray, u: FloatArray, seen: FloatArray) -> list[Surprise | None]:
        found: dict[int, Surprise | None] = {}

        def judge(axis: int, expected: float, spread: _Spread | None) -> Surprise | None:
            found[axis] = self._states[axis].surprise(expected, spread, float(seen[axis]))
            return found[axis]

        if any(self._constant):
            nominal = self._dynamics.step(x, u, *self._nominal).tolist()
            for axis, spread in enumerate(self._constant):
                judge(axis, nominal[axis], spread)
        for axes, boxes, mass in self._groups:
            if self._is_smooth_flow and (quick := self._extremes(x, u)) is not None:
                first = (judge(d, quick[0][d], _within(quick[1][d])) for d in axes)
                if all(each and min(each.low, each.high) > _SECOND_LOOK for each in first):
                    continue
            images = self._dynamics.images(axes, self._truth(x), [iv.point(v) for v in u], boxes)
            for axis, image in zip(axes, images, strict=True):
                middle, spread = _spread(image, mass)
                judge(axis, middle + self._states[axis].mean, spread)
        return [found[axis] for axis in range(x.size)]

    def _extremes(self, x: FloatArray, u: FloatArray) -> tuple[list[float], list[float]] | None:
        """The nominal step, and an estimate of how far the parameters move it, from their ends."""
        points = np.empty((len(self._trials), x.size + u.size + self._trials.shape[1]))
        points[:, : x.size + u.size], points[:, x.size + u.size :] = [*x, *u], self._trials
        steps = self._dynamics.solve(points)
        nominal, ends = steps[0], steps[1:].reshape(2, -1, x.size)
        size = _INTERACTION * np.abs(ends - nominal).max(axis=0).sum(axis=0)
        return (nominal.tolist(), size.tolist()) if np.isfinite(nominal + size).all() else None

    def _truth(self, x: FloatArray) -> list[Interval]:
        """Where the true state may be. Across a seam at which the dynamics jump: anywhere."""
        grid, states = self._grid, [iv.point(value) for value in x]
        for axis in np.flatnonzero(self._error).tolist():
            low, high = x[axis] - self._error[axis], x[axis] + self._error[axis]
            if axis in grid.discontinuous and (low < grid.lower[axis] or high > grid.upper[axis]):
                low, high = grid.lower[axis], grid.upper[axis]
            states[axis] = Interval(np.asarray(low), np.asarray(high))
        return states


class _StateForecast:
    """One state's image, plus its additive noise, as it is measured."""

    def __init__(self, dynamics: Dynamics, grid: Grid, axis: int, error: float) -> None:
        self._period = float(grid.extent[axis]) if grid.periodic[axis] else 0.0
        self._tolerance = _TOLERANCE * float(grid.extent[axis]) + float(error)
        self._additive = dynamics.additive[axis]
        self.mean = self._additive.moments[0] if self._additive else 0.0
        # Samples rule nothing out, but one value this far from them all is worth a warning.
        self._farthest = math.inf
        if isinstance(self._additive, Samples):
            self._farthest = 3 * float(np.abs(self._additive.values - self.mean).max())

    def surprise(self, expected: float, spread: _Spread | None, seen: float) -> Surprise | None:
        if spread is None or not math.isfinite(miss := seen - expected):
            return None
        if self._period:
            miss = math.remainder(miss, self._period)
        if abs(miss) > self._farthest + spread.size + self._tolerance:
            return Surprise(float(miss > 0), float(miss < 0), miss)

        half, slack = self._period / 2, self._tolerance
        marks = np.array([[miss - slack, half], [miss + slack, -half]]) + self.mean
        surely, maybe = self._at_most(marks[:, :, None] - spread.ends[:, None])
        below, below_half = (surely @ spread.mass).tolist()
        lower, wraps_down = (maybe @ spread.mass).tolist()
        lower, higher = lower + spread.lost, 1.0 - below
        if self._period:  # what goes more than half a turn is seen on the other side
            lower, higher = lower + (1.0 - below_half), higher + wraps_down + spread.lost
        return Surprise(min(lower, 1.0), min(higher, 1.0), miss)

    def _at_most(self, room: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The additive noise's CDF: never too high at `room[0]`, never too low at `room[1]`."""
        if self._additive is None:
            passed = (room >= 0).astype(np.float64)
            return passed[0], passed[1]
        below, above = self._additive.cdf_bounds(room)
        return below[0], above[1]


def _spread(image: Interval, mass: FloatArray) -> tuple[float, _Spread | None]:
    """The image's expected middle, and its spread over the boxes where it is defined."""
    ends = np.array([np.broadcast_to(end, mass.shape) for end in (image.high, image.low)])
    defined = ~np.isnan(ends[0])
    if not defined.any():
        return math.nan, None
    ends, mass = ends[:, defined], mass[defined]
    known = float(mass.sum())
    middle = float((ends @ mass).sum()) / (2 * known)
    ends = ends - middle
    return middle, _Spread(ends, mass, max(1 - known, 0.0), abs(ends).max())


def _binned(dynamics: Dynamics, axis: int) -> tuple[int, ...]:
    """The binned noise variables that one state depends on."""
    return tuple(compress(dynamics.binned, dynamics.uses(axis).binned))


def _constant_spread(dynamics: Dynamics, axis: int, error: FloatArray) -> _Spread | None:
    """The spread of a state whose only uncertainty is just added; else None."""
    size = dynamics.parameter_spread(axis)
    if size is None or _binned(dynamics, axis) or error[dynamics.uses(axis).states].any():
        return None
    return _within(size)


def _within(size: float) -> _Spread:
    return _Spread(np.array([[size], [-size]]), np.ones(1), 0.0, size)


def _boxes(dynamics: Dynamics, used: Sequence[int]) -> tuple[list[Interval], FloatArray]:
    """Disjoint events for some binned noise variables: each variable's intervals, and masses."""
    exact, room = [], _MAX_BOXES
    for index in used:
        if isinstance(noise := dynamics.noise[index], Discrete) and noise.values.size <= room:
            exact.append(index)
            room //= noise.values.size
    count = min(_MAX_BINS, int(room ** (1 / max(len(used) - len(exact), 1))))
    # The quantiles of a discrete variable with too many values are binned like any other's.
    cuts = [
        dynamics.noise[i].bins(count) if i in exact else Distribution.bins(dynamics.noise[i], count)
        for i in used
    ]
    sizes = [bins.mass.size for bins in cuts]
    boxes, mass = dict.fromkeys(dynamics.binned, iv.point(0.0)), np.ones(math.prod(sizes))
    for index, bins, chosen in zip(used, cuts, np.indices(sizes), strict=True):
        boxes[index] = Interval(bins.lower[chosen.ravel()], bins.upper[chosen.ravel()])
        mass *= bins.mass[chosen.ravel()]
    return list(boxes.values()), mass
