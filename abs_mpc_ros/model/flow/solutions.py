"""The ways to enclose a subsystem's flow: in closed form if it is linear, and else in steps."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import FloatArray, IntArray
from ..intervals import interval as iv
from ..intervals.enclosure import enclose
from ..intervals.interval import Interval
from ..tracing.runners import Runner
from .stepping import enclose_flow
from .subsystem import Subsystem

_BATCH = 8192  # boxes at once: more fall out of the cache, and fewer pay more for each call
_FEW = 64  # boxes, among which looking for repeats does not pay


class Solution:
    """The flow of any subsystem. Variables are intervals that broadcast, numbered as the tapes'."""

    def __init__(self, system: Subsystem) -> None:
        self.system = system

    def ends(self, variables: Sequence[Interval], runner: Runner) -> dict[int, Interval]:
        """An enclosure of each moving state at `dt`."""
        system = self.system
        apart = [system.moving[row] for row in system.downstream]
        found = self._integrate(variables, apart, 1, runner)
        ends = {axis: boxes[-1] for axis, boxes in found.items()}
        for axis, row in zip(apart, self._downstream_transition, strict=True):
            ends[axis] = iv.add(_weighted_sum(row, [variables[v] for v in apart]), ends[axis])
        return ends

    def tubes(
        self, variables: Sequence[Interval], slices: int, runner: Runner
    ) -> dict[int, list[Interval]]:
        """Enclosures of each moving state during `slices` equal parts of `dt`, and then at `dt`."""
        apart = [axis for axis in self.system.moving if axis not in self.system.read]
        tubes = self._integrate(variables, apart, slices, runner)
        return tubes | {a: [iv.add(variables[a], box) for box in tubes[a]] for a in apart}

    @cached_property
    def _downstream_transition(self) -> FloatArray:
        rows = self.system.downstream
        return _exponentials(self.system.gains[np.ix_(rows, rows)], self.system.dt)[0]

    def _integrate(
        self, variables: Sequence[Interval], apart: Sequence[int], slices: int, runner: Runner
    ) -> dict[int, list[Interval]]:
        """As `tubes`, with the states `apart` starting from 0.

        The caller adds their part. So boxes that differ only in them are integrated once.
        """
        system = self.system
        rows = [iv.point(0.0) if v in apart else variables[v] for v in system.variables]
        shape = np.broadcast_shapes(*{np.shape(end) for row in rows for end in row})
        ends = np.empty((2 * len(rows), *shape))
        for place, row in enumerate(rows):
            ends[2 * place], ends[2 * place + 1] = row
        ends = ends.reshape(len(ends), -1)
        first, copies = _distinct(ends)
        low, high = np.empty((2, slices + 1, len(system.moving), first.size))
        for start in range(0, first.size, _BATCH):
            part = slice(start, start + _BATCH)
            batch = ends.take(first[part], axis=1)
            with np.errstate(all="ignore"):
                found = enclose_flow(system, Interval(batch[::2], batch[1::2]), slices, runner)
            low[..., part], high[..., part] = found
        low, high = (
            end.take(copies, axis=-1).reshape(*end.shape[:2], *shape) for end in (low, high)
        )
        return {a: list(map(Interval, low[:, i], high[:, i])) for i, a in enumerate(system.moving)}


class LinearSolution(Solution):
    """The flow of `x' = A x + B z + g(z)`, which ends at `exp(A dt) x + G (B z + g(z))`."""

    def __init__(self, system: Subsystem) -> None:
        super().__init__(system)
        n, gains = len(system.moving), system.gains
        self._in_g = [
            v for v, g in zip(system.variables, gains.T, strict=True) if np.isnan(g).any()
        ]
        gains = np.where(np.isnan(gains).any(axis=0), 0.0, gains)
        self._transition, self._integral = _exponentials(gains[:, :n], system.dt)
        self._matrix = np.hstack([self._transition, self._integral @ gains[:, n:]])

    def ends(self, variables: Sequence[Interval], runner: Runner) -> dict[int, Interval]:
        ends = runner.intervals(LinearSolution._ends, (self,), variables)
        return dict(zip(self.system.moving, ends, strict=True))

    def _ends(self, variables: Sequence[Interval]) -> list[Interval]:
        terms = [variables[v] for v in self.system.variables]
        rest = self._rest(variables) if self._in_g else self._constants
        rows = np.hstack([self._matrix, self._integral])
        return [_weighted_sum(row, terms + rest) for row in rows]

    def closed_form(self, x: Any, rates_at_zero: Any) -> Any:
        """The state at `dt`, as a CasADi expression, from the start and the rates at `x = 0`."""
        return self._transition @ x + self._integral @ rates_at_zero

    def _rest(self, variables: Sequence[Interval] | None) -> list[Interval]:
        """Enclose `g`."""
        box = [iv.point(0.0)] * (max(self.system.variables) + 1)
        for variable in self._in_g:
            assert variables is not None
            box[variable] = variables[variable]
        return [enclose(rate, box) for rate in self.system.rates]

    @cached_property
    def _constants(self) -> list[Interval]:
        return self._rest(None)


def solve(system: Subsystem) -> Solution:
    """The tightest way to enclose the flow of `system`."""
    if not system.curved:
        with np.errstate(all="ignore"):
            if np.isfinite(_exponentials(system.gains[:, : len(system.moving)], system.dt)).all():
                return LinearSolution(system)
    return Solution(system)


def _weighted_sum(factors: FloatArray, terms: Sequence[Interval]) -> Interval:
    total = iv.point(0.0)
    for factor, (low, high) in zip(factors.tolist(), terms, strict=True):
        if factor != 0:
            least, most = (low, high) if factor > 0 else (high, low)
            total = Interval(total.low + factor * least, total.high + factor * most)
    return total


def _exponentials(A: FloatArray, dt: float) -> tuple[FloatArray, FloatArray]:
    """`exp(A dt)`, and the integral of `exp(A s)` up to `dt`."""
    from scipy import linalg  # noqa: PLC0415 (slow to load)

    n = len(A)
    if n == 0 or not np.isfinite(A * dt).all():
        return A * np.nan, A * np.nan
    block = linalg.expm(np.block([[A * dt, np.eye(n)], [np.zeros((n, 2 * n))]]))
    return block[:n, :n], block[:n, n:] * dt


def _distinct(columns: FloatArray) -> tuple[IntArray, IntArray]:
    """The index of one of each kind of column, and each column's kind."""
    every = np.arange(columns.shape[1])
    if every.size > _FEW:
        weights = np.sqrt(np.arange(2.0, 2 + len(columns)) + np.pi)[:, None]
        _, first, kinds = np.unique((columns * weights).sum(axis=0), True, True)
        odd = np.flatnonzero((columns.take(first[kinds], axis=1) != columns).any(axis=0))
        kinds[odd] = first.size + np.arange(odd.size)  # unlike columns with the same sum
        return np.concatenate([first, odd]), kinds
    return every, every
