"""The left side of the certificate's inequality: the expected worth after one step."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ...model.arrays import FloatArray
from ...model.grid import Grid
from ...model.intervals.cuts import cut
from ...model.mission import Mission
from ..certificate import Hints
from .distinct import Intervals, distinct
from .elimination import Numbered, eliminate, local_pass, subcell_pass
from .events import Axis, axes_of
from .lines import batches
from .segments import Obstacles
from .steps import Steps
from .table import table_bound
from .transition_intervals import interval_bound
from .worth import Worth

_BOXES_AT_ONCE = 2**20  # steps times combinations of bins


@dataclass(frozen=True)
class Mode:
    """One of `Mission.modes`, with the axes of its grid."""

    chance: float
    mission: Mission
    axes: list[Axis]


@dataclass(frozen=True)
class ByElimination:
    """Bounds the additive noise axis by axis in `order`, with passes of one kind.

    Each image is first cut into `pieces` along the first axis, and their least bound counts.
    """

    make_pass: Callable[[Grid, int, Axis, Intervals, int], Numbered]
    order: tuple[int, ...]
    subcells: tuple[int, ...]
    pieces: int = 1

    def bound(
        self, mode: Mode, worth: Worth, steps: Steps, images: Sequence[Intervals]
    ) -> FloatArray:
        """(steps, depth): never above the expected worth at any mean in the finite `images`."""
        if self.pieces == 1:
            return self._whole(mode, worth, steps, images)
        d = self.order[0]
        low, high, which = images[d]
        boxes = (
            [*images[:d], Intervals(*piece, which), *images[d + 1 :]]
            for piece in cut(low, high, self.pieces)
        )
        return reduce(np.minimum, (self._whole(mode, worth, steps, box) for box in boxes))

    def _whole(
        self, mode: Mode, worth: Worth, steps: Steps, images: Sequence[Intervals]
    ) -> FloatArray:
        passes = [
            self.make_pass(mode.mission.grid, d, axis, images[d], self.subcells[d])
            for d, axis in enumerate(mode.axes)
        ]
        return eliminate(worth, steps.memory, steps.depth, self.order, passes)


@dataclass(frozen=True)
class ByTable:
    """Bounds the additive noise by one table and, for `method: imdp`, by intervals as well."""

    subcells: tuple[int, ...]

    def bound(
        self, mode: Mode, worth: Worth, steps: Steps, images: Sequence[Intervals]
    ) -> FloatArray:
        """(steps, depth): never above the expected worth at any mean in the finite `images`."""
        mission, shape = mode.mission, mode.mission.grid.shape
        memory = (steps.memory[:, None] + np.arange(steps.depth)).ravel()
        examples, layer = distinct(memory)
        entry = np.array(
            [worth.window(m, [0] * len(shape), shape) for m in memory[examples].tolist()]
        )
        step = np.repeat(np.arange(steps.memory.size), steps.depth)
        boxes = [image.among(step).spelt_out() for image in images]
        bound = table_bound(mission, self.subcells, entry, layer, boxes)
        if mission.abstraction.method == "imdp":
            bound = np.maximum(bound, interval_bound(mission, entry, layer, boxes))
        return bound.reshape(-1, steps.depth)


Way = ByElimination | ByTable


def ways(hints: Hints) -> list[Way]:
    """The ways of which one proves each cell, if synthesis was right. The cheapest comes first."""
    if not hints.order:
        return [ByTable(hints.subcells)]
    tight = ByElimination(subcell_pass, hints.order, hints.subcells, hints.pieces)
    return [ByElimination(local_pass, hints.order, hints.local), tight] if hints.local else [tight]


class Expectation:
    """Bounds on the expected worth under `values` (memories, cells), for `limited` hints."""

    def __init__(self, mission: Mission, values: FloatArray, hints: Hints) -> None:
        self.hints, self._worth, task = hints, Worth(mission, values), mission.task
        self._modes = [Mode(chance, mode, axes_of(mode)) for chance, mode in mission.modes]
        swept = task.avoid is not None and task.between_samples
        self._obstacles = Obstacles(mission, hints) if swept else None
        dynamics = self._modes[0].mission.dynamics  # of several modes, none has binned noise
        counts = zip(dynamics.binned, hints.bins, strict=False)
        self._bins = [dynamics.noise[index].bins(count) for index, count in counts]

    def bound(self, steps: Steps, way: Way) -> FloatArray:
        """(steps, depth): never above the expected worth after `steps`, which name no bins.

        That holds for every state and input in their boxes, and every parameter.
        """
        total = np.zeros((steps.memory.size, steps.depth))
        for binned, mass in self._combinations(steps):
            for mode in self._modes:
                bound = self._additive(mode, binned, way).reshape(len(total), mass.size, -1)
                total += np.einsum("b,sbd->sd", mode.chance * mass, bound)
        return total

    def _combinations(self, steps: Steps) -> Iterator[tuple[Steps, FloatArray]]:
        """In batches: each step with every choice of one bin per variable, and their masses."""
        if not self._bins:
            yield steps, np.ones(1)
            return
        size, count = steps.memory.size, math.prod(bins.mass.size for bins in self._bins)
        for part in batches(count, _BOXES_AT_ONCE // (size * steps.depth)):
            number = np.arange(part.start, part.stop)
            binned, mass = [], np.ones(number.size)
            for bins in self._bins:
                number, index = np.divmod(number, bins.mass.size)
                binned.append(Intervals(bins.lower, bins.upper, np.tile(index, size)))
                mass = mass * bins.mass[index]
            yield replace(steps.among(np.repeat(np.arange(size), mass.size)), binned=binned), mass

    def _additive(self, mode: Mode, steps: Steps, way: Way) -> FloatArray:
        """The bound over the additive noise alone; 0 where the dynamics may be undefined."""
        dynamics = mode.mission.dynamics
        images, defined = steps.images(dynamics), np.ones(steps.memory.size, dtype=np.bool_)
        for d, (low, high, which) in enumerate(images):
            if not (finite := np.isfinite(low) & np.isfinite(high)).all():
                defined &= finite.take(which)
                images[d] = Intervals(
                    low[finite], high[finite], (np.cumsum(finite) - 1).take(which)
                )
        if not defined.all():
            if not (kept := np.flatnonzero(defined)).size:
                return np.zeros((defined.size, steps.depth))
            steps, images = steps.among(kept), [image.among(kept) for image in images]
        bound = way.bound(mode, self._worth, steps, images)
        if self._obstacles is not None:
            bound = np.maximum(bound - self._obstacles.risk(dynamics, steps, images)[:, None], 0.0)
        if defined.all():
            return bound
        result = np.zeros((defined.size, steps.depth))
        result[defined] = bound
        return result
