"""On a grid too large to work on whole: ever wider corridors from the start to the goal.

A cell that is left out keeps the value 0, which is sound. So the route is only a guess: the
shortest that stays clear of obstacles, in the states that the task's regions constrain.
"""

from collections.abc import Iterator

import numpy as np

from ...model.arrays import BoolArray, FloatArray
from ...model.mission import Mission

_NARROWEST = 4  # cells on each side of the route
_CLEARANCE = 4.0  # cells from an obstacle at which a step counts double
_LARGEST_MAP = 4_000_000  # cells, in the states that the regions constrain
_NEARLY_ALL = 0.6  # of the free cells; a wider corridor saves too little


def corridors(mission: Mission, share: float) -> Iterator[BoolArray]:
    """Masks that broadcast to the grid, each twice as wide as the one before.

    The first holds about `share` of the free cells, or more. There are none unless the task is to
    reach a region that obstacles do not cut off.
    """
    grid, task = mission.grid, mission.task
    if task.reach is None:
        return
    goal = task.reach.cells(grid)[1]
    blocked = np.zeros_like(goal) if task.avoid is None else task.avoid.cells(grid)[0]
    goal, blocked = np.broadcast_arrays(goal, blocked)
    cells = grid.cells_at(grid.wrap(mission.initial.mean))
    if not cells or goal.ndim < grid.ndim or goal.size > _LARGEST_MAP or blocked.all():
        return
    start = np.minimum(np.unravel_index(cells[0], grid.shape), np.array(goal.shape) - 1)
    away = _distance_from_route(blocked, goal, int(np.ravel_multi_index(tuple(start), goal.shape)))
    if away is not None:
        radius = max(float(np.quantile(away[~blocked], min(share, 1.0))), _NARROWEST)
        while (away[~blocked] <= radius).mean() < _NEARLY_ALL:
            yield away <= radius
            radius *= 2


def _distance_from_route(blocked: BoolArray, goal: BoolArray, start: int) -> FloatArray | None:
    """For each cell, in cells; None if there is no route."""
    from scipy import ndimage, sparse  # noqa: PLC0415 (slow to import, and seldom needed)

    walled = np.pad(~blocked.squeeze(), 1)
    clearance = ndimage.distance_transform_edt(walled)[(slice(1, -1),) * walled.ndim].ravel()
    toll = 1 + (_CLEARANCE / np.maximum(clearance, 1)) ** 2
    number, pairs = np.arange(blocked.size).reshape(blocked.shape), []
    for axis in range(blocked.ndim):
        lines = np.moveaxis(number, axis, 0)
        pairs.append(np.array([lines[:-1].ravel(), lines[1:].ravel()]))
    a, b = np.hstack(pairs)
    free = (clearance[a] > 0) & (clearance[b] > 0)
    a, b = a[free], b[free]
    graph = sparse.csr_matrix((toll[a] + toll[b], (a, b)), shape=(blocked.size,) * 2)
    length, before = sparse.csgraph.dijkstra(graph, False, start, return_predecessors=True)
    length = np.where(goal.ravel(), length, np.inf)
    if not np.isfinite(length[cell := int(length.argmin())]):
        return None
    off_route = np.ones(blocked.shape, dtype=np.bool_)
    while cell >= 0:
        off_route.flat[cell], cell = False, before[cell]
    return np.asarray(ndimage.distance_transform_edt(off_route))
