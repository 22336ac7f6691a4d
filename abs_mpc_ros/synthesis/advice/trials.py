"""Syntheses of changed missions, within a common budget. Only their bounds are kept."""

import copy
import json
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ..._errors import AbsMpcError
from ..._wording import rounded_down
from ...mission.build import build_mission
from ...mission.faults import Locator
from ...mission.overrides import apply_overrides
from ...model.mission import Mission
from ..progress import SECOND, Effort, LimitReachedError
from ..search.candidate import Limits
from ..search.counts import Counts
from ..search.grid_search import GridSearch, first_grid
from .suspects import Changes

_BUILDING = 0.02 * SECOND  # the work of loading a changed mission
_USEFUL = 0.9  # the bound to aim for when no `probability` is asked for


class Trial(NamedTuple):
    """The `bound` that a mission reached with some `changes`, on a grid of these `counts`.

    It stops once it is `enough`, so a whole synthesis may reach more. It `helps` if it is, or if
    it makes up half of what was missing.
    """

    changes: Changes
    counts: Counts
    bound: float
    enough: bool
    helps: bool

    def __str__(self) -> str:
        settings = " ".join(_setting(*pair) for pair in self.changes.items())
        return f"a trial with {settings} certified {rounded_down(self.bound)} on {self.counts}"


def _setting(key: str, value: object) -> str:
    """The option that makes one change, ready for a shell."""
    text = value if isinstance(value, str) else json.dumps(value).replace('"', "")
    return f"--set '{key}={text}'" if isinstance(value, list | dict) else f"--set {key}={text}"


class Trials:
    """Tries changes to a `mission` that certified only `bound`, within `limits` for all together.

    All trials use `method: tight`. `done` lists them.
    """

    def __init__(self, mission: Mission, bound: float, effort: Effort, limits: Limits) -> None:
        self._mission, self._effort, self._limits = mission, effort, limits
        self._bound, self._target = bound, mission.task.probability or _USEFUL
        self._common: Changes = {}
        if mission.abstraction.method == "imdp":
            self._common = {"abstraction.method": "tight"}
        self._until = effort.work + limits.work
        self.done: list[Trial] = []

    @property
    def left(self) -> float:
        """The work that remains."""
        return 0.0 if self._effort.stopped else self._until - self._effort.work

    @property
    def has_requirement(self) -> bool:
        """Whether the user said which bound is enough."""
        return self._mission.task.probability is not None

    @property
    def have_cure(self) -> bool:
        """Whether some trial was enough."""
        return any(trial.enough for trial in self.done)

    def spend(self, work: float) -> None:
        """Count other work against the budget."""
        with suppress(LimitReachedError):
            self._effort.spend(work)

    def changed(self, changes: Changes) -> Mission | None:
        """The mission with `changes`; None if it is not valid."""
        source, origin = self._mission.source, self._mission.origin
        document = copy.deepcopy(dict(source.document))
        self.spend(_BUILDING)
        try:
            apply_overrides(document, changes, Locator(origin))
            return build_mission(replace(source, document=document), origin)
        except AbsMpcError:
            return None

    def run(self, changes: Changes, share: float) -> Trial | None:
        """Try `changes`, searching any open counts with a `share` of the work that is left.

        None if the changed mission is not valid, or too large for what is left.
        """
        changes = self._common | changes
        if self.left <= 0 or (mission := self.changed(changes)) is None or self.left <= 0:
            return None  # building the mission may have used up the rest
        limits = Limits(share * self.left, self._limits.memory)
        try:
            first = first_grid(mission, limits)
        except AbsMpcError:
            return None
        if first.excess(limits._replace(work=self.left)) > 1:
            return None
        own = Effort(self._announce, self._effort.seconds_left)
        _, record = GridSearch(mission, own, limits, self._target).run(first)
        self.spend(own.work)
        counts, bound = record.kept
        helps = bound >= (self._bound + self._target) / 2
        self.done.append(Trial(changes, counts, bound, bound >= self._target, helps))
        return self.done[-1]

    def _announce(self, _stage: str, _share: float) -> None:
        self._effort.announce("finding the cause", max(0.0, 1 - self.left / self._limits.work))
