"""From a cheap grid to ever finer ones, until the bound is enough or more would not pay.

Each grid takes a few times the work of the one before, so all that fail cost about as much as the
one that is kept. Every decision rests on counted work, so every run takes the same path.
"""

import math
from collections.abc import Callable, Sequence
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

from ..._wording import rounded_down
from ...model.mission import Mission
from ..imdp.size import check_method
from ..machine import usable_memory
from ..progress import SECOND, Effort
from ..tight.stopping import GOOD_ENOUGH
from .attempt import Aim, Attempt
from .candidate import Candidate, Limits
from .counts import Counts, is_open
from .first_grid import first_candidate
from .refinement import finer, losses
from .trips import KnownGrids, Reusable, freeing_the_start

NEARLY_0 = 1e-3
"""A bound below this certifies nothing of use."""

# Each of these trades time for the bound.
_WORK = 30 * SECOND  # for all grids, while the bound is not enough
_SPARE_WORK, _FAIR = 8 * SECOND, 0.5  # the same, from this bound on, if no `probability` is asked
_CHEAP = 1.5 * SECOND  # for a grid that only adds slack
_FIRST_WORK = 0.4 * SECOND
_DOUBT = 3 * SECOND  # without any bound, before asking whether the task is possible at all
_MEMORY = 4e9
_GROWTH, _LEAST_GROWTH = 3.5, 1.4  # in pairs of cell and action, from one grid to the next
_OVERRUN = 0.25  # of the whole budget, for a grid that was guessed too cheap
_FULL_SLACK = 0.9  # the share of 1 - `probability` that is enough to spend
_PAYS = 0.003  # a gain in the bound, when no `probability` is asked for
_CLOSES = 0.1  # else: the share of what is missing


class Ending(Enum):
    """Why a search went no further."""

    ENOUGH = auto()
    LEVELLED_OFF = auto()
    IMPOSSIBLE = auto()
    WORK = auto()
    MEMORY = auto()
    TIME = auto()


class Tried(NamedTuple):
    """A grid, and the bound that it had reached when the search went on."""

    counts: Counts
    bound: float


class Record(NamedTuple):
    """The grids that a search `tried`, the one that it `kept`, and why there were no more.

    `refused` is the grid that would have come next, if it was too large.
    """

    tried: list[Tried]
    kept: Tried
    ending: Ending
    refused: Counts | None

    @property
    def notes(self) -> list[str]:
        """A line for each grid."""
        others = [("tried", each) for each in self.tried if each.counts != self.kept.counts]
        return [
            f"{verb} {counts}: bound {rounded_down(bound)}"
            for verb, (counts, bound) in [*others, ("kept", self.kept)]
        ]


def search_limits() -> Limits:
    """What the search for a mission's grid may take."""
    return Limits(_WORK, min(_MEMORY, usable_memory()))


