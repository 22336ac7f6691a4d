"""Which of the planned resolutions are tried, and which result is kept.

The first is always tried. If it has a `most_work`, it goes on past that only if the second is
mostly looser. After each, the schedule

1. ends if the bound at the start is good enough;
2. ends if that refinement gained too little, unless `probability` is within two more such gains;
3. ends, with a note, if the next resolution would take too much memory or work;
4. goes on from the same values, or from nothing if the bins change;
5. goes back to the earlier result, if the later one is no better.
"""

import math
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

from ...model.arrays import BoolArray
from ...model.mission import Mission
from ...policy.certificate import LEAK, Certificate, Hints
from ...policy.position import initial_value
from ..backup.local import Local
from ..machine import usable_memory
from ..progress import SECOND, Effort, LimitReachedError
from .corridor import corridors
from .footprint import tight_bytes
from .iteration import Outcome
from .planning import Resolution
from .shared import Abstraction
from .stopping import GOOD_ENOUGH, is_good_enough
from .value_iteration import ActionSearch, Tables

_WORTH_REFINING = 0.003  # a gain in the start's value or in the mean value
_SPARE_WORK = 3 * SECOND  # for a refinement that nobody asked for
_NEEDED_WORK = 20 * SECOND  # for one toward `probability`; or thrice that of the first resolution
_LEAST_OF_THE_GUESS = 0.2  # a refinement is expected to take at least this of its planned work
_WHOLE_GRID_WORK, _ONE_TRIP_WORK = 200 * SECOND, 5 * SECOND  # beyond these, a corridor goes first
_LEAST_SHARE = 0.08  # of the free cells; a narrower corridor seldom leaves room to turn
_CORRIDOR_NOTE = (
    "the grid is so large that only a corridor from the start to the goal was worked on; "
    "a run that starts outside it is not certified"
)


class Heights(NamedTuple):
    """The value at the start, and the mean value."""

    start: float
    mean: float

    def gain_over(self, earlier: "Heights") -> float:
        """The larger of the two rises."""
        return max(self.start - earlier.start, self.mean - earlier.mean)


@dataclass(frozen=True, eq=False)
class Solution:
    """`tables` that are a certificate under `hints`, and the `resolution` to go on with.

    `work` is what went into them at earlier resolutions and at this one.
    """

    mission: Mission
    tables: Tables
    hints: Hints
    resolution: Resolution
    outcome: Outcome = Outcome(0, True)  # noqa: RUF009 (a tuple)
    notes: tuple[str, ...] = ()
    corridor: BoolArray | None = None
    work: float = 0.0

    @classmethod
    def empty(cls, mission: Mission, resolution: Resolution) -> "Solution":
        """Nothing certified yet."""
        return cls(mission, Tables.empty(mission), resolution.hints(), resolution)

    @property
    def heights(self) -> Heights:
        """How high the values are by now."""
        values = self.tables.values
        return Heights(initial_value(self.mission, values), float(values.mean()))

    def search(self, abstraction: Abstraction, effort: Effort) -> ActionSearch:
        """What raises these tables, or others like them."""
        return ActionSearch(self.mission, abstraction, self.resolution, effort, self.corridor)

    def certificate(self) -> Certificate:
        """The tables, with each action's own set."""
        sets = self.mission.inputs.action_sets()
        return Certificate(self.tables.values, self.tables.choice, sets, LEAK, self.hints)


def safest(
    mission: Mission, abstraction: Abstraction, plan: list[Resolution], effort: Effort
) -> Solution:
    """Maximise the probability of success, going through `plan` for as long as that pays.

    If `effort` runs out, the result is the best so far.
    """
    first = solved(Solution.empty(mission, plan[0]), abstraction, effort)
    return refined(first, abstraction, plan, effort)


def refined(
    best: Solution, abstraction: Abstraction, plan: list[Resolution], effort: Effort
) -> Solution:
    """Go on from the solution at the first resolution of `plan`."""
    mission, required = best.mission, best.mission.task.probability or 0.0
    if is_good_enough(mission, best.heights.start):
        return best
    if _is_tighter(best, plan[1:], abstraction, effort):
        unlimited = replace(best.resolution, most_work=math.inf)
        best = solved(replace(best, resolution=unlimited), abstraction, effort)
    for resolution in plan[1:]:
        before = best.heights
        if is_good_enough(mission, before.start) or effort.stopped:
            break
        expected = replace(resolution, work=_expected_work(best, resolution))
        if lacking := _lacking(mission, plan[0], expected, before.start < required):
            return replace(best, notes=(*best.notes, _coarser_note(best.resolution, lacking)))
        later = solved(_continued(best, resolution), abstraction, effort)
        gain = later.heights.gain_over(before)
        if gain < _WORTH_REFINING and not 0 < required - later.heights.start <= 2 * gain:
            return _kept(best, later)
        best = _kept(best, later)
    return best


