"""Which counts to raise, judged from the values on the grid that was just solved.

A grid loses value because the worst point of each cell decides, and because the best input may
lie between two actions. Both are measured at a sample of the cells that are worth less than a
neighbour: by moving the state across its cell, one axis at a time, and by halving the spacing of
one input at a time.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ...model.arrays import FloatArray, IntArray
from ...model.grid import Grid
from ...model.inputs import Inputs
from ...model.mission import Mission
from ..online.smoothing import smoothed
from .counts import Counts, suited_actions, suited_cells
from .scales import CELLS_PER_ACTION, fewest_cells, steering

_EVALUATIONS = 60_000  # nominal steps in all; more judge better, in more time
_SAMPLES = 32, 1024  # the least and the most cells
_MEMORIES = 4  # the most that are sampled
_INTERPOLATED = 6  # the most states for which values are interpolated, at 2^states times the work
_NOTCH = 1.1  # the factor by which a count is raised at a time
_ACTION_WEIGHT = 2.0  # of what finer actions gain, against what a whole cell's width loses
_BLIND = 0.1  # the share of the mean loss that each state is credited with in any case


def losses(mission: Mission, values: FloatArray) -> FloatArray:
    """For each state and then each input: the value that its coarseness costs, in any unit."""
    from scipy import ndimage  # noqa: PLC0415 (slow to load)

    grid, inputs, task, rng = mission.grid, mission.inputs, mission.task, np.random.default_rng(0)
    memories = np.unique(np.linspace(0, task.memories - 1, _MEMORIES).round().astype(int))
    steps = inputs.action_count * (1 + 2 * len(inputs.names)) * memories.size
    count = int(np.clip(_EVALUATIONS // steps, *_SAMPLES))
    total = np.zeros(grid.ndim + len(inputs.names))
    for memory in memories.tolist():
        entry = mission.labelling.entry_values(values, memory).reshape(grid.shape)
        best_near = ndimage.maximum_filter(entry, 3, mode=_modes(grid)).ravel()
        lag = (best_near - values[memory]).clip(0) * mission.labelling.live(task.state(memory))
        if (weight := lag.sum()) > 0:
            cells = rng.choice(grid.size, count, p=lag / weight)
            total += weight * _losses_at(mission, entry, cells)
    if not total[: grid.ndim].any():  # nothing is certified, so perhaps no cell fits into a goal
        goals = (atom for atom in task.atoms if atom is not task.avoid)
        total[[axis for atom in goals for axis in atom.axes] or slice(grid.ndim)] = 1.0
    states, actions = np.split(total, [grid.ndim])
    actions = np.maximum(actions, (states * _gaps(mission) ** 2).max(axis=1))
    return np.concatenate([states + _BLIND * states.mean(), actions])


def _gaps(mission: Mission) -> FloatArray:
    """How far apart neighbouring actions lead, (inputs, states), from 0 up to 1 for too far.

    In a narrow passage, only a few cells need an input in between, and a sample misses them.
    """
    noise = [w.moments[1] if w else 0.0 for w in mission.dynamics.additive]
    intervals = np.maximum(np.array(mission.inputs.actions) - 1, 1)[:, None]
    blur = CELLS_PER_ACTION * np.maximum(mission.grid.width, noise)
    gaps: FloatArray = np.minimum(steering(mission) / intervals / blur, 1.0)
    return gaps


def _modes(grid: Grid) -> list[str]:
    return ["wrap" if periodic else "nearest" for periodic in grid.periodic]


def _losses_at(mission: Mission, entry: FloatArray, cells: IntArray) -> FloatArray:
    """The mean `losses` at some cells, given the value of entering each cell."""
    from scipy import ndimage  # noqa: PLC0415 (slow to load)

    grid, inputs, steps = mission.grid, mission.inputs, mission.dynamics.steps
    expected = smoothed(entry, grid, mission.dynamics.additive)
    value = partial(_interpolated, grid, ndimage.gaussian_filter(expected, 0.7, mode=_modes(grid)))
    x, actions = grid.center(cells), _centers(inputs)
    worth = value(steps(x[:, None], actions))
    u, best = actions[worth.argmax(axis=1)], worth.max(axis=1)

    found, landing = [], steps(x, u)
    for half in np.diag(grid.width / 2):
        before = [best, *(value(steps(x + sign * half, u)) for sign in (-1, 1))]
        after = [best, *(value(_inside(grid, landing + sign * half)) for sign in (-1, 1))]
        found.append((np.ptp(before, axis=0) + np.ptp(after, axis=0)).mean() / 2)
    for index, count in enumerate(inputs.actions):
        finer = [2 * count - 1 if i == index else n for i, n in enumerate(inputs.actions)]
        between = _centers(replace(inputs, actions=tuple(finer))) if count > 1 else actions
        gain = value(steps(x[:, None], between)).max(axis=1) - best
        found.append(_ACTION_WEIGHT * gain.clip(0).mean())
    return np.array(found)


def _centers(inputs: Inputs) -> FloatArray:
    listed = {index: values.size for index, values in inputs.values.items()}
    inputs = replace(inputs, actions=tuple(listed.get(*pair) for pair in enumerate(inputs.actions)))
    centers: FloatArray = inputs.action_sets().center[inputs.usable]
    return centers


def _inside(grid: Grid, x: FloatArray) -> FloatArray:
    return np.where(grid.periodic, x, np.clip(x, grid.lower, grid.upper))


def _interpolated(grid: Grid, field: FloatArray, x: FloatArray) -> FloatArray:
    """A field over the cells at points (..., states); 0 outside the range."""
    from scipy import ndimage  # noqa: PLC0415 (slow to load)

    with np.errstate(invalid="ignore", over="ignore"):
        place = (grid.wrap(x) - grid.lower) / grid.width
        inside = ((place > -1e-6) & (place < np.array(grid.shape) + 1e-6)).all(axis=-1)
    index = np.moveaxis(np.where(inside[..., None], place - 0.5, 0.0), -1, 0)
    order = int(grid.ndim <= _INTERPOLATED)
    found: FloatArray = ndimage.map_coordinates(field, index, order=order, mode="nearest")
    return found * inside


def finer(
    mission: Mission, counts: Counts, loss: FloatArray, growth: float, stuck: bool = False
) -> Counts:
    """`counts` with about `growth` times the pairs of cell and action, spent where `loss` is.

    Only what `mission` leaves open is raised. A state's loss is taken to fall in proportion to the
    width of its cells, and an input's as the square of its spacing. If the start is `stuck`, with
    nothing certified, `loss` says little: states below their `fewest_cells` then go first.
    """
    ndim, old = mission.grid.ndim, np.array([*counts.cells, *counts.actions], dtype=np.float64)
    is_open = np.array([*mission.open_cells, *(ndim + i for i in mission.open_actions)])
    new, power = old.copy(), np.where(is_open < ndim, 1, 2)
    least = _unstuck(mission, old[:ndim], math.sqrt(growth)) if stuck else old[:ndim]
    new[:ndim] = least
    while math.prod(new / old) < growth / math.sqrt(_NOTCH):
        which = int(is_open[((loss[is_open] + 1e-300) * (old / new)[is_open] ** power).argmax()])
        new[which] = max(new[which] * _NOTCH, new[which] + 1)
        if which >= ndim:
            new[which] = suited_actions(mission, which - ndim, round(new[which]))
    actions = tuple(int(count) for count in new[ndim:])
    cells = (
        suited_cells(
            mission, axis, new[axis], actions, max(int(least[axis]), count + (new[axis] > count))
        )
        if axis in mission.open_cells and (new[axis] > count or actions != counts.actions)
        else count
        for axis, count in enumerate(counts.cells)
    )
    return Counts(tuple(cells), actions)


def _unstuck(mission: Mission, cells: FloatArray, growth: float) -> FloatArray:
    """Up to about `growth` times the `cells`, toward the fewest; first where little is missing."""
    raised, missing = cells.copy(), np.ceil(fewest_cells(mission)) / cells
    for axis in sorted(mission.open_cells, key=missing.item):
        factor = max(min(missing[axis], growth), 1.0)
        raised[axis], growth = round(factor * cells[axis]), growth / factor
    return raised
