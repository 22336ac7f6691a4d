"""Move a model to the middle of a log, with gains on its inputs and offsets on its states.

Least squares averages measurement errors out, so it finds a slip that each single step hides.
The mission's own parameters may take any constant value in their intervals, so a correction
is made only where they cannot hold the log.
"""

from dataclasses import replace

import numpy as np
from scipy import optimize, signal

from ..model.arrays import BoolArray, FloatArray
from .log_steps import Steps
from .trial import Trial

_EVIDENCE = 16.0  # in twice the log likelihood, or 4 standard errors; less adds more corrections
_DOUBT = 3.0  # standard errors on each side of a correction, which make its interval
_REWEIGHTINGS = 3
_CARRIES = (0.0, 0.3, 0.6, 0.8, 0.9)  # nearer 1 cancels more, but trusts a state's sum for longer


def centred(trial: Trial, steps: Steps, added: BoolArray) -> Trial:
    """The trial with those of its `added` parameters set for which the steps give evidence.

    It is linearised twice: as it is, and with the corrections that this gives.
    """
    first = _solve(trial, trial, steps, added)
    return first if (first.lower == trial.lower).all() else _solve(trial, first, steps, added)


def _solve(trial: Trial, near: Trial, steps: Steps, added: BoolArray) -> Trial:
    slopes = near.slopes(steps)
    forecast = near.forecast(steps, near.middle) + slopes @ (trial.middle - near.middle)
    residuals, slopes = _whitened(*_untrailed(steps, forecast, slopes), steps.follows)
    room = np.where(added, np.inf, (trial.upper - trial.lower) / 2)

    def fit(free: BoolArray) -> tuple[float, FloatArray, FloatArray]:
        """Minus twice the log likelihood, the parameters' moves, and each state's RMS residual."""
        moves, spread = np.zeros(free.size), _spread(residuals, trial)
        for _ in range(_REWEIGHTINGS if free.any() else 0):
            matrix = (slopes[..., free] / spread[:, None]).reshape(residuals.size, -1)
            matrix = np.vstack([matrix, np.diag(1 / room[free])])  # other things equal, the middle
            target = np.append(residuals / spread, np.zeros(free.sum()))
            bounds = -room[free], room[free]
            moves[free] = optimize.lsq_linear(matrix, target, bounds, method="bvls").x
            spread = _spread(residuals - slopes @ moves, trial)
        return 2 * len(steps) * float(np.log(spread).sum()), moves, spread

    free, each = ~added, np.eye(added.size, dtype=np.bool_)
    best = fit(free)
    while candidates := [(fit(free | one), one) for one in each[~free]]:
        better, one = min(candidates, key=lambda candidate: candidate[0][0])
        if best[0] - better[0] < _EVIDENCE:
            break
        best, free = better, free | one
    _, moves, spread = best
    chosen = free & added
    matrix = (slopes[..., chosen] / spread[:, None]).reshape(residuals.size, -1)
    doubt = np.zeros(added.size)
    doubt[chosen] = _DOUBT * np.sqrt(np.diag(np.linalg.pinv(matrix.T @ matrix)))
    moves = np.where(chosen, moves, 0.0)
    return replace(trial, lower=trial.lower + moves - doubt, upper=trial.upper + moves + doubt)


def _untrailed(
    steps: Steps, forecast: FloatArray, slopes: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The residuals and their slopes, less what a trailing measurement explains; see `trail_of`.

    A delay would else pass for slip. This holds only for states whose `error` covers their trail.
    """
    columns, moves = np.dstack([steps.after - forecast, slopes]), forecast - steps.before
    changes = np.diff(moves, axis=0, prepend=moves[:1]) * steps.follows[:, None]
    for axis in np.flatnonzero((steps.trail > 0) & (steps.trail <= steps.error)):
        change = changes[:, [axis]]
        columns[:, axis] -= change @ np.linalg.lstsq(change, columns[:, axis], rcond=None)[0]
    return columns[..., 0], columns[..., 1:]


def _whitened(
    residuals: FloatArray, slopes: FloatArray, follows: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """The residuals (steps, states) and their slopes, through the filter `z' = r' + c z`.

    A measurement's error, or a command's delay, is lost in one step and regained in the
    next. The filter lets those cancel, with the `c` for each state that leaves least unfitted.
    """
    columns = np.dstack([residuals, slopes])
    runs = np.split(columns, np.flatnonzero(~follows)[1:])
    for axis in range(columns.shape[1]):
        filtered = [
            np.vstack([signal.lfilter([1.0], [1.0, -carry], run[:, axis], axis=0) for run in runs])
            for carry in _CARRIES
        ]
        columns[:, axis] = min(filtered, key=_unfitted)
    return columns[..., 0], columns[..., 1:]


def _unfitted(columns: FloatArray) -> float:
    """The norm of what the other columns leave of the first."""
    weights = np.linalg.lstsq(columns[:, 1:], columns[:, 0], rcond=None)[0]
    return float(np.linalg.norm(columns[:, 0] - columns[:, 1:] @ weights))


def _spread(residuals: FloatArray, trial: Trial) -> FloatArray:
    return np.asarray(np.sqrt((residuals**2).mean(axis=0) + trial.rounding**2))
