"""Many steps of a system at once, each from a box of states, inputs and binned noise."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...model.arrays import FloatArray, IntArray
from ...model.dynamics import Dynamics
from ...model.intervals.interval import Interval, point
from .distinct import Intervals, distinct

_FEW = 1024  # steps; for fewer, looking for equal ones costs more than it saves
_AT_ONCE = 2**15  # boxes that are enclosed together; more would leave the processor's cache


@dataclass(frozen=True)
class Steps:
    """The lists have an entry for each variable.

    Step i is taken from each of the `depth` memories from `memory[i]` on.
    """

    memory: IntArray
    states: list[Intervals]
    inputs: list[Intervals]
    binned: list[Intervals]
    depth: int = 1

    def among(self, steps: IntArray) -> "Steps":
        """Some of the steps."""
        states, inputs, binned = (
            [v.among(steps) for v in each] for each in (self.states, self.inputs, self.binned)
        )
        return replace(
            self, memory=self.memory.take(steps), states=states, inputs=inputs, binned=binned
        )

    def images(self, dynamics: Dynamics) -> list[Intervals]:
        """`Dynamics.images` on every axis, computed once for steps that it cannot tell apart."""
        images: dict[int, Intervals] = {}
        for group, (examples, which) in self._groups(dynamics):
            ends = np.empty((len(group), 2, examples.size))
            for part, boxes in self._boxes(examples):
                _store(ends[..., part], dynamics.images(group, *boxes))
            images |= {d: Intervals(ends[i, 0], ends[i, 1], which) for i, d in enumerate(group)}
        return [images[axis] for axis in range(len(self.states))]

    def curved(self, dynamics: Dynamics, axes: Sequence[int]) -> bool:
        """Whether these dynamics move along curves, not straight segments."""
        _, boxes = next(self._boxes(np.arange(1)))
        return dynamics.path(axes, *boxes) is not None

    def paths(self, dynamics: Dynamics, axes: Sequence[int]) -> tuple[FloatArray, IntArray]:
        """The distinct `Dynamics.path` (boxes, axes, 2 ends, paths), and each step's number."""
        (examples, which), found = self._alike(dynamics, axes, own=True), []
        for part, boxes in self._boxes(examples):
            path = dynamics.path(axes, *boxes)
            assert path is not None
            found.append(_stacked(path, examples[part].size))
        return np.concatenate(found, axis=-1), which

    def _groups(self, dynamics: Dynamics) -> Iterator[tuple[list[int], tuple[IntArray, IntArray]]]:
        """Axes to enclose together, and their `_alike`.

        Axes that tell most steps apart go together, since one integration may serve them all.
        """
        axes = list(range(len(self.states)))
        if self.memory.size >= _FEW:
            by_use: dict[str, list[int]] = {}
            for axis in axes:
                by_use.setdefault(str(dynamics.uses(axis)), []).append(axis)
            for group in by_use.values():
                if 3 * (alike := self._alike(dynamics, group))[0].size < self.memory.size:
                    axes = [axis for axis in axes if axis not in group]
                    yield group, alike
        if axes:
            yield axes, self._alike(dynamics, axes)

    def _alike(
        self, dynamics: Dynamics, axes: Sequence[int], own: bool = False
    ) -> tuple[IntArray, IntArray]:
        """`distinct` over what the dynamics of `axes` use and, with `own`, over those states."""
        if self.memory.size < _FEW:
            return np.arange(self.memory.size), np.arange(self.memory.size)
        uses = [dynamics.uses(axis) for axis in axes]
        used = np.any([[*use.states, *use.inputs, *use.binned] for use in uses], axis=0)
        used[list(axes)] |= own
        variables = [*self.states, *self.inputs, *self.binned]
        columns = [v.which for v, counts in zip(variables, used, strict=True) if counts]
        return distinct(*columns or [np.zeros_like(self.memory)])

    def _boxes(self, steps: IntArray) -> Iterator[tuple[slice, list[list[Interval]]]]:
        """Parts of `steps`, each with its states, inputs and binned noise."""
        for start in range(0, steps.size, _AT_ONCE):
            part, lists = slice(start, start + _AT_ONCE), (self.states, self.inputs, self.binned)
            yield part, [[_interval(v, steps[part]) for v in each] for each in lists]


@dataclass(frozen=True)
class StepsFromPoint(Steps):
    """Steps from one state, which traced programs enclose. Obstacles count on the axes `swept`."""

    swept: tuple[int, ...] = ()
    _paths: dict[Dynamics, FloatArray] = field(default_factory=dict, init=False)

    def images(self, dynamics: Dynamics) -> list[Intervals]:
        """As for any steps. A few steps get their paths from the same integration."""
        if (count := self.memory.size) >= _FEW:
            return super().images(dynamics.traced)
        each, ends = np.arange(count), np.empty((len(self.states), 2, count))
        images, path = dynamics.traced.images_and_path(self.swept, *next(self._boxes(each))[1])
        _store(ends, images)
        if path is not None:
            self._paths[dynamics] = _stacked(path, count)
        return [Intervals(low, high, each) for low, high in ends]

    def paths(self, dynamics: Dynamics, axes: Sequence[int]) -> tuple[FloatArray, IntArray]:
        if dynamics in self._paths and tuple(axes) == self.swept:
            return self._paths[dynamics], np.arange(self.memory.size)
        return super().paths(dynamics.traced, axes)

    def _boxes(self, steps: IntArray) -> Iterator[tuple[slice, list[list[Interval]]]]:
        """Only the states count as points, so that one program serves every call."""
        states = [point(variable.low[0]) for variable in self.states]
        for start in range(0, steps.size, _AT_ONCE):
            part, lists = slice(start, start + _AT_ONCE), (self.inputs, self.binned)
            others = ([v.among(steps[part]).spelt_out() for v in each] for each in lists)
            yield part, [states, *others]


def _stacked(path: list[list[Interval]], count: int) -> FloatArray:
    stack = np.empty((len(path), len(path[0]), 2, count))
    for ends, box in zip(stack, path, strict=True):
        _store(ends, box)
    return stack


def _interval(variable: Intervals, steps: IntArray) -> Interval:
    if variable.low.size == 1 and variable.low[0] == variable.high[0]:
        return point(float(variable.low[0]))  # which is enclosed far more quickly
    return variable.among(steps).spelt_out()


def _store(ends: FloatArray, box: Iterable[Interval]) -> None:
    for target, side in zip(ends, box, strict=True):
        target[0], target[1] = side
