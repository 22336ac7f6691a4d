"""When the gains of a sweep are too small to be worth another."""

import math
from collections import deque

from ...model.arrays import FloatArray
from ...model.mission import Mission
from ...policy.position import initial_value
from ..progress import SECOND, Effort

GOOD_ENOUGH = 0.9995
"""A bound at the start that is worth no more than cheap work, if it meets `probability`."""

_CHEAP = 0.5 * SECOND
_FINE = 1e-8  # a few leaks
_ROUGH = 2e-5  # for other cells than the start
_OF_THE_REST = 2e-3  # of what a high start lacks to 1
_LOOSEST = 0.02  # larger gains mean that the certified region is still spreading
_AT_REST = 2e-6  # the start's gain over the last `_WATCHED` rounds
_WATCHED = 5
_AFTER_THE_TRIP = 0.2  # a share of the work, which leaves the controller room around its route
_PATIENCE = 1.5 * SECOND  # the unit of work for a mission whose sweeps are cheap
_PATIENT_ROUNDS = 10  # and in rounds of average cost, for any other


def is_good_enough(mission: Mission, bound: float) -> bool:
    """Whether a bound at the start reaches both `GOOD_ENOUGH` and `probability`."""
    return bound >= max(GOOD_ENOUGH, mission.task.probability or 0.0)


class Patience:
    """A tolerance that starts at `finest`, and grows with the work so that no creeping lasts.

    After 9 units of patience it is at least 1e-4, and after 37 the loosest. `hurry` divides that
    unit. Work that was `spent` on the same values before counts too.
    """

    def __init__(
        self, effort: Effort, finest: float = _FINE, hurry: float = 1.0, spent: float = 0.0
    ) -> None:
        self._hurry, self._spent = hurry, spent
        self._effort, self._finest, self._begun, self._rounds = effort, finest, effort.work, 0

    def __call__(self) -> float:
        work, self._rounds = self._effort.work - self._begun, self._rounds + 1
        unit = max(_PATIENCE, _PATIENT_ROUNDS * work / self._rounds)
        units = self._hurry * (self._spent + work) / unit
        return min(max(self._finest, _FINE * (1 + units) ** 4), _LOOSEST)


class StartWatch(Patience):
    """`Patience`, which runs out sooner once the bound at the start is enough, and at rest
    or high.

    The other cells then get about a third as much work again, for a robot that starts elsewhere. It
    also tells `effort` the bound so far. Past `most_work` it is at its loosest.
    """

    def __init__(
        self,
        mission: Mission,
        values: FloatArray,
        effort: Effort,
        most_work: float = math.inf,
        spent: float = 0.0,
    ) -> None:
        super().__init__(effort, spent=spent)
        self._most_work, self._trip_ends = most_work, math.inf
        self._mission, self._values = mission, values
        self._recent = deque([-1.0], maxlen=_WATCHED + 1)
        self._rested: float | None = None  # the work up to then

    @property
    def at_rest(self) -> bool:
        """Whether more sweeps would hardly raise the bound at the start."""
        return self._rested is not None

    @property
    def good_enough(self) -> bool:
        """Whether the bound at the start `is_good_enough` by now."""
        mission = self._mission
        if is_good_enough(mission, self._recent[-1]):  # values only rise, so that saves a look
            return True
        return is_good_enough(mission, initial_value(mission, self._values))

    def trip_is_planned(self) -> bool:
        """With `one_trip`: whether the start was good enough a while ago, so that work can end."""
        work = self._effort.work - self._begun
        if self._mission.abstraction.one_trip and self._trip_ends == math.inf and self.good_enough:
            self._trip_ends = (1 + _AFTER_THE_TRIP) * work
        return work > self._trip_ends

    def __call__(self) -> float:
        tolerance, work = super().__call__(), self._effort.work - self._begun
        bound = initial_value(self._mission, self._values)
        self._effort.bound = max(bound, self._effort.bound or 0.0)
        self._recent.append(bound)
        if self.trip_is_planned():
            self._rested = work
            return _LOOSEST
        enough = bound > 0 and bound >= (self._mission.task.probability or 0.0)
        resting = bound - self._recent[0] <= _AT_REST or (bound >= GOOD_ENOUGH and work > _CHEAP)
        if not (enough and resting):
            self._rested = None
            return tolerance if work < self._most_work else _LOOSEST
        self._rested = work if self._rested is None else self._rested
        overtime = (work - self._rested) / max(self._rested, _CHEAP)
        rough = _ROUGH
        if min(bound - self._recent[0], 1 - bound) > _AT_REST:  # its last digits are still cheap
            rough = min(rough, (1 - bound) * _OF_THE_REST)
        return min(max(tolerance, rough * (1 + 12 * overtime) ** 4), _LOOSEST)
