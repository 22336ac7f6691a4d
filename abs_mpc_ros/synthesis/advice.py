"""Why a mission certifies little or nothing, and what would most likely help."""

import math
from typing import NamedTuple

import numpy as np

from ..model.interval import Interval
from ..model.mission import Mission
from ..model.noise import Samples
from ..model.task import REJECT, START, Task

_PROBES = 40_000  # pairs of cell and action
_LARGEST_LABELLED = 5_000_000  # cells; labelling more would make `check` slow
_CELLS_PER_STEP = 2  # the least motion that a suggested grid leaves


class _Motion(NamedTuple):
    """One step along an axis at its largest, in cells, over a sample of cells and actions.

    `nominal` is for a cell's centre and a set's centre, `sure` for the centre under the worst
    input of the set and the worst parameter, and `clear` is the gap that opens between a whole
    cell and its image.
    """

    nominal: float
    sure: float
    clear: float


def advise(mission: Mission) -> list[str]:
    """What is likely to keep the bound at 0. Quick, and empty for a healthy mission."""
    advice = []
    if mission.grid.size <= _LARGEST_LABELLED:
        advice += _on_goal(mission) + _on_start(mission)
    if not mission.task.is_safety:
        for axis, motion in enumerate(_motions(mission)):
            if motion.nominal > 1e-9 and motion.clear < -1e-9:
                advice.append(_too_coarse(mission, axis, motion))
    return advice


def explain(mission: Mission, bound: float) -> list[str]:
    """What to tell a user whose `bound` misses the task's probability, or is all but 0."""
    required = mission.task.probability
    if bound >= (required if required is not None else 1e-3):
        return []
    reached = f"the certified bound is {math.floor(bound * 1e6) / 1e6:g}"
    if required is not None:
        reached += f", below the required {required:g}"
    return [reached, *(advise(mission) or _general(mission))]


def _on_goal(mission: Mission) -> list[str]:
    task, grid, labelling = mission.task, mission.grid, mission.labelling
    if task.is_safety:
        return []
    advice = []
    for bit, name in enumerate(task.atom_names[: len(task.atoms) - (task.avoid is not None)]):
        wanted = (labelling.distance[task.automaton.table] != np.inf)[:, _with_bit(task, bit)]
        surely = [labels for labels in labelling.labels if labels[0] >> bit & 1]
        safely = [
            labels for labels in surely if (task.automaton.table[:, labels] != REJECT).all(1).any()
        ]
        if safely or not wanted.any() or (surely and task.formula is not None):
            continue
        if surely:
            advice.append(
                f"the goal {name!r} covers no usable cell: each of its cells overlaps `avoid`; "
                "move them apart, or use more cells"
            )
        else:
            sizes = ", ".join(f"{grid.names[d]}: {grid.width[d]:.4g}" for d in task.atoms[bit].axes)
            advice.append(
                f"the goal {name!r} covers no usable cell: none lies wholly inside it "
                f"(cell widths {sizes}); enlarge it, align it with cell edges, or use more cells"
            )
    return advice


def _with_bit(task: Task, bit: int) -> list[int]:
    return [label for label in range(1 << len(task.atoms)) if label >> bit & 1]


def _on_start(mission: Mission) -> list[str]:
    start, labelling = mission.initial.mean, mission.labelling
    cells = mission.grid.cells_at(start)
    if not cells:
        return ["the start's mean lies outside the range, where the task fails; move `initial`"]
    if (mission.task.successors(START)[mission.labels_at(start, cells[0])] == REJECT).all():
        return ["the start itself violates the task, as in an obstacle; move `initial`"]
    outcomes = labelling.outcomes(START)
    if all(REJECT in outcomes[labelling.kind[cell]] for cell in cells):
        return [
            "the start covers no usable cell: its cell overlaps a region to avoid; "
            "move `initial` away from it, or use more cells"
        ]
    return []


