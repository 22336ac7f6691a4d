"""Leaping ahead where values creep, by Anderson acceleration.

Write `T` for a round of backups, and `V` for the values, which are a certificate. A guess `W` is
iterated toward the solution of `W = max(V, T W - slack)`: each new guess combines the latest
results so that their residuals cancel best. Guesses prove nothing. But once `max(V, T W) >= W` in
every cell, the left side is a certificate too, and replaces `V`. The slack makes that happen before
the iteration has converged, and then shrinks.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import FloatArray, IntArray
from ...policy.certificate import LEAK, SPENT_LEAK

BYTES_PER_VALUE = 120
"""What an `Extrapolation` holds at most, for each memory and cell."""

_CREEPING = 0.05  # larger gains are still spreading from cell to cell
_FIRST_WAIT = 4  # rounds of creeping before a guess is made; it doubles whenever one is dropped
_ROUNDS = 5  # on the guess, for each one on the values themselves
_MOST_REFUSALS = 40  # in a row, after which a guess is dropped
_DEPTH = 7  # results that are combined; more help little
_SLACK = 0.1  # of the largest gain; less aims higher, but is accepted later
_ROUNDING = (SPENT_LEAK - LEAK) / 10

Round = Callable[[FloatArray, FloatArray, IntArray], None]
"""`round(W, V, choice)` turns `W` into `max(V, T W)` in place, and updates `choice`."""


class Extrapolation:
    """Follows `values` and `choice` from round to round, and now and then replaces them."""

    def __init__(self, values: FloatArray, choice: IntArray, trial: Round) -> None:
        self._values, self._choice, self._trial = values, choice, trial
        self._guess: _Guess | None = None
        self._creeping, self._wait, self._refusals = 0, _FIRST_WAIT, 0

    def __call__(self, largest: float) -> float:
        """Call after each round, with its largest gain. Returns the largest gain made here."""
        self._creeping = self._creeping + 1 if 0 < largest < _CREEPING else 0
        if self._guess is None:
            if self._creeping < self._wait:
                return 0.0
            self._guess, self._refusals = _Guess(self._values.copy(), _SLACK * largest), 0
        gain = sum(self._improve(self._guess) for _ in range(_ROUNDS))
        if self._refusals > _MOST_REFUSALS:
            self._guess, self._creeping, self._wait = None, 0, 2 * self._wait
        return gain

    def _improve(self, guess: "_Guess") -> float:
        """One round on the guess. Returns the largest gain, if the result replaces the values."""
        result = np.maximum(guess.values, self._values, out=guess.values).copy()
        choice = self._choice.copy()
        self._trial(result, self._values, choice)
        residual, rise = result - guess.values, result - self._values
        guess.advance(result, residual, np.minimum(rise, guess.slack))
        self._refusals += 1
        if not residual.min() >= -_ROUNDING:
            return 0.0
        self._values[:], self._choice[:] = result, choice
        guess.slack, self._refusals = _SLACK * float(residual.max()), 0
        return float(rise.max())


class _Guess:
    """`values` in [0, 1], and how the latest results and residuals changed from round to round.

    Sums go through `einsum`, since those of BLAS may depend on the number of threads.
    """

    def __init__(self, values: FloatArray, slack: float) -> None:
        self.values, self.slack = values, slack
        self._results, self._residuals = np.zeros((2, _DEPTH, values.size), dtype=np.float32)
        self._products, self._rounds = np.zeros((_DEPTH, _DEPTH)), 0
        self._latest: tuple[FloatArray, FloatArray] | None = None

    def advance(self, result: FloatArray, residual: FloatArray, slack: FloatArray) -> None:
        """Move on from a round's `result`, aiming at a residual of `slack` in each cell."""
        if self._latest is not None:
            row, self._rounds = self._rounds % _DEPTH, self._rounds + 1
            self._results[row] = (result - self._latest[0]).ravel()
            self._residuals[row] = (residual - self._latest[1]).ravel()
            self._products[row] = self._products[:, row] = self._along(self._residuals[row])
        self._latest = result, residual
        damped = self._products + np.diag(1e-5 * self._products.diagonal() + 1e-40)
        excess = (residual - slack).ravel().astype(np.float32)
        weights = np.linalg.solve(damped, self._along(excess)).astype(np.float32)
        step = np.einsum("i,ij", weights, self._results).reshape(result.shape)
        np.fmin(result - slack - step, 1.0, out=self.values)

    def _along(self, vector: NDArray[np.float32]) -> FloatArray:
        return np.einsum("ij,j", self._residuals, vector).astype(np.float64)
