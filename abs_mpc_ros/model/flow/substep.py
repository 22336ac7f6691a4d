"""One attempt at a sub-step of a nonlinear flow, in stages that treat all boxes alike.

A sub-step guesses a box that the solutions stay in, bounds the rates there by a linear system
with a disturbance, and solves that exactly. If its solutions stay strictly inside the guess, the
true ones cannot leave it either, and are among them. So there is no truncation error besides the
disturbance. The set is carried as a linear image of the first box plus a small remainder, so
that rotation does not inflate it.

Boxes are on the last axis, and times are shares of `dt`. Every stage can be traced.
"""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..intervals import interval as iv
from ..intervals.interval import Interval
from ..tracing.traced import everywhere
from . import step_control as control
from .faces import move_faces
from .inclusion import PartialResponse, begin_response, finish_response, product
from .step_control import Trial
from .subsystem import Subsystem

_ROUGH = 16.0  # times the error aimed at; above it, differential inequalities are tried too
_MARGIN = 1e-10  # in ranges; keeps "strictly inside" true under rounding


class Sets(NamedTuple):
    """Where the solutions from each box are at `time`.

    They lie in `[low, high]`, and within `remainder` of `shape @ (1, d)`, where `d` in [-1, 1] is
    their place in the first box.
    """

    time: FloatArray
    low: FloatArray
    high: FloatArray
    shape: FloatArray
    remainder: FloatArray


class Progress(NamedTuple):
    """The `sets` so far, and the next `trial`. No sub-step spans two of `slices` equal parts."""

    sets: Sets
    trial: Trial
    slices: FloatArray


class Attempt(NamedTuple):
    """A `trial` in the slice number `part`, which may be the `last` sub-step of all.

    On `guess`, the rates are bounded by a system with the matrix `A`. Under that system, the
    points of `Sets.shape` start with `velocity @ (1, d)`.
    """

    trial: Trial
    part: FloatArray
    last: BoolArray
    guess: Interval
    A: FloatArray
    velocity: FloatArray


class Proposal(NamedTuple):
    """If a sub-step is `taken`: its `tube`, and the next `Sets.shape` and `Sets.remainder`.

    Those two have the `radius`. The `rough` states erred much. `following` is the next trial.
    """

    taken: BoolArray
    rough: BoolArray
    tube: Interval
    shape: FloatArray
    remainder: FloatArray
    radius: FloatArray
    following: Trial


class Passage(NamedTuple):
    """Solutions from `start` stay strictly inside `around` for the time `h`, in `dt`'s unit."""

    start: Interval
    around: Interval
    h: FloatArray


class Outcome(NamedTuple):
    """Which boxes are `done`, which are that or hopeless, and which span half a range."""

    done: BoolArray
    over: BoolArray
    wide: BoolArray


_Arrays = TypeVar("_Arrays", Sets, Trial)


def begin(system: Subsystem, boxes: Interval, slices: FloatArray) -> tuple[Interval, Progress]:
    """From `boxes` (variables, boxes): the held variables, and the progress at time 0."""
    n, (variables, count) = len(system.moving), boxes.low.shape
    box, held = Interval(boxes.low[:n], boxes.high[:n]), Interval(boxes.low[n:], boxes.high[n:])
    shape, remainder = (np.zeros((n, *s, count), like=slices) for s in ([1 + variables], []))
    shape[:, 0], shape[range(n), range(1, n + 1)] = iv.middle_and_radius(box)
    sets = Sets(np.zeros(count, like=slices), *box, shape, remainder)
    return held, Progress(sets, control.first_trial(system, box, held), slices)