def _motions(mission: Mission) -> list[_Motion]:
    grid, inputs, dynamics = mission.grid, mission.inputs, mission.dynamics
    rng = np.random.default_rng(0)
    cells = rng.integers(grid.size, size=_PROBES)
    boxes = [Interval(*ends) for ends in zip(*grid.bounds(cells), strict=True)]
    points = [Interval(*[(low + high) / 2] * 2) for low, high in boxes]
    levels = [inputs.levels(index) for index in range(len(inputs.names))]
    picks = [rng.integers(count, size=_PROBES) for count in inputs.actions]
    sets = [Interval(low[i], high[i]) for (_, low, high), i in zip(levels, picks, strict=True)]
    centers = [Interval(*[center[i]] * 2) for (center, _, _), i in zip(levels, picks, strict=True)]
    means = [Interval(*[dynamics.nominal[1][[index]]] * 2) for index in dynamics.binned]

    def gap(axis: int, states: list[Interval], image: Interval) -> float:
        noise = dynamics.additive[axis]
        drift = 0.0 if noise is None else noise.moments[0]
        apart = np.fmax(
            image.low + drift - states[axis].high, states[axis].low - image.high - drift
        )
        return float(np.nanmax(apart, initial=-np.inf) / grid.width[axis])

    motions = []
    for axis in range(grid.ndim):
        low, high = dynamics.image(axis, points, centers, means)
        motions.append(
            _Motion(
                gap(axis, points, Interval(*[(low + high) / 2] * 2)),
                gap(axis, points, dynamics.image(axis, points, sets, means)),
                gap(axis, boxes, dynamics.image(axis, boxes, sets, means)),
            )
        )
    return motions


def _too_coarse(mission: Mission, axis: int, motion: _Motion) -> str:
    name, count = mission.grid.names[axis], mission.grid.shape[axis]
    if motion.sure <= 1e-9:
        return (
            f"states.{name}: no action is sure to move {name}, since epsilon or the parameter "
            "intervals outweigh the motion; narrow them, or widen the input range"
        )
    cells = max(2 * count, math.ceil(count * _CELLS_PER_STEP / motion.sure))
    return (
        f"states.{name}: cells are too coarse for one step's motion, which is at most "
        f"{motion.sure:.2g} of a cell's width, so the worst case never leaves its cell; "
        f"use about {cells} cells instead of {count}, or a longer dt"
    )


def _general(mission: Mission) -> list[str]:
    """With no single cause in sight: the remedies that apply, the likeliest first."""
    grid, task, advice = mission.grid, mission.task, []
    motions = _motions(mission)
    if all(motion.nominal == -np.inf for motion in motions) or any(
        motion.clear == -np.inf for motion in motions
    ):
        return [
            "the dynamics may be undefined in every cell (a pole, or an argument out of domain)"
        ]
    moving = [
        (motion.nominal, axis) for axis, motion in enumerate(motions) if motion.nominal > 1e-9
    ]
    if moving:
        step, axis = min(moving)
        advice.append(
            f"states.{grid.names[axis]} has the coarsest cells for one step's motion "
            f"({step:.2g} cells at most); try {2 * grid.shape[axis]} cells there first"
        )
    if mission.inputs.epsilon.any():
        advice.append("a smaller epsilon leaves the worst case less room; `auto` sizes it per cell")
    for name, noise in zip(mission.dynamics.noise_names, mission.dynamics.noise, strict=True):
        if isinstance(noise, Samples):
            advice.append(
                f"noise.{name}: {noise.values.size} samples leave {noise.central()[2]:.2g} of "
                "each step's probability unknown; more samples narrow that"
            )
    if task.within is not None and not task.is_safety:
        advice.append(f"task.within: {task.within} steps may be too few")
    if mission.abstraction.method == "imdp":
        advice.append("abstraction.method: `tight` often certifies far more than `imdp`")
    if mission.dynamics.noise and not advice[1:]:
        advice.append("if finer cells change little, the noise itself sets the limit")
    return advice
