"""The risk that the way from one sample to the next meets an obstacle."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...model.arrays import BoolArray, FloatArray, IntArray
from ...model.dynamics import Dynamics
from ...model.edges import EDGE_TOLERANCE
from ...model.grid import Grid
from ...model.mission import Mission
from ..certificate import Hints
from .distinct import Intervals
from .lines import batches
from .steps import Steps

_GRAZE = 1.2 * EDGE_TOLERANCE  # of a cell; `Region.at` takes a point this deep for on the edge
_AT_ONCE = 2**16  # boxes


class Obstacles:
    """The cells that `avoid` may overlap, on the axes of `between_samples`.

    Boxes have the shape (axes, 2 ends, ...). Steps that end out of range are left aside, since
    they count 0 already.
    """

    def __init__(self, mission: Mission, hints: Hints) -> None:
        assert mission.task.avoid is not None
        self._grid, self._avoid = mission.grid, mission.task.avoid
        self._axes, self._hints = sorted(mission.task.between_samples), hints
        self._blocked = self._cells(self._grid)
        self._counts = _running_counts(self._blocked)
        self._curved: dict[Dynamics, bool] = {}
        self._tails: dict[Dynamics, tuple[FloatArray, FloatArray]] = {}

    def risk(self, dynamics: Dynamics, steps: Steps, images: Sequence[Intervals]) -> FloatArray:
        """For each step, with finite `images`: never below the chance that it crosses `avoid`."""
        if dynamics not in self._curved:
            self._curved[dynamics] = steps.curved(dynamics, self._axes)
        if self._curved[dynamics]:
            paths, which = steps.paths(dynamics, self._axes)
            return self._curve_risk(dynamics, paths).take(which)
        risk = np.empty(steps.memory.size)
        for part in batches(risk.size, _AT_ONCE):
            chosen = np.arange(part.start, part.stop)
            start, mean = (
                np.array([box[d].among(chosen).spelt_out() for d in self._axes])
                for box in (steps.states, images)
            )
            risk[part] = self._segment_risk(dynamics, start, mean)
        return risk

    def _segment_risk(self, dynamics: Dynamics, start: FloatArray, mean: FloatArray) -> FloatArray:
        """The ends of the box at time t are linear in t, so they peak at a slice's ends."""

        def clear(steps: IntArray, noise: FloatArray, slices: int) -> BoolArray:
            t = (np.arange(slices + 1) / slices)[:, None, None]
            stop = mean[:, :, None, None, steps] + noise[:, :, None, :, None]
            boxes = (1 - t) * start[:, :, None, None, steps] + t * stop
            low = np.minimum(boxes[:, 0, :-1], boxes[:, 0, 1:])
            high = np.maximum(boxes[:, 1, :-1], boxes[:, 1, 1:])
            return np.asarray(_free(self._counts, *self._spans(low, high)).all(axis=0))

        return self._least_tail(dynamics, start.shape[-1], clear, self._hints.slices)

    def _curve_risk(self, dynamics: Dynamics, paths: FloatArray) -> FloatArray:
        """All boxes of a path must be clear, and the last one with the noise around it.

        Unlike a segment, a curve may leave the range and return. It is followed for one cell.
        """
        counts = self._counts_with_border
        sound = np.asarray(np.isfinite(paths).all(axis=(0, 1, 2)))
        paths = np.where(sound, paths, 0.0)
        end = np.array(self._blocked.shape)[:, None] - 1
        for part in batches(len(paths), _AT_ONCE // sound.size):
            first, last = self._spans(*paths[part].transpose(2, 1, 0, 3))
            ends = (np.minimum(np.maximum(e, -2), end[:, None] + 2) + 2 for e in (first, last))
            sound &= _free(counts, *ends).all(axis=0)
        # From the last box, the way goes straight to a sample in the range.
        least, most = np.minimum(first[:, -1], 0)[:, None], np.maximum(last[:, -1], end)[:, None]

        def clear(steps: IntArray, noise: FloatArray, _slices: int) -> BoolArray:
            low = paths[-1, :, 0][:, None, steps] + np.minimum(noise[:, 0, :, None], 0)
            high = paths[-1, :, 1][:, None, steps] + np.maximum(noise[:, 1, :, None], 0)
            ends = (e.clip(least[..., steps], most[..., steps]) + 2 for e in self._spans(low, high))
            return np.asarray(sound[steps] & _free(counts, *ends))

        return self._least_tail(dynamics, sound.size, clear, 1)

    def _least_tail(
        self,
        dynamics: Dynamics,
        count: int,
        clear: Callable[[IntArray, FloatArray, int], BoolArray],
        slices: int,
    ) -> FloatArray:
        """For each step: the least mass outside a box of noise within which it is clear, or 1.

        `clear(steps, noise, slices)` is (boxes of noise, steps). Cheap trials come first.
        """
        lost, noise = self._central(dynamics)
        risk, pending = np.ones(count), np.arange(count)
        for tails, parts in dict.fromkeys([((0, 1), 1), ((0, 1), slices), ((1, None), slices)]):
            masses, boxes = lost[slice(*tails), None], noise[..., slice(*tails)]
            for part in batches(
                pending.size * bool(masses.size), _AT_ONCE // (parts * lost.size + 1)
            ):
                risk[pending[part]] = np.where(clear(pending[part], boxes, parts), masses, 1).min(0)
            pending = pending[risk[pending] >= 1]
        return risk

    def _central(self, dynamics: Dynamics) -> tuple[FloatArray, FloatArray]:
        """Ascending masses, never below those outside some boxes for the additive noise."""
        if dynamics not in self._tails:
            noises = [dynamics.additive[d] for d in self._axes]
            found = {
                tuple((0.0, 0.0, 0.0) if noise is None else noise.central(tail) for noise in noises)
                for tail in self._hints.tails
            }
            table = np.array(sorted(found)).reshape(-1, len(noises), 3).transpose(1, 2, 0)
            order = table[:, 2].sum(axis=0).argsort()
            self._tails[dynamics] = table[:, 2].sum(axis=0)[order], table[:, :2, order]
        return self._tails[dynamics]

    def _spans(self, low: FloatArray, high: FloatArray) -> tuple[IntArray, IntArray]:
        """The first and last cells (axes, ...) that boxes do more than graze."""
        grid = self._grid
        inset = (_GRAZE - grid.edge_rule.overhang) * grid.width  # `span` adds the overhang
        spans = [
            grid.span(d, low[i] + inset[d], high[i] - inset[d]) for i, d in enumerate(self._axes)
        ]
        first, last = map(np.array, zip(*spans, strict=True))
        return first, last

    def _cells(self, grid: Grid) -> BoolArray:
        others = tuple(set(range(grid.ndim)) - set(self._axes))
        blocked = self._avoid.cells(grid)[0].any(axis=others)
        return np.broadcast_to(blocked, [grid.shape[d] for d in self._axes])

    @cached_property
    def _counts_with_border(self) -> IntArray:
        """`_counts` with one more cell at each end of each axis, and then one that is blocked."""
        grid, more = self._grid, np.isin(np.arange(self._grid.ndim), self._axes)
        shape, border = tuple((grid.shape + 2 * more).tolist()), grid.width * more
        wider = replace(grid, lower=grid.lower - border, upper=grid.upper + border, shape=shape)
        blocked = self._cells(wider).copy()
        blocked[(slice(1, -1),) * blocked.ndim] = self._blocked
        return _running_counts(np.pad(blocked, 1, constant_values=True))


def _running_counts(blocked: BoolArray) -> IntArray:
    """At each corner of the grid: the number of blocked cells below it on every axis."""
    counts = np.pad(blocked, (1, 0)).astype(np.int64, order="C")
    for axis in range(counts.ndim):
        np.cumsum(counts, axis=axis, out=counts)
    return counts


def _free(counts: IntArray, first: IntArray, last: IntArray) -> BoolArray:
    """Whether no cell of the grid from `first` to `last` (axes, ...) is blocked."""
    faces = [
        [np.minimum(np.maximum(end, 0), size - 1) * (stride // counts.itemsize) for end in ends]
        for *ends, size, stride in zip(first, last + 1, counts.shape, counts.strides, strict=True)
    ]
    total = np.zeros(first.shape[1:], dtype=np.int64)
    for sides in itertools.product((0, 1), repeat=counts.ndim):
        corner = counts.take(sum(face[side] for face, side in zip(faces, sides, strict=True)))
        total += -corner if sum(sides) % 2 else corner
    return np.asarray(total == 0)
