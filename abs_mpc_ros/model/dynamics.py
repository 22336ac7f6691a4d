"""One step of the system, `x' = f(x, u, p, w)`: simulated, enclosed and predicted."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import casadi as ca
import numpy as np

from .arrays import FloatArray
from .equations import Equations
from .graphs import RowFunction
from .grid import Grid
from .grid_fit import fitted
from .intervals import interval as iv
from .intervals.enclosure import enclose
from .intervals.interval import Interval
from .intervals.tape import Tape
from .nominal_step import NominalStep
from .tracing.runners import Runner, Tracer

PATH_SLICES = 4
"""The boxes that cover the curve of a step. More hug it closer, and each costs a look-up."""
_CURVE_POINTS = 32


@dataclass(frozen=True, eq=False)
class Dynamics(Equations):
    """`variants` are the `modes`, if there are several. `runner` computes the enclosures."""

    variants: tuple[tuple[float, "Dynamics"], ...] = ()
    runner: Runner = field(default_factory=Runner)

    @cached_property
    def traced(self) -> Self:
        """This system, for enclosing a few boxes at a time. Results differ by rounding only."""
        return replace(self, runner=Tracer())

    @property
    def modes(self) -> tuple[tuple[float, "Dynamics"], ...]:
        """The systems between which each step draws, with their probabilities.

        Either it is this one alone, or none of them has binned noise. An expectation is the
        weighted sum of theirs.
        """
        return self.variants or ((1.0, self),)

    def fit(self, grid: Grid) -> Grid:
        """`grid`, knowing what it must of this system to treat its edges and seams soundly."""
        return fitted(self, [mode for _, mode in self.modes], grid)

    def step(self, x: FloatArray, u: FloatArray, p: FloatArray, w: FloatArray) -> FloatArray:
        """The next state, unwrapped. A flow is integrated to about 1e-9 of each range."""
        following: FloatArray = self.solve(np.hstack([x, u, p, w], dtype=np.float64)[None])[0]
        return following

    def solve(self, points: FloatArray) -> FloatArray:
        """The `step` for each row of `points`, which has `x`, `u`, `p` and `w`."""
        following = self._at_points(points)
        if self.flow:
            following[:, self.flow.axes] += self.flow.solve(points)
        return following

    @cached_property
    def _at_points(self) -> RowFunction:
        return RowFunction(self.function)

    def predict(self, x: ca.SX, u: ca.SX) -> ca.SX:
        """The nominal next state as a short expression, for the MPC. No bound uses it."""
        return self._nominal_step.expression(x, u)

    def steps(self, x: FloatArray, u: FloatArray) -> FloatArray:
        """The nominal next states: `x` (..., states) and `u` (..., inputs) broadcast.

        They are unwrapped, and not finite where the dynamics are undefined. No bound uses them.
        """
        shape = np.broadcast_shapes(x.shape[:-1], u.shape[:-1]) if x.ndim > 1 else u.shape[:-1]
        n = x.shape[-1]
        points = np.empty((*shape, n + u.shape[-1]))
        points[..., :n], points[..., n:] = x, u
        return self._nominal_step.at(points.reshape(-1, points.shape[-1])).reshape(*shape, n)

    @cached_property
    def _nominal_step(self) -> NominalStep:
        return NominalStep(self)

    def curve(
        self, x: FloatArray, u: FloatArray, p: FloatArray, w: FloatArray
    ) -> FloatArray | None:
        """Points (times, states) along the flow, from `x` on; None if there is no flow.

        From the last, a straight segment leads to `step`: added noise and held states jump there.
        """
        if self.flow is None:
            return None
        curve = np.tile(np.asarray(x, dtype=np.float64), (_CURVE_POINTS + 1, 1))
        point = np.hstack([x, u, p, w], dtype=float)
        curve[1:, list(self.flow.axes)] = self.flow.curve(point, _CURVE_POINTS)
        return curve

    def image(
        self,
        axis: int,
        states: Sequence[Interval],
        inputs: Sequence[Interval],
        binned: Sequence[Interval] = (),
    ) -> Interval:
        """Enclose one state's next value, before additive noise, over all parameters.

        `binned` has an interval for each of `self.binned`. All arrays broadcast, and the result
        varies only with those that the state depends on. It is never too narrow, and NaN where
        the dynamics may be undefined or no enclosure is found. No box affects another's result.
        """
        return self.images([axis], states, inputs, binned)[0]

    def images(
        self,
        axes: Sequence[int],
        states: Sequence[Interval],
        inputs: Sequence[Interval],
        binned: Sequence[Interval] = (),
    ) -> list[Interval]:
        """The `image` along each of `axes`. Coupled states share the work, with the same result."""
        variables = self._variables(states, inputs, binned)
        ends = self.flow.ends(axes, variables, self.runner) if self.flow else {}
        return self._finish(axes, variables, ends)

    def path(
        self,
        axes: Sequence[int],
        states: Sequence[Interval],
        inputs: Sequence[Interval],
        binned: Sequence[Interval] = (),
    ) -> list[list[Interval]] | None:
        """Boxes on `axes` that hold the curve of a step; None if it is a straight segment.

        The first `PATH_SLICES` follow the flow. The last holds its end and an enclosure of the
        image, so the jump to the sample lies in it once it is widened by the additive noise. They
        vary with `uses(axis)` and with the axis itself, and are NaN where no enclosure is found.
        """
        if self.flow is None or not set(axes) & set(self.flow.axes):
            return None
        return self._swept(axes, axes, self._variables(states, inputs, binned))[1]

    def images_and_path(
        self,
        axes: Sequence[int],
        states: Sequence[Interval],
        inputs: Sequence[Interval],
        binned: Sequence[Interval] = (),
    ) -> tuple[list[Interval], list[list[Interval]] | None]:
        """Images along all axes, and the `path` on `axes`, from a single integration.

        The images are as sound as those of `images`, but may differ from them.
        """
        every = range(len(self.tapes))
        if self.flow is None or not set(axes) & set(self.flow.axes):
            return self.images(every, states, inputs, binned), None
        return self._swept(every, axes, self._variables(states, inputs, binned))

    def _swept(
        self, axes: Sequence[int], swept: Sequence[int], variables: Sequence[Interval]
    ) -> tuple[list[Interval], list[list[Interval]]]:
        """The images along `axes`, and the path on those of them that are `swept`."""
        assert self.flow is not None
        tubes = self.flow.tubes(swept, variables, PATH_SLICES, self.runner)
        ends = self.flow.ends([axis for axis in axes if axis not in tubes], variables, self.runner)
        images = self._finish(axes, variables, ends | {d: tube[-1] for d, tube in tubes.items()})
        columns = []
        for axis in swept:
            *slices, end = tubes.get(axis, [variables[axis]] * (PATH_SLICES + 1))
            columns.append([*slices, iv.hull(end, images[axes.index(axis)])])
        return images, [list(box) for box in zip(*columns, strict=True)]

    def _variables(
        self, states: Sequence[Interval], inputs: Sequence[Interval], binned: Sequence[Interval]
    ) -> list[Interval]:
        """All the tapes' variables, with the additive noise at 0."""
        noise = [iv.point(0.0)] * len(self.noise)
        for index, interval in zip(self.binned, binned, strict=True):
            noise[index] = interval
        parameters = [
            Interval(np.asarray(low), np.asarray(high))
            for low, high in zip(self.parameter_lower, self.parameter_upper, strict=True)
        ]
        return [*states, *inputs, *parameters, *noise]

    def _finish(
        self, axes: Sequence[int], variables: Sequence[Interval], ends: dict[int, Interval]
    ) -> list[Interval]:
        """The images along `axes`, given the `ends` of the flow for those that have one."""
        key = tuple(self.tapes[axis] for axis in axes), tuple(axis in ends for axis in axes)
        box = [*variables, *(ends[axis] for axis in axes if axis in ends)]
        return self.runner.intervals(_images, key, box)


def _images(tapes: Sequence[Tape], flowing: Sequence[bool], box: list[Interval]) -> list[Interval]:
    """Enclose `tapes`. After their variables, `box` has what to add to each `flowing` one."""
    ends, images = iter(box[len(box) - sum(flowing) :]), []
    for tape, flows in zip(tapes, flowing, strict=True):
        image = enclose(tape, box)
        if flows:
            total = iv.add(next(ends), image)
            image = iv.only_where(np.isfinite(total.high - total.low), total)
        images.append(image)
    return images