def linearise(
    system: Subsystem, held: Interval, progress: Progress
) -> tuple[Attempt, PartialResponse, Interval]:
    """The next attempt, the response of its linear system, and all velocities at its start."""
    (sets, trial, slices), n = progress, len(system.moving)
    part = np.floor(sets.time * slices + 1e-9)
    left = (part + 1) / slices - sets.time
    steps = np.maximum(np.ceil(left / trial.step - 0.2), 1.0)
    trial, margin = trial.lasting(left / steps), _MARGIN * system.scales
    guess = Interval(sets.low + trial.back - 2 * margin, sets.high + trial.forth + 2 * margin)

    A, B, offsets, errors = system.linearise(guess, held)
    middle, radius = iv.middle_and_radius(held)
    velocity = product(A, sets.shape)
    velocity[:, 0] += offsets + (B * middle).sum(axis=1)
    velocity[:, 1 + n :] += B * radius
    spread = np.abs(velocity[:, 1:]).sum(axis=1) + product(np.abs(A), sets.remainder)
    velocities = iv.around(velocity[:, 0], spread)
    partial = begin_response(A, trial.step * system.dt, velocities, errors, system.scales)
    last = (steps == 1) & (part == slices - 1)
    return Attempt(trial, part, last, guess, A, velocity), partial, velocities


def propose(
    system: Subsystem,
    progress: Progress,
    attempt: Attempt,
    partial: PartialResponse,
    velocities: Interval,
) -> tuple[Proposal, Passage, Interval]:
    """Judge an attempt whose response has been doubled in full. The last result holds its end."""
    sets, trial, guess = progress.sets, attempt.trial, attempt.guess
    box, h = Interval(sets.low, sets.high), trial.step * system.dt
    response = finish_response(attempt.A, h, velocities, partial)
    shape = sets.shape + product(response.integral, attempt.velocity)
    moved = iv.widened(response.swept, response.deviation)
    spread = np.abs(shape[:, 1:]).sum(axis=1)
    remainder = product(np.abs(response.transition), sets.remainder) + response.deviation
    radius = spread + remainder
    end = iv.around(shape[:, 0], radius)
    chords = iv.widened(iv.hull(box, end), response.sag + response.deviation)
    tube = iv.intersect(iv.add(box, moved), chords)
    around = iv.widened(tube, _MARGIN * system.scales)
    inside = ((around.low > guess.low) & (around.high < guess.high))[system.curved].all(axis=0)
    valid = inside & np.isfinite(tube.high - tube.low).all(axis=0)

    errors = control.judge(system, trial, response, ((box.high - box.low) / 2, spread), sets.time)
    taken = valid & control.is_accurate(trial, errors)
    following = control.next_trial(trial, box, response, errors)
    if not everywhere(taken):
        following = _choose(taken, following, control.retrial(system, trial, box, moved, errors))
    rough = (errors.excess > _ROUGH) & taken
    proposal = Proposal(taken, rough, tube, shape, remainder, radius, following)
    return proposal, Passage(box, around, h), iv.intersect(end, tube)


def tighten(
    system: Subsystem, row: int, end: Interval, held: Interval, passage: Passage
) -> tuple[Interval]:
    """The `end` of a sub-step that was taken, with one state bounded by its faces as well."""
    start = Interval(passage.start.low[row], passage.start.high[row])
    faces = move_faces(system, row, start, passage.around, held, passage.h)
    low, high = (np.array(side, like=side) for side in end)
    low[row], high[row] = np.fmax(low[row], faces.low), np.fmin(high[row], faces.high)
    return (Interval(low, high),)


def settle(
    system: Subsystem, progress: Progress, attempt: Attempt, proposal: Proposal, end: Interval
) -> tuple[Progress, Outcome]:
    """Move the boxes that took the sub-step on to its `end`."""
    taken, _, _, shape, remainder, _, trial = proposal
    middle, radius = iv.middle_and_radius(end)
    loose = radius < 0.9 * proposal.radius  # then the box is the better start
    if not everywhere(~loose):
        shape = shape * ~loose[:, None]
        shape[:, 0] = np.where(loose, middle, shape[:, 0])
        remainder = np.where(loose, radius, remainder)
    sets = Sets(progress.sets.time + attempt.trial.step, *end, shape, remainder)
    if not everywhere(taken):
        sets = _choose(taken, sets, progress.sets)
    done = taken & attempt.last
    over = done | np.isnan(trial.back).any(axis=0) | ~(trial.step > 1e-7)
    wide: Any = (sets.high - sets.low > system.scales / 2)[system.curved].any(axis=0)
    return Progress(sets, trial, progress.slices), Outcome(done, over, wide)


def _choose(first: BoolArray, a: _Arrays, b: _Arrays) -> _Arrays:
    return type(a)(*(np.where(first, *pair) for pair in zip(a, b, strict=True)))
