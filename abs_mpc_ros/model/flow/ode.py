"""The states of a system that follow a differential equation between samples."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from ..arrays import FloatArray
from ..graphs import RowFunction
from ..intervals.interval import Interval
from ..intervals.rules import JUMPS
from ..intervals.saturations import with_exact_saturations
from ..intervals.tape import Tape, record
from ..tracing.runners import Runner
from .approximation import approximation
from .integrators import Integrator
from .solutions import LinearSolution, Solution, solve
from .subsystem import Subsystem


@dataclass(frozen=True, eq=False)
class Flow:
    """`d/dt x[axes] = rates(x, u, p, w)` for a time `dt`, while everything else is held.

    Variables are numbered through `x`, `u`, `p` and `w`. `lower` and `upper` give the usual range
    of each, which only tunes step lengths. Where the rates jump, enclosures hold every solution
    in the sense of Filippov or of Caratheodory.
    """

    rates: ca.Function
    axes: tuple[int, ...]
    dt: float
    lower: FloatArray
    upper: FloatArray

    @cached_property
    def tapes(self) -> dict[int, Tape]:
        """Each moving state's rate."""
        return dict(zip(self.axes, map(with_exact_saturations, record(self.rates)), strict=True))

    @cached_property
    def _solutions(self) -> dict[int, Solution]:
        """For each state, the least subsystem that has it; equal ones are one object.

        States that no rate reads, and whose nonlinear rates read the same, share a subsystem, as a
        vehicle's `x` and `y` do. Their starts play no part in the integration.
        """
        reads = {a: set(tape.occurrences()) & set(self.axes) for a, tape in self.tapes.items()}
        least = {}
        for axis in self.axes:
            needed = {axis}
            for _ in self.axes:
                needed = needed.union(*(reads[other] for other in needed))
            least[axis] = self._subsystem(needed)
        unread = {a: s.read for a, s in least.items() if s.curved and a not in s.read}
        shared: dict[frozenset[int], Solution] = {}
        solutions = {}
        for axis, system in least.items():
            partners = (other for other, read in unread.items() if read == unread.get(axis))
            moving = frozenset(system.moving).union(partners)
            if moving not in shared:
                shared[moving] = solve(self._subsystem(moving))
            solutions[axis] = shared[moving]
        return solutions

    def _subsystem(self, axes: Iterable[int]) -> Subsystem:
        moving = sorted(axes)
        rates = tuple(self.tapes[axis] for axis in moving)
        return Subsystem(tuple(moving), rates, (self.upper - self.lower)[moving, None], self.dt)

    @cached_property
    def jumps(self) -> bool:
        """Whether a rate may jump."""
        return any(node.op in JUMPS for tape in self.tapes.values() for node in tape.nodes)

    def variables_of(self, axis: int) -> tuple[int, ...]:
        """The variables that one state's motion depends on, itself included."""
        return tuple(sorted({axis, *self._solutions[axis].system.read}))

    def is_linear(self, axis: int) -> bool:
        """Whether one state's flow has a closed form."""
        return isinstance(self._solutions[axis], LinearSolution)

    def ends(
        self, axes: Sequence[int], variables: Sequence[Interval], runner: Runner
    ) -> dict[int, Interval]:
        """Enclosures at `dt` of those `axes` that move; NaN where none is found."""
        wanted = {axis: self._solutions[axis] for axis in axes if axis in self.axes}
        found = {solution: solution.ends(variables, runner) for solution in set(wanted.values())}
        return {axis: found[solution][axis] for axis, solution in wanted.items()}

    def tubes(
        self, axes: Sequence[int], variables: Sequence[Interval], slices: int, runner: Runner
    ) -> dict[int, list[Interval]]:
        """Enclosures during equal `slices` of `dt` and then at `dt`, of those `axes` that move.

        The other states that share a subsystem with them come for free, and are there too.
        """
        wanted = {axis: self._solutions[axis] for axis in axes if axis in self.axes}
        found = {
            solution: solution.tubes(variables, slices, runner) for solution in set(wanted.values())
        }
        return {axis: found[own][axis] for axis, own in self._solutions.items() if own in found}

    def curve(self, point: FloatArray, points: int) -> FloatArray:
        """The moving states (points, axes) at equal times after 0, from the variables' values."""
        return self._integrator.curve(point[list(self.axes)], point[self._held], points)

    def solve(self, points: FloatArray) -> FloatArray:
        """The moving states at `dt` for each row of variables; exact where the flow is linear."""
        linear = [self.is_linear(axis) for axis in self.axes]
        if all(linear):
            return self._closed_forms(points)
        ends = self._integrator.ends(points.take([*self.axes, *self._held], axis=1))
        return np.where(linear, self._closed_forms(points), ends) if any(linear) else ends

    @cached_property
    def approximation(self) -> ca.Function:
        """From all variables to the moving states at `dt`: cheap, and exact where it is linear."""
        point = ca.SX.sym("point", self.lower.size)
        x, z = self._split(point)
        at_zero = self._field(ca.SX.zeros(x.numel()), z)
        rough = x
        if not all(map(self.is_linear, self.axes)):
            order = [*self.axes, *self._held]
            rough = approximation(self._field, self.dt, self.lower[order], self.upper[order])(x, z)
        ends = []
        for row, axis in enumerate(self.axes):
            if isinstance(solution := self._solutions[axis], LinearSolution):
                rows = [self.axes.index(other) for other in solution.system.moving]
                closed = solution.closed_form(x[rows], at_zero[rows])
                ends.append(closed[solution.system.moving.index(axis)])
            else:
                ends.append(rough[row])
        return ca.Function("flow", [point], [ca.densify(ca.vertcat(*ends))])

    @cached_property
    def _closed_forms(self) -> RowFunction:
        return RowFunction(self.approximation)

    @cached_property
    def _held(self) -> list[int]:
        return [variable for variable in range(self.lower.size) if variable not in self.axes]

    def _split(self, point: ca.SX) -> tuple[ca.SX, ca.SX]:
        x, z = (ca.vertcat(ca.SX(0, 1), *(point[i] for i in p)) for p in (self.axes, self._held))
        return x, z

    @cached_property
    def _field(self) -> ca.Function:
        """The rates as a function of the moving states and of the held variables."""
        arguments: list[Any] = self.rates.sx_in()
        parts = self._split(ca.vertcat(*arguments))
        return ca.Function("field", list(parts), [self.rates(*arguments)])

    @cached_property
    def _integrator(self) -> Integrator:
        return Integrator(
            self._field, self.dt, (self.upper - self.lower)[list(self.axes)], self.jumps
        )
