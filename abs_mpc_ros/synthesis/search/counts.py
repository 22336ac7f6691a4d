"""Numbers of cells and actions, and which of several near numbers suits a mission best."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.arrays import FloatArray
from ...model.geometry.shapes import Box
from ...model.intervals.interval import Interval, point
from ...model.mission import Mission
from .scales import sure_steps

_FEWER, _MORE = 0.9, 1.2  # how far a count may stray from the wanted one, to suit the edges
_STRAYING = 1.5  # what that costs per unit of the logarithm, in cells lost at each face
_MOST_CANDIDATES, _MOST_FACES = 200, 200
_PROBES = 16
_NEAR = 1e-6  # of a cell


class Counts(NamedTuple):
    """The cells of each state, and the actions of each input."""

    cells: tuple[int, ...]
    actions: tuple[int, ...]

    @classmethod
    def of(cls, mission: Mission) -> "Counts":
        """Those that a mission has now."""
        return cls(mission.grid.shape, mission.inputs.actions)

    def __str__(self) -> str:
        cells, actions = (" x ".join(map(str, counts)) for counts in self)
        return f"{cells} cells" + (f" and {actions} actions" if actions not in ("", "1") else "")


def is_open(mission: Mission) -> bool:
    """Whether it leaves any count to the search."""
    return bool(mission.open_cells or mission.open_actions)


def suited_actions(mission: Mission, index: int, least: int) -> int:
    """`least` actions for one input, or up to two more if that makes 0 one of them."""
    low, high = mission.inputs.lower[index], mission.inputs.upper[index]
    for count in range(least, least + 3) if low < 0 < high else ():
        place = (count - 1) * low / (low - high)
        if abs(place - round(place)) < _NEAR:
            return count
    return least


def suited_cells(
    mission: Mission, axis: int, wanted: float, actions: tuple[int, ...], least: int = 1
) -> int:
    """About `wanted` cells along one axis, and `least` or more, that waste little.

    A face of a region that cuts a cell wastes the rest of it. So does a step that is the same
    everywhere, unless it is a whole number of cells. Where neither decides, as for a heading, it is
    the part of a cell that an uncertain step is not sure to cross.
    """
    first = max(least, min(math.ceil(_FEWER * wanted), round(wanted)))
    last = min(max(first, round(_MORE * wanted)), first + _MOST_CANDIDATES)
    counts = np.arange(first, last + 1)
    waste = _STRAYING * np.abs(np.log(counts / wanted))
    if (faces := np.unique(list(_faces(mission, axis)))[:_MOST_FACES]).size:
        waste += ((_NEAR - np.outer(counts, faces)) % 1).mean(axis=1)
    if (shifts := _shifts(mission, axis, actions)).size:
        waste += ((np.outer(counts, shifts) + _NEAR) % 1 > 2 * _NEAR).mean(axis=1)
    elif not faces.size and (surest := _surest_shift(mission, axis, actions)):
        waste += (counts * surest) % 1
    return int(counts[waste.argmin()])


def _faces(mission: Mission, axis: int) -> Iterator[float]:
    """The places of the boxes' faces as shares of the range, negated where rounding goes down.

    Goals are rounded inward and what to avoid outward, each after the measurement's error.
    """
    grid, task, error = mission.grid, mission.task, mission.error[axis]
    for atom in task.atoms:
        inward = -1 if atom is task.avoid else 1
        for shape in atom.shapes:
            if isinstance(shape, Box) and axis in shape.axes:
                index = shape.axes.index(axis)
                for face, sign in ((shape.lower[index], inward), (shape.upper[index], -inward)):
                    share = (face + sign * error - grid.lower[axis]) / grid.extent[axis]
                    if grid.periodic[axis] or 0 < share < 1:
                        yield float(sign * share)


def _surest_shift(mission: Mission, axis: int, actions: tuple[int, ...]) -> float:
    """The farthest sure step as a share of the axis's range, if it is the same everywhere; or 0."""
    inputs = replace(mission.inputs, actions=actions)
    if not inputs.usable.any():
        return 0.0
    shares = sure_steps(replace(mission, inputs=inputs), axis) / mission.grid.extent[axis]
    return float(shares.min()) if np.ptp(shares) < 1e-9 else 0.0


def _shifts(mission: Mission, axis: int, actions: tuple[int, ...]) -> FloatArray:
    """The steps along an axis that the inputs alone move, exactly, as shares of its range."""
    grid, dynamics = mission.grid, mission.dynamics
    uses = dynamics.uses(axis)
    if dynamics.additive[axis] or dynamics.binned or sum(uses.states) != uses.states[axis]:
        return np.empty(0)
    rng, sets = np.random.default_rng(0), replace(mission.inputs, actions=actions).action_sets()
    rows = rng.permutation(len(sets.center))[:_MOST_FACES]
    x = rng.uniform(grid.lower, grid.upper, (_PROBES, grid.ndim)).T[..., None]
    inputs = list(map(Interval, sets.lower[rows].T, sets.upper[rows].T))
    image = dynamics.image(axis, list(map(point, x)), inputs)
    with np.errstate(invalid="ignore", over="ignore"):
        low, high = ((end - x[axis]) / grid.extent[axis] for end in image)
        usual = np.median(low, axis=0)  # a state that saturates still has a usual step
        exact = (np.abs(low - usual) + np.abs(high - usual) < 1e-9).mean(axis=0) >= 0.5
    shifts: FloatArray = usual[exact]
    return shifts
