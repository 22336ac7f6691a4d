"""A mission's own scales: how far a step moves each state, and how large its goals are."""

import math
from dataclasses import replace

import numpy as np

from ...model.arrays import FloatArray
from ...model.geometry.shapes import Box, Disc, Shape
from ...model.grid import Grid
from ...model.intervals.interval import Interval, point
from ...model.mission import Mission
from ..online.moves import uncertainty

CELLS_PER_ACTION = 2.0
"""The cells between where two neighbouring actions lead, below which more actions add little."""

# Larger values skip grids that are too coarse, and waste time where those would have done.
_PER_STEP, _PER_GOAL = 2.0, 3.0  # cells
_FEWEST, _MOST = 8.0, 4096.0  # cells along an axis

_SAMPLES, _MOST_ACTIONS = 256, 200
_PROBES = 32  # of those samples, for enclosures
_PROBE_CELLS = 1 << 16


def natural_cells(mission: Mission) -> FloatArray:
    """For each state: so many cells that a typical step crosses a few, and so does each goal."""
    grid, task = mission.grid, mission.task
    noise = uncertainty(mission, *sample_steps(mission)).noise
    step = np.maximum(motion(mission), [w.moments[1] if w else 0.0 for w in noise])
    width = np.where(step > 1e-9 * grid.extent, step / _PER_STEP, np.inf)
    for atom in task.atoms:
        if atom is not task.avoid and atom.shapes:
            sides = max((_sides(shape, grid) for shape in atom.shapes), key=math.prod)
            usable = np.maximum(sides - 2 * mission.error, sides / 8)
            width = np.minimum(width, np.where(sides > 0, usable / _PER_GOAL, np.inf))
    return np.clip(grid.extent / width, _FEWEST, _MOST)


def fewest_cells(mission: Mission) -> FloatArray:
    """For each state: the cells below which hardly any action is sure to leave its cell.

    With fewer, the worst case stays where it is for ever. It is 2 for a state that noise moves,
    and never above `natural_cells`.
    """
    grid = mission.grid
    sure = np.array([sure_steps(mission, axis).max() for axis in range(grid.ndim)])
    return np.clip(grid.extent / np.where(sure > 0, sure, np.inf), 2, natural_cells(mission))


def sure_steps(mission: Mission, axis: int) -> FloatArray:
    """From each of some states, the farthest that an action surely moves one of them.

    It is 0 where the worst input of every set, or a parameter, may leave it be, and under noise.
    """
    dynamics, inputs = mission.dynamics, mission.inputs
    if dynamics.additive[axis] or dynamics.binned:
        return np.zeros(1)
    rows = np.random.default_rng(0).permutation(np.flatnonzero(inputs.usable))[:_MOST_ACTIONS]
    sets, x = inputs.action_sets(), sample_steps(mission)[0][:_PROBES].T[..., None]
    boxes = list(map(Interval, sets.lower[rows].T, sets.upper[rows].T))
    low, high = dynamics.image(axis, list(map(point, x)), boxes)
    with np.errstate(invalid="ignore", over="ignore"):
        gaps = np.maximum(low - x[axis], x[axis] - high)
    sure: FloatArray = np.nan_to_num(gaps, posinf=0.0).max(axis=1).clip(0)
    return sure


def sample_steps(mission: Mission) -> tuple[FloatArray, FloatArray]:
    """States from all over the range and an action for each, as rows; the same every time."""
    grid, inputs, rng = mission.grid, mission.inputs, np.random.default_rng(0)
    x = rng.uniform(grid.lower, grid.upper, (_SAMPLES, grid.ndim))
    return x, rng.choice(inputs.action_sets().center[inputs.usable], _SAMPLES)


def motion(mission: Mission) -> FloatArray:
    """How far a typical nominal step moves each state."""
    x, u = sample_steps(mission)
    with np.errstate(invalid="ignore", over="ignore"):
        return _typical(mission.grid, mission.grid.difference(mission.dynamics.steps(x, u), x))


def steering(mission: Mission) -> FloatArray:
    """How far apart the two ends of each input's range typically lead, (inputs, states)."""
    grid, inputs, (x, u) = mission.grid, mission.inputs, sample_steps(mission)
    found = np.zeros((len(inputs.names), grid.ndim))
    for index, own in enumerate(np.eye(len(found), dtype=np.bool_)):
        ends = (np.where(own, end, u) for end in (inputs.lower, inputs.upper))
        low, high = (mission.dynamics.steps(x, end) for end in ends)
        with np.errstate(invalid="ignore", over="ignore"):
            found[index] = _typical(grid, high - low)
    return found


def _typical(grid: Grid, moves: FloatArray) -> FloatArray:
    """The size that three in four of the `moves` (samples, states) stay within."""
    sizes = np.nan_to_num(np.abs(moves), posinf=0.0)
    return np.minimum(np.quantile(sizes, 0.75, axis=0), grid.extent)


def _sides(shape: Shape, grid: Grid) -> FloatArray:
    """The sides of a box that about fits into the shape, within the range."""
    sides, axes = grid.extent.copy(), list(shape.axes)
    if isinstance(shape, Box):
        low, high = np.array(shape.lower), np.array(shape.upper)
        inside = np.minimum(high, grid.upper[axes]) - np.maximum(low, grid.lower[axes])
        sides[axes] = np.where(grid.periodic[axes], high - low, inside)
    elif isinstance(shape, Disc):
        sides[axes] = 2 * shape.radius / math.sqrt(len(axes))
    elif axes:  # the mean length of its chords, on a grid of its own
        count = max(2, int(_PROBE_CELLS ** (1 / len(axes))))
        probe = replace(grid, shape=tuple(count if d in axes else 1 for d in range(grid.ndim)))
        edges = np.ix_(*map(probe.edges, range(grid.ndim)))
        corners = (
            [np.delete(edge, end, axis=d) for d, edge in enumerate(edges)] for end in (-1, 0)
        )
        meets = np.broadcast_to(shape.meets(probe, *corners), probe.shape).astype(np.int8)
        for d in axes:
            chords = np.count_nonzero(np.diff(meets, axis=d, prepend=0) > 0)
            sides[d] = probe.width[d] * np.count_nonzero(meets) / max(chords, 1)
    return np.clip(sides, 0.0, grid.extent)
