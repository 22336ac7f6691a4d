"""The measurement errors that a log itself shows. Only those may excuse a misfit."""

import numpy as np

from ..model.arrays import BoolArray, FloatArray
from .recording import Series

_FEWEST = 20  # pairs of steps; fewer show a trail by chance
_UNEVEN = 1.25  # since braking is not linear in the speed; more excuses more misfits


def jitter_of(states: Series) -> FloatArray:
    """How far measurements lie, nearly at most, from the line through their two neighbours.

    Errors up to `e` that change from sample to sample give about `e` or more, and so does any
    motion that is sampled coarsely. A smooth log gives about 0.
    """
    times, values = states
    if times.size < 3:
        return np.zeros(values.shape[1])
    share = ((times[1:-1] - times[:-2]) / (times[2:] - times[:-2]))[:, None]
    line = values[:-2] + share * (values[2:] - values[:-2])
    even = np.abs(share[:, 0] - 0.5) <= max(0.25, np.abs(share - 0.5).min())  # not at a gap
    return np.asarray(np.quantile(np.abs(values[1:-1] - line)[even], 0.995, axis=0))


def trail_of(
    moves: FloatArray, residuals: FloatArray, widths: FloatArray, follows: BoolArray
) -> FloatArray:
    """How far each measured state trails the model's at most, beyond what its intervals allow.

    The first three are (steps, states): the forecast change `m`, the miss of that forecast, and the
    width of its bounds. A measurement that is `c` periods behind misses by `-c (m[k] - m[k - 1])`,
    and is off by `c m`. Least squares gives `c`, beside a gain on `m` and an offset.
    """
    trail, later = np.zeros(moves.shape[1]), np.flatnonzero(follows)
    for axis, move in enumerate(moves.T if later.size >= _FEWEST else ()):
        causes = np.column_stack([move[later - 1] - move[later], move[later], np.ones(later.size)])
        periods = np.linalg.lstsq(causes, residuals[later, axis], rcond=None)[0][0]
        trail[axis] = _UNEVEN * periods * np.abs(move).max() - widths[:, axis].min() / 2
    return trail.clip(0)
