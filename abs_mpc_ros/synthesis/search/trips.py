"""What a search does for one trip after another on the same system, as a navigator makes them."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.arrays import BoolArray, along
from ...model.mission import Mission
from ..estimate import check_fits
from ..tight.shared import Abstraction
from .candidate import Candidate
from .counts import Counts

_KEPT = 3  # grids; more take memory, and each makes a miss slower
_NUDGE = 1.15  # the most by which a count grows to free the start; more costs time in every step
_MOST_CHOICES = 4096  # combinations of counts that are looked at for that


class Reusable(NamedTuple):
    """A grid, with the work on it that no goal or start changes."""

    candidate: Candidate
    abstraction: Abstraction

    @classmethod
    def of(cls, candidate: Candidate) -> "Reusable":
        """With none of that work done yet."""
        return cls(candidate, Abstraction(candidate.mission))


class KnownGrids:
    """The grids that have served trips of one system. A search tries them before any other."""

    def __init__(self) -> None:
        self._known: list[Reusable] = []

    def for_trip(self, mission: Mission) -> list[Reusable]:
        """Those of the mission's system with its task, the coarsest first."""
        grids = []
        for candidate, abstraction in self._known:
            old = candidate.mission
            if old.dynamics is mission.dynamics:
                new = replace(
                    mission, grid=old.grid, inputs=old.inputs, open_cells=(), open_actions=()
                )
                shared = abstraction if abstraction.serves(new) else Abstraction(new)
                grids.append(Reusable(Candidate(new, check_fits(new)), shared))
        self._known = grids
        return list(grids)

    def keep(self, grid: Reusable) -> None:
        """Add a grid. The coarsest always stays, so that one tight spot slows no later trip."""
        if grid not in self._known:
            known = sorted([*self._known, grid], key=lambda each: each.candidate.mission.grid.size)
            self._known = [known[0], *known[1:][1 - _KEPT :]]


def freeing_the_start(mission: Mission, counts: Counts) -> Counts | None:
    """`counts`, or the least above them for which the start's cell is clear of `task.avoid`.

    Near an obstacle that depends on where the cells' edges fall, and a few cells more move them.
    It is None if no such counts are near. Only those that `mission` leaves open change.
    """
    avoid, ndim = mission.task.avoid, mission.grid.ndim
    if avoid is None or not mission.initial.is_point:
        return counts
    free = [axis for axis in avoid.axes if axis in mission.open_cells]
    most = int(_MOST_CHOICES ** (1 / max(len(free), 1)))
    choices = [
        along(np.arange(count, math.ceil(_NUDGE * count) + 1)[: most if d in free else 1], d, ndim)
        for d, count in enumerate(counts.cells)
    ]
    sizes = np.where(_is_clear(mission, choices), math.prod(c * 1.0 for c in choices), np.inf)
    best = np.unravel_index(sizes.argmin(), sizes.shape)
    cells = tuple(int(each.flat[index]) for each, index in zip(choices, best, strict=True))
    return counts._replace(cells=cells) if np.isfinite(sizes[best]) else None


def _is_clear(mission: Mission, choices: list[np.ndarray]) -> BoolArray:
    """For each combination of counts: whether the start's cell, with its error, meets nothing."""
    grid, low, high = mission.grid, [], []
    for axis, (place, count) in enumerate(zip(mission.initial.mean, choices, strict=True)):
        width = grid.extent[axis] / count
        edge = grid.lower[axis] + (place - grid.lower[axis]) // width * width
        low.append(edge - mission.error[axis])
        high.append(edge + width + mission.error[axis])
    assert mission.task.avoid is not None
    clear = np.ones((), dtype=np.bool_)
    for shape in mission.task.avoid.shapes:
        clear = clear & ~shape.meets(grid, low, high)
    return clear
