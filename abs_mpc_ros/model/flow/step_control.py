"""The length of each sub-step, and the guess at where it leads. Soundness rests on none of it.

Times are shares of `dt`. Every choice is made for each box alone.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..intervals import interval as iv
from ..intervals.interval import Interval
from .inclusion import Response, mapped
from .subsystem import Subsystem

# Smaller values give tighter enclosures, in more time.
_FIRST_STEP = 1 / 4
_FINEST_STEP = 1 / 16  # for accuracy; finding an enclosure at all may take shorter ones
_OF_RADIUS, _OF_MOTION, _OF_RANGE = 0.03, 0.005, 2e-4  # the error aimed at over the whole of `dt`
_TOLERATED = 4.0  # times that error, before a step is taken again


class Trial(NamedTuple):
    """An attempt at a sub-step: its length, and a guess that solutions move by `back` to `forth`.

    `failures` counts the attempts at it so far. Boxes are on the last axis.
    """

    step: FloatArray
    back: FloatArray
    forth: FloatArray
    failures: FloatArray

    def lasting(self, step: FloatArray) -> "Trial":
        """This trial with another length, and the guess in proportion."""
        factor = step / self.step
        return Trial(step, self.back * factor, self.forth * factor, self.failures)


class Errors(NamedTuple):
    """A step's error by state, and the most that a shorter one avoids; 1 is what is aimed at."""

    excess: FloatArray
    avoidable: FloatArray


def first_trial(system: Subsystem, box: Interval, held: Interval) -> Trial:
    """Guess from the rates at the start. The guess is NaN where they may be undefined."""
    rates, h, far = system.rates_over(box, held), _FIRST_STEP * system.dt, system.scales / 8
    moves = Interval(
        np.minimum(np.maximum(h * rates.low, -far), 0.0),
        np.minimum(np.maximum(h * rates.high, 0.0), far),
    )
    none = np.zeros(box.low.shape[-1], like=box.low)
    return Trial(none + _FIRST_STEP, *_with_spare(moves, box), none)


def judge(
    system: Subsystem,
    trial: Trial,
    response: Response,
    radii: tuple[FloatArray, FloatArray],
    time: FloatArray,
) -> Errors:
    """The errors of a step from `time`, given the set's `radii` before it and after it.

    A set that will end wide may err more, so its final radius is foreseen from those two.
    """
    rows = np.arange(len(system.moving))
    # A state that settles within `dt` forgets the errors of earlier steps.
    retained = np.abs(response.transition[rows, rows])
    share = np.maximum(trial.step, 1 - retained)
    growth = np.maximum(radii[1] - radii[0], 0.0) * retained / share
    radius = radii[1] + growth * (1 - time - trial.step)
    speed = (response.swept.high - response.swept.low) / trial.step
    most = _OF_RANGE * system.scales
    aim = _OF_RADIUS * radius + np.minimum(_OF_MOTION * speed + most / 10, most)
    excess = response.deviation / (aim * share)
    # The error grows as the square of the guess, of which only the motion can be shortened.
    width, travel = 2 * radius[system.curved], (trial.forth - trial.back)[system.curved]
    kept = (width / (width + travel + 1e-300)).min(axis=0, initial=1.0)
    return Errors(excess, excess.max(axis=0) * (1 - kept * kept) + 1e-9)


def is_accurate(trial: Trial, errors: Errors) -> BoolArray:
    """Whether a shorter step is not worth its time."""
    return (errors.avoidable < _TOLERATED) | (trial.step <= 1.25 * _FINEST_STEP)


def next_trial(trial: Trial, box: Interval, response: Response, errors: Errors) -> Trial:
    """The trial after a step that was taken."""
    ahead = iv.widened(mapped(response.transition, response.swept), response.deviation)
    moves = _with_spare(iv.hull(ahead, iv.point(0.0)), box)
    step = _accurate_step(trial, errors, np.where(trial.failures > 0, 1.5, 3.0))
    return Trial(trial.step, *moves, np.zeros(step.shape, like=step)).lasting(step)


def retrial(
    system: Subsystem, trial: Trial, box: Interval, moved: Interval, errors: Errors
) -> Trial:
    """After a failure, guess what was found; or, if that ran wild, take a much shorter step."""
    width = moved.high - moved.low
    allowed = 4 * (box.high - box.low + trial.forth - trial.back) + system.scales / 100
    tame = (width < allowed)[system.curved].all(axis=0) & np.isfinite(width).all(axis=0)
    low, high = _with_spare(moved, box)
    back, forth = np.where(tame, low, trial.back), np.where(tame, high, trial.forth)
    shorter = np.minimum(
        _accurate_step(trial, errors, 1.0), trial.step / (1 + (trial.failures > 0))
    )
    step = np.where(tame, shorter, trial.step / 4)
    return Trial(trial.step, back, forth, trial.failures + 1).lasting(step)


def _accurate_step(trial: Trial, errors: Errors, most: FloatArray | float) -> FloatArray:
    factor = np.minimum(np.maximum(0.9 / np.sqrt(errors.avoidable), 0.25), most)
    step: FloatArray = np.maximum(trial.step * factor, np.minimum(_FINEST_STEP, trial.step * most))
    return step


def _with_spare(moves: Interval, box: Interval) -> Interval:
    """A guess at a displacement. More spare fails less often, and bounds the rates more loosely."""
    spare = 0.05 * (moves.high - moves.low) + 0.01 * (box.high - box.low)
    return Interval(1.15 * moves.low - spare, 1.15 * moves.high + spare)
