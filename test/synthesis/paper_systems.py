"""The paper's three systems in plain NumPy, and an adversary that plays within a policy's sets."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats
from synthesis.reference import expected

import abs_mpc_ros as am


class System(NamedTuple):
    """`mean(x, u)` takes rows. `goal` and `walls` are boxes (low, high) on the first two states."""

    mean: Callable
    laws: list
    goal: tuple
    walls: tuple = ()


def _double_integrator(x, u):
    return np.column_stack([x[:, 0] + x[:, 1] + u[:, 0] / 2, x[:, 1] + u[:, 0]])


def _mountain_car(x, u):
    speed = x[:, 1] + 2 * (0.0015 * u[:, 0] - 0.0025 * np.cos(3 * x[:, 0]))
    return np.column_stack([x[:, 0] + 2 * speed, speed])


def _dubins(x, u):
    turn, speed = u.T
    return x + np.column_stack([speed * np.cos(x[:, 2]), speed * np.sin(x[:, 2]), 0.85 * turn])


SYSTEMS = {
    "double_integrator": System(
        _double_integrator, [stats.norm(0, 0.15)] * 2, ([-3, -1.5], [3, 1.5])
    ),
    "mountain_car": System(
        _mountain_car, [stats.norm(0, 0.005), stats.norm(0, 0.0005)], ([0.45, -0.07], [0.6, 0.07])
    ),
    "dubins": System(
        _dubins,
        [None, None, stats.norm(0, 0.1)],
        ([-10, 5], [-5, 10]),
        (([-10, -1], [-1, 1]), ([-1, -3], [1, 1])),
    ),
}


def with_auto(name):
    """A bundled mission with every epsilon `auto`."""
    names = am.load_mission(name).inputs.names
    return am.load_mission(name, overrides={f"inputs.{u}.epsilon": "auto" for u in names})


def _inside(x, *boxes):
    tests = [((low <= x[:, :2]) & (x[:, :2] <= high)).all(axis=1) for low, high in boxes]
    return np.any([np.zeros(len(x), dtype=bool), *tests], axis=0)


def entry_values(policy, system):
    """For each cell: 1 in the goal, 0 in a wall, and elsewhere the policy's value."""
    centers = policy.mission.grid.center(np.arange(policy.mission.grid.size))
    values = np.where(_inside(centers, system.goal), 1.0, policy.certificate.values[0])
    return np.where(_inside(centers, *system.walls), 0.0, values)


def corners(low, high, inset=0.0):
    """The corners, drawn in by a share, and the centre of boxes; shaped (points, boxes, axes)."""
    shares = [*itertools.product([inset, 1 - inset], repeat=low.shape[1]), [0.5] * low.shape[1]]
    return low + np.array(shares)[:, None] * (high - low)


def play(policy, system, runs, prize, limit=1000):
    """Whether each run reaches the goal, and its steps.

    Each step takes the corner or centre of the set that expects the most of `prize` (cells,).
    """
    grid, rng = policy.mission.grid, np.random.default_rng(0)
    x = np.tile(policy.mission.initial.mean, (runs, 1))
    reached, steps, live = np.zeros(runs, dtype=bool), np.zeros(runs), np.arange(runs)
    for _ in range(limit):
        sets = {run: found for run in live if (found := policy.allowed_inputs(x[run]))}
        if not sets:
            break
        live = np.array(list(sets))
        ends = np.array([(found.lower, found.upper) for found in sets.values()])
        means = np.array([system.mean(x[live], u) for u in corners(ends[:, 0], ends[:, 1])])
        best = np.argmax([expected(grid, system.laws, prize, mean) for mean in means], axis=0)
        noise = [law.rvs(live.size, rng) if law else np.zeros(live.size) for law in system.laws]
        x[live] = means[best, np.arange(live.size)] + np.transpose(noise)
        steps[live] += 1
        live = live[~_inside(x[live], *system.walls)]
        reached[live] = _inside(x[live], system.goal)
    return reached, steps
