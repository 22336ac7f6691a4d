"""Enclose a nonlinear flow in sub-steps. Each box of a batch takes steps of its own."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import IntArray
from ..intervals import interval as iv
from ..intervals.interval import Interval
from ..tracing.program import Layout, Program, box_count, put, take
from ..tracing.runners import FEW_BOXES, Runner
from . import substep
from .inclusion import double_response
from .subsystem import Subsystem

# Larger values give up on fewer boxes, in more time.
_MAX_ATTEMPTS = 96
_PATIENCE = 24  # attempts, after which a set wider than half a range is given up
_MOST_OPERATIONS = 250_000  # of `linearise`; beyond them, NumPy's matrix products are quicker

_Stage = Callable[..., Sequence[Any]]


class _Stages(NamedTuple):
    """The stages of `substep` for one system, with a `tighten` for each of its states."""

    begin: Any
    linearise: Any
    double: Any
    propose: Any
    tighten: list[Any]
    settle: Any


def _stages(system: Subsystem) -> _Stages:
    return _Stages(
        partial(substep.begin, system),
        partial(substep.linearise, system),
        double_response,
        partial(substep.propose, system),
        [partial(substep.tighten, system, row) for row in range(len(system.moving))],
        partial(substep.settle, system),
    )


def _programs(system: Subsystem) -> _Stages:
    """`_stages`, traced. What they return stays packed from one to the next."""
    stages, one = _stages(system), np.zeros((len(system.variables), 1))
    begin = Program(stages.begin, Layout.of(Interval(one, one)), Layout.of(one[0]))
    held, progress = begin.results
    linearise = Program(stages.linearise, held, progress)
    attempt, response, velocities = linearise.results
    propose = Program(stages.propose, progress, attempt, response, velocities)
    proposal, passage, end = propose.results
    return _Stages(
        begin,
        linearise,
        Program(stages.double, response, velocities),
        propose,
        [Program(stage, end, held, passage) for stage in stages.tighten],
        Program(stages.settle, progress, attempt, proposal, end),
    )


def enclose_flow(system: Subsystem, boxes: Interval, slices: int, runner: Runner) -> Interval:
    """Boxes that hold the solutions during each of some equal `slices` of `dt`, and then at `dt`.

    `boxes` has shape (variables, boxes), and the result (slices + 1, moving states, boxes). It is
    never too narrow, and NaN where no enclosure was found. With one slice, only the end is kept.
    """
    count = boxes.low.shape[1]
    stages = runner.traced(_programs, system) if count <= FEW_BOXES else None
    if stages is None or count * stages.linearise.size > _MOST_OPERATIONS:
        stages = _stages(system)
    held, progress = stages.begin(boxes, np.full(count, float(slices)))
    number, size = np.arange(count), (slices + 1, len(system.moving), count)
    low, high = np.full(size, np.inf), np.full(size, -np.inf)
    for attempts in range(_MAX_ATTEMPTS):
        attempt, response, velocities = stages.linearise(held, progress)
        while (short := (response.doublings > 0).nonzero()[0]).size:
            response = _for_some(short, stages.double, response, velocities)
        proposal, passage, end = stages.propose(progress, attempt, response, velocities)
        if np.count_nonzero(rough := proposal.rough):
            for tighten, some in zip(stages.tighten, rough, strict=True):
                end = _for_some(np.flatnonzero(some), tighten, end, held, passage)
        progress, outcome = stages.settle(progress, attempt, proposal, end)
        if slices > 1:
            taken, tube = proposal.taken.nonzero()[0], proposal.tube
            where = attempt.part.take(taken).astype(np.intp), slice(None), number.take(taken)
            low[where] = np.minimum(low[where], tube.low.T[taken])
            high[where] = np.maximum(high[where], tube.high.T[taken])
        over = outcome.over if attempts < _PATIENCE else np.logical_or(outcome.over, outcome.wide)
        if np.count_nonzero(over):
            done, going = outcome.done.nonzero()[0], (over == 0).nonzero()[0]
            low[-1][:, number[done]], high[-1][:, number[done]] = (
                end.low[:, done],
                end.high[:, done],
            )
            if not going.size:
                break
            held, progress, number = take(held, going), take(progress, going), number[going]
    return iv.only_where(np.isfinite(high[-1] - low[-1]).all(axis=0), Interval(low, high))


def _for_some(boxes: IntArray, stage: _Stage, changed: Any, *others: Any) -> Any:
    """`changed`, after a stage that is for some of its boxes only. It may be overwritten."""
    if boxes.size == box_count(changed):
        return stage(changed, *others)[0]
    if boxes.size:
        put(changed, boxes, stage(*(take(tree, boxes) for tree in (changed, *others)))[0])
    return changed
