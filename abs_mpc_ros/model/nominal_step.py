"""The nominal next state: mean noise, and parameters at their midpoints. No bound uses it."""

from functools import cached_property

import casadi as ca
import numpy as np

from .arrays import FloatArray
from .equations import Equations
from .graphs import RowFunction
from .noise import Discrete

_MAX_OUTCOMES = 16  # of discrete noise, that a prediction averages over


class NominalStep:
    """With discrete noise it is the mean over its values, since a mean mode is no mode."""

    def __init__(self, equations: Equations) -> None:
        self._equations = equations

    def expression(self, x: ca.SX, u: ca.SX) -> ca.SX:
        """The next state as a short expression."""
        parameters = self._equations.nominal[0]
        return sum(chance * self._step(x, u, parameters, w) for chance, w in self._outcomes())

    def at(self, points: FloatArray) -> FloatArray:
        """The next state for each row of states and inputs."""
        return self._function(points)

    @cached_property
    def _function(self) -> RowFunction:
        x, u = (ca.SX.sym(name, self._equations.function.nnz_in(i)) for i, name in enumerate("xu"))
        return RowFunction(ca.Function("predict", [x, u], [self.expression(x, u)]))

    def _outcomes(self) -> list[tuple[float, FloatArray]]:
        """The nominal noise under the likeliest values of the discrete variables, with weights."""
        outcomes = [(1.0, self._equations.nominal[1])]
        for index, noise in enumerate(self._equations.noise):
            if isinstance(noise, Discrete):
                draws = list(zip(noise.probabilities.tolist(), noise.values, strict=True))
                own = np.arange(len(self._equations.noise)) == index
                outcomes = [(a * b, np.where(own, v, w)) for a, w in outcomes for b, v in draws]
                outcomes = sorted(outcomes, key=lambda outcome: -outcome[0])[:_MAX_OUTCOMES]
        total = sum(chance for chance, _ in outcomes)
        return [(chance / total, w) for chance, w in outcomes]

    def _step(self, x: ca.SX, u: ca.SX, p: FloatArray, w: FloatArray) -> ca.SX:
        following = ca.SX(self._equations.function(x, u, p, w))
        if self._equations.flow:
            following[list(self._equations.flow.axes)] += self._equations.flow.approximation(
                ca.vertcat(x, u, p, w)
            )
        return following
