"""Ordered sweeps and extrapolation against plain value iteration."""

import numpy as np
import pytest
from missions import make_mission
from synthesis.reference import random_mission

from abs_mpc_ros.policy.checker.verify import verify
from abs_mpc_ros.policy.policy import Policy
from abs_mpc_ros.policy.position import initial_upper_value
from abs_mpc_ros.synthesis.abstraction.images import action_images, box_images
from abs_mpc_ros.synthesis.backup.elimination import Elimination
from abs_mpc_ros.synthesis.backup.interface import SUCCESS, Mode
from abs_mpc_ros.synthesis.backup.local import Local
from abs_mpc_ros.synthesis.progress import Effort
from abs_mpc_ros.synthesis.tight import extrapolation
from abs_mpc_ros.synthesis.tight.fixed_sets import upper_values
from abs_mpc_ros.synthesis.tight.neighbours import Predecessors
from abs_mpc_ros.synthesis.tight.planning import Resolution
from abs_mpc_ros.synthesis.tight.schedule import safest
from abs_mpc_ros.synthesis.tight.shared import Abstraction

MAZE = {
    "states": {name: {"range": [0, 12], "cells": 36} for name in "xy"},
    "inputs": {name: {"range": [-1, 1], "actions": 3, "epsilon": 0.05} for name in "ab"},
    "noise": {"w": {"type": "uniform", "range": [-0.3, 0.3]}},
    "dynamics": {"x": "x + a * (1 + w)", "y": "y + b * (1 - w)"},
    "regions": {
        "goal": [{"x": [9.9, 12], "y": [0, 2.1]}],
        "key": [{"x": [0, 2.1], "y": [9.9, 12]}],
        "wall": [{"x": [3, 4.5], "y": [0, 9]}, {"x": [7.5, 9], "y": [3, 12]}],
    },
    "initial": {"x": 1.1, "y": 1.1},
}


def solved_by(backup, mission, bins):
    """A policy that verifies, and the sweeps that it took."""
    axes, shared = range(mission.grid.ndim), Abstraction(mission)
    resolution = Resolution(backup, (1,) * len(axes), bins, tuple(axes))
    solution = safest(mission, shared, [resolution], Effort())
    upper = upper_values(mission, shared, resolution, solution.certificate(), Effort())
    bounds = solution.heights.start, initial_upper_value(mission, upper)
    policy = Policy(mission, solution.certificate(), upper, bounds)
    assert verify(policy).problems == []
    return policy, solution.outcome.sweeps


@pytest.mark.parametrize("goal", [{"reach": "goal"}, {"ltl": "F (key & F goal)"}])
def test_ordered_sweeps_reach_the_same_values_sooner(goal):
    """Without additive noise, the two backups are the same function."""
    if "ltl" in goal:
        pytest.importorskip("spot")
    mission = make_mission(MAZE, task={**goal, "avoid": "wall", "between_samples": ["x", "y"]})
    (ordered, few), (plain, many) = (solved_by(way, mission, (8,)) for way in (Local, Elimination))
    assert plain.bounds[0] > 0.999
    assert ordered.certificate.values == pytest.approx(plain.certificate.values, abs=1e-3)
    assert ordered.upper_values == pytest.approx(plain.upper_values, abs=1e-3)
    assert few < many / 3


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_every_cell_that_a_gain_can_raise_is_a_predecessor(ndim, seed, listed):
    rng = np.random.default_rng([ndim, seed, 5])
    mission, _ = random_mission(rng, ndim, noises=("uniform", "one-sided", "triangular"))
    size, cells, images = mission.grid.size, None, action_images(mission, ())
    if listed:
        cells = rng.permutation(size).astype(np.int32)
        images = box_images(mission, (), cells, *np.sort(rng.uniform(-1, 1, (2, size, 1)), axis=0))
    backup = Local([Mode(1.0, mission, images)], (4,) * ndim, tuple(range(ndim)), SUCCESS)
    rows, actions = np.divmod(np.arange(size * len(images.keys.action)), len(images.keys.action))
    entry, changed = np.ones(size), np.unique(rng.integers(size, size=2))
    backup.load(entry, Effort())
    before = backup.expect(rows, actions, np.full(rows.size, -0.5))
    entry[changed] = 0.0
    backup.load(entry, Effort())
    touched = rows[backup.expect(rows, actions, np.full(rows.size, -0.5)) != before]
    found = Predecessors(backup, cells).of(changed, np.ones(size, dtype=bool))
    assert len(set(found)) == found.size
    assert set(touched if cells is None else cells[touched]) <= set(found)


@pytest.mark.parametrize("periodic", [False, True])
def test_predecessors_on_lines_of_several_words_are_the_box_of_offsets(periodic):
    mission = make_mission(
        states={
            name: {"range": [0, cells], "cells": cells, "periodic": periodic}
            for name, cells in {"x": 9, "y": 200}.items()
        },
        inputs={"u": {"range": [0, 1], "actions": 2}},
        noise=None,
        dynamics={"x": "x - 2 * u", "y": "y + 70 * u"},
        regions=None,
        task={"within": 1},
        initial={"x": 0.5, "y": 0.5},
    )
    backup = Local([Mode(1.0, mission, action_images(mission, ()))], (1, 1), (0, 1), SUCCESS)
    predecessors, rng = Predecessors(backup, None), np.random.default_rng(0)
    for x, y in [(0, 0), (8, 199), (4, 63), (7, 64), (3, 130)]:
        wanted, box = rng.random(1800) < 0.9, np.zeros((9, 200), dtype=bool)
        for a, b in np.ndindex(3, 71):
            box[(x + a) % 9, (y - b) % 200] |= periodic or (x + a < 9 and y >= b)
        found = predecessors.of(np.array([200 * x + y]), wanted)
        assert np.array_equal(found, np.flatnonzero(box.ravel() & wanted))


@pytest.mark.parametrize("backup", [Elimination, Local])
@pytest.mark.parametrize("slack", [extrapolation._SLACK, -0.5])
def test_extrapolation_reaches_a_slow_limit_from_below(monkeypatch, slack, backup):
    """A step ends in the goal or off the range, at odds of 3 to 1, once in 500 times."""
    monkeypatch.setattr(extrapolation, "_SLACK", slack)  # a negative one aims past the limit
    chances = [0.998, 1.5e-3, 5e-4]
    mission = make_mission(
        states={"x": {"range": [0, 2], "cells": 2}},
        inputs=None,
        noise={"w": {"type": "discrete", "values": [0, 1, -1], "probabilities": chances}},
        dynamics={"x": "0.5 + w"},
        regions={"goal": [{"x": [1, 2]}]},
        task={"reach": "goal"},
        initial={"x": 0.5},
    )
    policy, sweeps = solved_by(backup, mission, (1,))
    assert 0.745 < policy.bounds[0] < 0.75
    assert (sweeps < 100) == (slack > 0)  # plain iteration needs 2,500 to come this near
