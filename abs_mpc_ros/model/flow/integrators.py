"""Numerical solutions of `x' = f(x, z)` at single points. No bound rests on them."""

from typing import Any

import casadi as ca
import numpy as np

from ..arrays import FloatArray
from ..graphs import RowFunction

_TOLERANCE = 1e-9  # of a state's range
_CHATTER = 1e-2  # of a range: two results that differ by more are unstable
_STEP_COUNTS = (8, 16, 32, 64, 256, 1024, 4096)
_EASY_COUNTS = 5  # of those, that are tried on many points at once
_MAX_CALLS = 10_000  # of the rates by the implicit method, which a pole would otherwise trap


def runge_kutta(rates: ca.Function, x: Any, z: Any, h: Any) -> Any:
    """The displacement in one step of the classical method of order 4."""
    k1 = rates(x, z)
    k2 = rates(x + h / 2 * k1, z)
    k3 = rates(x + h / 2 * k2, z)
    return h * ((k1 + 2 * (k2 + k3) + rates(x + h * k3, z)) / 6)


def typical_stiffness(rates: ca.Function, x: FloatArray, z: FloatArray) -> float:
    """The size of eigenvalue that the Jacobian stays under at nine in ten of some points (rows)."""
    n = x.shape[1]
    matrices = RowFunction(jacobian_of(rates))(np.hstack([x, z])).reshape(-1, n, n)
    matrices = matrices[np.isfinite(matrices).all(axis=(1, 2))]
    if not matrices.size:
        return 0.0
    return min(float(np.quantile(np.abs(np.linalg.eigvals(matrices)).max(axis=1), 0.9)), 1e100)


def jacobian_of(rates: ca.Function) -> ca.Function:
    """The slopes of the rates in `x`, as a function of `x` and `z`."""
    x, z = rates.sx_in()
    return ca.Function("jacobian", [x, z], [ca.jacobian(rates(x, z), x)])


class Integrator:
    """Runge-Kutta with ever more steps, until two results agree.

    If none do, a stiff system goes to an implicit method. One that `jumps`, or is too steep for
    that, keeps the finest result. It chatters along a sliding surface by one step's motion.
    """

    def __init__(self, rates: ca.Function, dt: float, scales: FloatArray, jumps: bool) -> None:
        self._rates, self._dt, self._scales, self._jumps = rates, dt, scales, jumps
        self._curves: dict[int, RowFunction] = {}

    def curve(self, x: FloatArray, z: FloatArray, points: int) -> FloatArray:
        """The states at `points` equal times after 0, up to `dt`; NaN if there is no solution."""
        row, curve = np.concatenate([x, z]), np.full((points, x.size), np.nan)
        with np.errstate(all="ignore"):
            for count in (count for count in _STEP_COUNTS if count >= points):
                moves = self._stepper(count).at(row).reshape(count, -1)
                before, curve = curve, x + moves[count // points - 1 :: count // points]
                change = (abs(curve - before) / self._scales).max()
                if change <= _TOLERANCE:
                    return curve
            chatters = change <= _CHATTER
            if self._jumps and chatters:
                return curve
            implicit = self._implicit(x, z, points)
            return curve if chatters and np.isnan(implicit).any() else implicit

    def ends(self, rows: FloatArray) -> FloatArray:
        """The states at `dt`, for each row of `x` and `z`. Easy rows are solved together."""
        n, tolerance = self._scales.size, _TOLERANCE * self._scales
        moved = self._stepper(_STEP_COUNTS[0])(rows)[:, -n:]
        with np.errstate(all="ignore"):
            for count in _STEP_COUNTS[1:_EASY_COUNTS]:
                before, moved = moved, self._stepper(count)(rows)[:, -n:]
                if (agree := np.abs(moved - before) <= tolerance).all():
                    return rows[:, :n] + moved
            ends = rows[:, :n] + moved
        for row in np.flatnonzero(~agree.all(axis=1)):
            ends[row] = self.curve(rows[row, :n], rows[row, n:], 1)[0]
        return ends

    def _stepper(self, count: int) -> RowFunction:
        """The function from `(x, z)` to the displacements after each of `count` steps."""
        if count not in self._curves:
            n, m = self._rates.nnz_in(0), self._rates.nnz_in(1)
            moved, start = ca.SX.sym("moved", n), ca.SX.sym("start", n + m)
            x, z = ca.vertsplit(start, [0, n, n + m])
            further = moved + runge_kutta(self._rates, x + moved, z, self._dt / count)
            steps = ca.Function("step", [moved, start], [ca.densify(further)]).mapaccum(count)
            row = ca.MX.sym("row", n + m)
            self._curves[count] = RowFunction(
                ca.Function("curve", [row], [steps(ca.DM.zeros(n), row)])
            )
        return self._curves[count]

    def _implicit(self, x: FloatArray, z: FloatArray, points: int) -> FloatArray:
        from scipy import integrate  # noqa: PLC0415 (slow to load)

        times, calls = np.linspace(0.0, self._dt, points + 1), iter(range(_MAX_CALLS))
        field = RowFunction(self._rates)

        def rates(_: float, state: FloatArray) -> FloatArray:
            value = field.at(np.concatenate([state, z]))
            if next(calls, None) is None or not np.isfinite(value).all():
                raise FloatingPointError
            return value

        failed = np.full((points, x.size), np.nan)
        try:
            solved = integrate.solve_ivp(
                rates, times[[0, -1]], x, "LSODA", times[1:], rtol=1e-10, atol=1e-11 * self._scales
            )
        except (FloatingPointError, ValueError):
            return failed
        return np.asarray(solved.y.T) if solved.success else failed