class GridSearch:
    """The search for the counts that `mission` leaves open; with none, it tries the one grid.

    It ends at once at a bound of `enough`. If it has long certified nothing, it asks `impossible`.
    """

    def __init__(
        self,
        mission: Mission,
        effort: Effort,
        limits: Limits,
        enough: float = math.inf,
        impossible: Callable[[], bool] = lambda: False,
    ) -> None:
        self._mission, self._effort, self._begun = mission, effort, effort.work
        self._limits, self._enough, self._impossible = limits, enough, cache(impossible)
        self._tried: list[Tried] = []
        self._refused: Counts | None = None

    def run(self, first: Candidate) -> tuple[Attempt, Record]:
        """Search from the `first` grid. Returns the attempt to keep, which may be interrupted."""
        return self.resume([Reusable.of(first)])

    def resume(self, grids: Sequence[Reusable]) -> tuple[Attempt, Record]:
        """`run` on these grids first. `source` is then the one that the kept attempt came from."""
        self.source, *self._waiting = grids
        self._best = latest = self._try(self.source)
        while not isinstance(following := self._after(latest), Ending):
            del latest  # only the best stays in memory beside the next
            latest = self._try(following)
            if _merit(latest) > _merit(self._best):
                self._best, self.source = latest, following
        best = self._best
        return best, Record(self._tried, Tried(best.counts, best.bound), following, self._refused)

    @property
    def _left(self) -> float:
        work = self._limits.work
        if self._mission.task.probability is None and self._bound > _FAIR:
            work *= _SPARE_WORK / _WORK
        return work - (self._effort.work - self._begun)

    @property
    def _bound(self) -> float:
        return max((each.bound for each in self._tried), default=0.0)

    def _try(self, grid: Reusable) -> Attempt:
        usable = self._fitted(grid)
        attempt, required = Attempt(*(usable or grid)), self._mission.task.probability
        work = max(self._left, attempt.candidate.work) + _OVERRUN * self._limits.work
        if usable:
            aim = Aim(max(required or NEARLY_0, self._bound), self._enough)
            attempt.solve(self._effort, work, aim)
        self._tried.append(Tried(attempt.counts, attempt.bound))
        self._effort.bound = max(attempt.bound, self._effort.bound or 0.0)
        return attempt

    def _fitted(self, grid: Reusable) -> Reusable | None:
        """For one trip, a grid near this one on which the start is clear of obstacles, if any."""
        mission, counts = self._mission, Counts.of(grid.candidate.mission)
        if (
            not mission.abstraction.one_trip
            or (near := freeing_the_start(mission, counts)) == counts
        ):
            return grid
        candidate = near and Candidate.of(mission, near)
        return Reusable.of(candidate) if candidate else None

    def _after(self, latest: Attempt) -> Reusable | Ending:
        """The next grid to try, or the reason to try none."""
        mission, required = self._mission, self._mission.task.probability
        if self._effort.stopped:
            return Ending.TIME
        if self._bound >= min(_ample(mission), self._enough):
            return Ending.ENOUGH
        met = required is not None and self._bound >= required
        if not is_open(mission) or self._has_levelled_off():
            return Ending.ENOUGH if met else Ending.LEVELLED_OFF
        if self._waiting:
            return self._waiting.pop(0)
        if (
            self._bound < NEARLY_0
            and self._effort.work - self._begun > _DOUBT
            and self._impossible()
        ):
            return Ending.IMPOSSIBLE
        following = self._finer(latest, min(self._left, _CHEAP) if met else self._left)
        return Ending.ENOUGH if met and isinstance(following, Ending) else following

    def _has_levelled_off(self) -> bool:
        """Whether the last two grids together gained too little. One alone may just be unlucky."""
        required, bound = self._mission.task.probability, self._bound
        before = max((each.bound for each in self._tried[:-2]), default=0.0)
        if required is None:
            return before > NEARLY_0 and bound - before < min(2 * _PAYS, before)
        missing = (required if bound < required else 1.0) - bound
        return before > NEARLY_0 and bound - before < 2 * _CLOSES * min(missing, before)

    def _finer(self, latest: Attempt, work: float) -> Reusable | Ending:
        """A finer grid than `latest` that takes at most `work`, or what there is too little of."""
        known = latest.candidate
        slowness = min(max(latest.work / known.work, 1.0), _GROWTH)  # than was guessed
        limits = Limits(max(work, 1.0) / slowness, self._limits.memory - self._best.bytes_held)
        growth = limits.work / known.work  # if only one more grid is affordable, it gets all
        growth = _GROWTH if growth > _GROWTH * (1 + _LEAST_GROWTH) or work <= _CHEAP else growth
        if _LEAST_GROWTH * known.work > limits.work:
            return Ending.WORK
        loss, ending = losses(known.mission, latest.solution.tables.values), Ending.WORK
        while growth >= _LEAST_GROWTH:
            stuck = self._bound < NEARLY_0
            self._refused = finer(self._mission, latest.counts, loss, growth, stuck)
            candidate = Candidate.of(self._mission, self._refused)
            if candidate is not None and candidate.excess(limits) <= 1:
                self._refused = None
                return Reusable.of(candidate)
            too_slow = candidate is not None and candidate.work > limits.work
            ending = Ending.WORK if too_slow else Ending.MEMORY
            growth /= max(1.2, min(candidate.excess(limits), 2.0) if candidate else 2.0)
        return ending


def choose_grid(
    mission: Mission, effort: Effort, impossible: Callable[[], bool], known: KnownGrids
) -> tuple[Attempt, Record]:
    """Search within the usual limits, and finish solving the grid that is kept.

    For one trip, the `known` grids go first, and the one that serves joins them.
    """
    limits = search_limits()
    search = GridSearch(mission, effort, limits, impossible=impossible)
    one_trip = mission.abstraction.one_trip
    grids = known.for_trip(mission) if one_trip else []
    kept, record = search.resume(grids or [Reusable.of(first_grid(mission, limits))])
    if one_trip and kept.bound >= (mission.task.probability or NEARLY_0):
        known.keep(search.source)
    if not effort.stopped:
        worth = min(kept.work, _OVERRUN * limits.work) if kept.bound > NEARLY_0 else 0.0
        kept.finish(effort, Limits(_CHEAP + worth, limits.memory))
    return kept, record._replace(kept=Tried(kept.counts, kept.bound))


def first_grid(mission: Mission, limits: Limits) -> Candidate:
    """The grid that a search within `limits` starts from."""
    if mission.abstraction.method == "imdp":
        check_method(mission)
    return first_candidate(mission, Limits(min(_FIRST_WORK, limits.work), limits.memory))


def _ample(mission: Mission) -> float:
    """The bound from which a finer grid is of no use."""
    required, inputs = mission.task.probability, mission.inputs
    if required is None:
        return GOOD_ENOUGH
    if (inputs.online | inputs.auto).any() or mission.abstraction.method == "imdp":
        return required + _FULL_SLACK * (1 - required)
    return required


def _merit(attempt: Attempt) -> tuple[float, ...]:
    """The bound decides and, among grids that certify nothing at the start, the mean value or
    else the size."""
    return (
        attempt.bound * (attempt.bound > 1e-6),
        attempt.heights.mean,
        math.prod(attempt.counts.cells),
    )
