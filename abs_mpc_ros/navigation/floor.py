"""Which places the obstacles cut off from each other, so that a refusal needs no synthesis."""

import numpy as np
from scipy import ndimage

from ..model.arrays import FloatArray, along
from ..model.mission import Mission
from .goals import Goal, position_axes

_TILES = 512  # along each axis; more find narrower gaps to be closed, in more time


class Floor:
    """The plane in tiles, of which those are blocked in which no estimate can ever be certified.

    It errs toward a way: a gap that it finds open may still be too narrow for any policy.
    """

    def __init__(self, mission: Mission) -> None:
        grid, task, self._axes = mission.grid, mission.task, list(position_axes(mission))
        self._corner, self._side = grid.lower[self._axes], grid.extent[self._axes] / _TILES
        middles = (np.arange(_TILES) + 0.5)[:, None] * self._side + self._corner
        self._middles = [along(middles[:, i], i, 2) for i in range(2)]
        blocked = np.zeros((_TILES, _TILES), dtype=np.bool_)
        # Without `between_samples`, a step may jump a wall.
        solid = set(task.between_samples) == set(self._axes)
        core = mission.error[self._axes] - self._side / 2  # within the error of all of a tile
        has_core, low, high = core.min() >= 0, list(grid.lower), list(grid.upper)
        halves = core if has_core else self._side / 2
        for axis, middle, half in zip(self._axes, self._middles, halves, strict=True):
            low[axis], high[axis] = middle - half, middle + half
        for shape in task.avoid.shapes if task.avoid and solid else ():
            if set(shape.axes) <= set(self._axes):
                blocked |= (shape.meets if has_core else shape.holds)(grid, low, high)
        self._rooms = ndimage.label(~blocked, np.ones((3, 3)))[0]

    def joins(self, start: FloatArray, goal: Goal) -> bool:
        """Whether a way may lead from a state into the goal."""
        tile = ((start[self._axes] - self._corner) // self._side).astype(int).clip(0, _TILES - 1)
        room, (x, y) = self._rooms[tuple(tile)], self._middles
        inside = np.hypot(x - goal.x, y - goal.y) <= goal.radius + np.hypot(*self._side)
        return bool(room == 0 or (self._rooms[inside] == room).any())