def _is_tighter(
    solution: Solution, later: list[Resolution], abstraction: Abstraction, effort: Effort
) -> bool:
    """Whether `most_work` stopped a solution, though the next resolution is mostly looser."""
    own = solution.resolution
    if solution.work < own.most_work or solution.mission.task.within is not None or not later:
        return False
    try:
        moved, stayed = (
            replace(solution, resolution=each)
            .search(abstraction, effort)
            .next_values(solution.tables)
            for each in (later[0], own)
        )
    except LimitReachedError:
        return False
    return bool((stayed > moved).sum() > (moved > stayed).sum())


def solved(solution: Solution, abstraction: Abstraction, effort: Effort) -> Solution:
    """Raise a solution's tables, in place, at its own resolution.

    Where the whole grid would take minutes, it starts in a corridor, and widens that while it pays.
    """
    mission, resolution = solution.mission, solution.resolution
    required, before = mission.task.probability or 0.0, 0.0
    whole = _ONE_TRIP_WORK if mission.abstraction.one_trip else _WHOLE_GRID_WORK
    narrow = resolution.backup is Local and resolution.work > whole
    tried = corridors(mission, max(whole / 2 / resolution.work, _LEAST_SHARE)) if narrow else ()
    for corridor in chain(tried, [None]):
        solution = replace(solution, corridor=corridor)
        try:
            search, begun = solution.search(abstraction, effort), effort.work
            spent = 0.0 if narrow else solution.work
            outcome = search.solve(solution.tables, search.tie_price, spent=spent)
        except LimitReachedError:
            break
        sweeps = max(outcome.sweeps, solution.outcome.sweeps)
        work, start = spent + effort.work - begun, solution.heights.start
        solution = replace(solution, outcome=outcome._replace(sweeps=sweeps), work=work)
        if corridor is not None and _suffices(start, before, required):
            return replace(solution, notes=(_CORRIDOR_NOTE,))
        before = start
    return solution


def _suffices(start: float, before: float, required: float) -> bool:
    """Whether a corridor that raised the bound from `before` to `start` is wide enough."""
    return start >= required and (start >= GOOD_ENOUGH or 0 < before > start - _WORTH_REFINING)


def _continued(solution: Solution, resolution: Resolution) -> Solution:
    """Finer sub-cells can only raise a bound, so the values remain a certificate. Finer bins need
    not give narrower enclosures everywhere, so they start afresh."""
    if resolution.bins == solution.resolution.bins:
        return replace(solution, hints=resolution.hints(solution.hints), resolution=resolution)
    return Solution.empty(solution.mission, resolution)


def _kept(earlier: Solution, later: Solution) -> Solution:
    """The later solution, unless it started afresh and fell short."""
    if later.heights.start < earlier.heights.start:
        return earlier
    return later


def within_reach(mission: Mission, plan: list[Resolution]) -> list[Resolution]:
    """The part of `plan` that the schedule can afford."""
    needed = mission.task.probability is not None
    reached = plan[:1]
    for each in plan[1:]:
        share = _LEAST_OF_THE_GUESS if _foretells(mission, reached[-1]) else 1.0
        if _lacking(mission, plan[0], replace(each, work=share * each.work), needed):
            break
        reached.append(each)
    return reached


def _foretells(mission: Mission, resolution: Resolution) -> bool:
    """Whether its sweeps were guessed, and a finer `Elimination` will need about as many."""
    return resolution.backup is not Local and mission.task.within is None


def _expected_work(solution: Solution, later: Resolution) -> float:
    """The planned work of `later`, lowered if the solution took less than was planned."""
    own = solution.resolution
    if not _foretells(solution.mission, own) or solution.work >= own.work:
        return later.work
    return later.work * max(solution.work / own.work, _LEAST_OF_THE_GUESS)


def _lacking(mission: Mission, first: Resolution, later: Resolution, needed: bool) -> str | None:
    """What there is too little of for going on to a `later` resolution, if anything."""
    if later.work > (max(_NEEDED_WORK, 3 * first.work) if needed else _SPARE_WORK):
        return "time"
    return "memory" if tight_bytes(mission, later) > usable_memory() else None


def _coarser_note(resolution: Resolution, lacking: str) -> str:
    used = f"{max(resolution.subcells)} sub-cells"
    if resolution.bins:
        used += f" and {max(resolution.bins)} noise bins"
    if resolution.backup is Local:
        used += ", image by image"
    return (
        f"the expectation was bounded with {used}, since a finer resolution would take too much "
        f"{lacking}; `abstraction.subcells` asks for one, which may raise the bound"
    )
