"""A short expression for where `x' = f(x, z)` leads, in equal steps. No bound rests on it."""

import math

import casadi as ca
import numpy as np

from ..arrays import FloatArray
from ..graphs import RowFunction
from .integrators import jacobian_of, runge_kutta, typical_stiffness

# These trade the time of a prediction for its accuracy.
_MAX_EXPLICIT_STEPS = 8  # that typical points may need; a stiffer system gets implicit ones
_IMPLICIT_STEPS = 4
_MOST_STEPS = 16
_ERROR = 0.01  # of a range, that few probes may exceed
_FEW = 0.005  # of the probes

_PROBES = 1024
_TYPICAL_PROBES = 32
_REFERENCE_STEPS = 64


def approximation(
    rates: ca.Function, dt: float, lower: FloatArray, upper: FloatArray
) -> ca.Function:
    """From `x` and `z` to the state at `dt`. `lower` and `upper` hold the ranges of both.

    The typical stiffness sets the method and the least number of steps. That number is doubled
    until nearly all probes are accurate, since a flow may be stiff in a corner only.
    """
    n = rates.nnz_in(0)
    probes = np.random.default_rng(0).uniform(lower, upper, (_PROBES, lower.size))
    stiffness = typical_stiffness(rates, *np.split(probes[:_TYPICAL_PROBES], [n], axis=1))
    count = max(math.ceil(stiffness * dt), 1)
    step = _step(rates, implicit=count > _MAX_EXPLICIT_STEPS)
    count, at_rows = (_IMPLICIT_STEPS if count > _MAX_EXPLICIT_STEPS else count), RowFunction(step)

    def ends(count: int) -> FloatArray:
        """Of the probes, in ranges from their lower ends."""
        rows = np.column_stack([probes, np.full(_PROBES, dt / count)])
        for _ in range(count):
            rows[:, :n] = at_rows(rows)
        return (rows[:, :n] - lower[:n]) / (upper - lower)[:n]

    with np.errstate(all="ignore"):
        reference = ends(_REFERENCE_STEPS)
        relevant = ((reference >= 0) & (reference <= 1)).all(axis=1)
        while count < _MOST_STEPS:
            accurate = (np.abs(ends(count) - reference) <= _ERROR).all(axis=1)
            if (relevant & ~accurate).sum() <= _FEW * relevant.sum():
                break
            count = min(2 * count, _MOST_STEPS)
    x, z = rates.sx_in()
    end = x
    for _ in range(count):
        end = step(end, z, dt / count)
    return ca.Function("approximation", [x, z], [end])


def _step(rates: ca.Function, implicit: bool) -> ca.Function:
    """From `x`, `z` and `h` to the state after `h`: by Runge-Kutta, or Rosenbrock of order 2."""
    (x, z), h = rates.sx_in(), ca.SX.sym("h")
    if not implicit:
        return ca.Function("step", [x, z, h], [x + runge_kutta(rates, x, z, h)])
    matrix = ca.SX.eye(x.numel()) - (1 - math.sqrt(0.5)) * h * jacobian_of(rates)(x, z)  # L-stable
    first = ca.solve(matrix, rates(x, z))
    second = ca.solve(matrix, rates(x + h / 2 * first, z) - first)
    return ca.Function("step", [x, z, h], [x + h * second + h * first])
