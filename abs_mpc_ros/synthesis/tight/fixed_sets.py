"""Bounds for a policy whose sets are already chosen."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ...model.arrays import FloatArray, IntArray
from ...model.mission import Mission
from ...policy.certificate import SPENT_LEAK, Certificate
from ..backup.elimination import Elimination
from ..backup.interface import FAILURE, SUCCESS, Event, Losses
from ..backup.local import Local
from ..progress import SECOND, Effort, LimitReachedError
from .iteration import iterate
from .planning import Resolution
from .recursion import Recursion, Step
from .shared import NO_RISK, Abstraction
from .stopping import Patience, StartWatch
from .sweeps import Sweeps
from .value_iteration import ActionSearch

_UPPER_TOLERANCE = 1e-5
_CHEAP = 0.1 * SECOND  # beyond this, fewer sub-cells serve a figure that guarantees nothing
_ROUNDING = 1e-12


def raise_lower_values(search: ActionSearch, certificate: Certificate) -> Certificate:
    """The same sets with the best values that the smallest leak allows."""
    mission, effort, values = search.mission, search.effort, certificate.values.copy()
    steps = _own_boxes(mission, search.abstraction, search.resolution, certificate, SUCCESS)
    sweeps = Sweeps(Recursion(mission.labelling, SUCCESS, values, steps), effort)
    watch = StartWatch(mission, values, effort)
    iterate(mission, sweeps, watch, partial(effort.report, "evaluating the sets"))
    return replace(certificate, values=values)


def upper_values(
    mission: Mission,
    abstraction: Abstraction,
    resolution: Resolution,
    certificate: Certificate,
    effort: Effort,
) -> FloatArray:
    """For each memory and cell, a value never below the probability of success from there.

    It is one minus a lower bound on failing, found by the same backup: leaving the range and
    entering an uncertified cell count 1, cut-off tails 0, and edges take the hopeful side. So it
    holds too if `effort` runs out.
    """
    failure = (certificate.choice < 0).astype(np.float64)
    eliminates = resolution.backup is not Local
    if eliminates and resolution.work > _CHEAP:
        coarser = tuple(max(count // 4, min(count, 8)) for count in resolution.subcells)
        resolution = replace(resolution, backup=Elimination, subcells=coarser)

    def own_action(memory: int) -> Step:
        choice = certificate.choice[memory]
        losses = Losses(np.empty(0), np.full(mission.inputs.action_count, _ROUNDING), NO_RISK)
        backup, _ = abstraction.of_actions(resolution, effort, FAILURE)
        return Step(backup, np.flatnonzero(choice >= 0).astype(np.int32), choice, losses)

    steps = _remembered(mission, certificate, own_action)
    sized = not all(map(np.array_equal, certificate.sets, mission.inputs.action_sets()))
    # `Elimination` bounds every image that it holds, so one set per cell is cheaper than all.
    if sized or (eliminates and mission.task.within is None):
        steps = _own_boxes(mission, abstraction, resolution, certificate, FAILURE)
    with suppress(LimitReachedError):
        effort.report("computing the upper bound", 0.0)
        if not failure.all():
            sweeps = Sweeps(Recursion(mission.touching_labelling, FAILURE, failure, steps), effort)
            report = partial(effort.report, "computing the upper bound")
            iterate(mission, sweeps, Patience(effort, _UPPER_TOLERANCE, hurry=10), report)
    return np.subtract(1, failure, out=failure)


def _own_boxes(
    mission: Mission,
    abstraction: Abstraction,
    resolution: Resolution,
    certificate: Certificate,
    event: Event,
) -> Callable[[int], Step]:
    """Each memory's certified cells, under the boxes of their own sets."""
    loss = np.array([SPENT_LEAK if event is SUCCESS else _ROUNDING])
    only_action = np.zeros(mission.grid.size, dtype=np.int32)

    def step(memory: int) -> Step:
        cells = np.flatnonzero(certificate.choice[memory] >= 0).astype(np.int32)
        rows, sets = certificate.choice[memory, cells], certificate.sets
        backup, risk = abstraction.of_boxes(
            resolution, cells, sets.lower[rows], sets.upper[rows], event
        )
        return Step(backup, cells, only_action, Losses(np.empty(0), loss, risk), listed=True)

    return _remembered(mission, certificate, step)


def _remembered(
    mission: Mission, certificate: Certificate, step: Callable[[int], Step]
) -> Callable[[int], Step]:
    """`step`, called again for an automaton state only if its cells have other sets than before."""
    latest: dict[int, tuple[int, IntArray, Step]] = {}

    def remembered(memory: int) -> Step:
        state, choice = mission.task.state(memory), certificate.choice[memory]
        known = latest.get(state)
        if known is None or not (known[0] == memory or np.array_equal(known[1], choice)):
            known = latest[state] = memory, choice, step(memory)
        return known[2]

    return remembered
