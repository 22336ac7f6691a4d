"""What a user should know about a log, before trusting a mission that was fitted to it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from ..model.arrays import FloatArray
from ..model.mission import Mission
from .fit import Judgement, judge, strangeness
from .log_steps import Steps

AMPLE = 300  # steps: if all fit, then fewer than 1 in 100 do not, at 95% confidence
_TRIED = 0.7  # the share of an input's range that commands should span
_GLITCH = 4.0  # in `strangeness`; a Gaussian's largest of 20,000 is about 2.5
_USELESS = 0.1  # of the motion that was sure before; more would name mere heavy slip too
_JITTER = 0.1  # of a state's RMS change in a step; less would name hard acceleration too


def doubts_about(mission: Mission, steps: Steps, interval: float) -> Iterator[str]:
    """Weaknesses of the log, whose states are usually `interval` seconds apart."""
    if len(steps) < AMPLE:
        yield (
            f"the log is short: with {len(steps)} steps, something that happens in 1 of "
            f"{len(steps) // 3} may not have shown; record {AMPLE} or more"
        )
    inputs = mission.inputs
    for index, name in enumerate(inputs.names):
        low, high = steps.inputs[:, index].min(), steps.inputs[:, index].max()
        if high - low < _TRIED * (inputs.upper[index] - inputs.lower[index]):
            yield (
                f"the log has {name} from {low:.3g} to {high:.3g} only, so it says nothing about "
                "the rest of its range; record that too"
            )
    strange = strangeness(mission, steps)
    if count := int((strange > _GLITCH).sum()):
        yield (
            f"{count} step(s) miss by far more than the rest, the worst at "
            f"{steps.times[strange.argmax(), 0]:.1f} s; if the robot was moved by hand or its "
            f"localiser jumped, leave them out with --outliers {count}"
        )
    motion = np.sqrt(np.mean((steps.after - steps.before) ** 2, axis=0))
    if interval < mission.dt / 8:  # or motion would pass for jitter
        rough = steps.jitter - 2 * mission.error > _JITTER * motion + 1e-6 * mission.grid.extent
        for axis in np.flatnonzero(rough):
            name = mission.grid.names[axis]
            yield (
                f"{name} jitters by {steps.jitter[axis]:.2g} from sample to sample, which counts "
                f"against the model; if that is the sensor's, set states.{name}.error"
            )
    for axis in np.flatnonzero((mission.error > 0) & (steps.trail > mission.error)):
        name = mission.grid.names[axis]
        yield (
            f"{name} trails its commands by up to {steps.trail[axis]:.2g}, as from a delay, and "
            f"that alone is more than states.{name}.error; add it to the sensor's own error there"
        )


def excuses(mission: Mission, steps: Steps, judgement: Judgement) -> Iterator[str]:
    """Whether a misfit may be no more than measurement errors that change slowly."""
    lenient = replace(steps, error=mission.error)
    if judgement.wrong.any() and not judge(mission, lenient).wrong.any():
        yield (
            "the log was taken to be as exact as it is smooth. If its states may be off by the "
            "mission's whole error, as a localiser's are, --full-error explains every step"
        )


def immobility(
    mission: Mission, steps: Steps, before: Judgement, after: Judgement
) -> Iterator[str]:
    """Whether the log has left no command that is sure to move some state."""

    def surest(judgement: Judgement) -> FloatArray:
        low, high = judgement.trial.band(steps, noise=0.0)
        return np.asarray(np.fmax(low - steps.before, steps.before - high).max(axis=0))

    old, new = surest(before), surest(after)
    if lost := list(compress(mission.grid.names, (old > 0) & (new < _USELESS * old))):
        yield (
            f"in the new mission no command is sure to move {', '.join(lost)} much, so it will "
            "hardly certify anything; check that the log has the mission's units (radians, not "
            "degrees), and that its states and commands are this system's"
        )


def misfits(mission: Mission, judgement: Judgement) -> Iterator[str]:
    """How the mission fails, state by state."""
    for name, fits, factor in zip(
        mission.grid.names, judgement.fits.T, judgement.shortfall, strict=True
    ):
        parts = [] if fits.all() else [f"{np.count_nonzero(~fits):,} step(s) end out of bounds"]
        parts += [f"the steps need {factor:.2g} times its noise"] if factor > 1 else []
        if parts:
            yield f"{name}: {', and '.join(parts)}"
