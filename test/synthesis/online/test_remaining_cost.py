import numpy as np
import pytest
from control.cases import drive
from control.online.online_cases import PLANE, TASK, online_mission, online_policy
from missions import make_mission

import abs_mpc_ros as am
from abs_mpc_ros.model.grid import Grid
from abs_mpc_ros.policy.checker.verify import verify
from abs_mpc_ros.policy.ranking import CostTable
from abs_mpc_ros.synthesis.online import node_counts
from abs_mpc_ros.synthesis.online.smoothing import resampled
from abs_mpc_ros.synthesis.online.tunnelling import jump_warnings

QUIET = {"noise": None, "dynamics": {"x": "x + u"}}


def test_the_cost_to_go_is_that_of_equal_steps():
    """A distance d in n steps costs d^2 / n + n / 4, which is d at best."""
    policy = am.synthesize(
        online_mission("line", cost={"Q": [0], "R": [1], "per_step": 0.25}, **QUIET)
    )
    for x in (1.0, 3.0, 5.5):
        assert policy.lookup.cost_table.at(0, np.array([x])) == pytest.approx(7 - x, abs=0.1)
    last = drive(am.Controller(policy))[1][-1]
    assert last.cost_state + last.cost_input == pytest.approx(7 - 2.25, abs=0.1)


def test_a_time_limit_makes_the_steps_equal():
    mission = online_mission("hurry", initial={"x": 3.5}, **QUIET)
    _, decisions = drive(am.Controller(am.synthesize(mission)))
    assert decisions[-1].cost_input == pytest.approx(3.5**2 / 8, rel=0.05)


def test_nodes_coarser_than_the_cells_still_find_the_way_round_a_wall(monkeypatch):
    monkeypatch.setattr(node_counts, "_LIVE_NODES", 1500)
    states = {"x": {"range": [0, 8], "cells": 64}, "y": {"range": [-2, 2], "cells": 48}}
    sections = {"states": states, "cost": {"Q": [0, 0], "R": [0, 0], "per_step": 1}}
    dynamics = {"x": "x + 0.25 * u + w / 4", "y": "y + 0.25 * v"}
    policy = am.synthesize(online_mission("wall", dynamics=dynamics, **sections))
    assert policy.cost_to_go[0].size < policy.mission.grid.size / 4
    shortest = (2.5 + 0.5 + 2.5) / 0.25  # up to the wall's end, over it, and down to the goal
    assert shortest <= drive(am.Controller(policy))[1][-1].steps <= 1.25 * shortest


@pytest.mark.parametrize("shape", [(4, 15), (24, 2), (5, 7)])
def test_resampling_takes_the_mean_over_each_box(shape):
    field = np.random.default_rng(0).random((12, 5))
    tiles = field.repeat(shape[0], 0).repeat(shape[1], 1).reshape(shape[0], 12, shape[1], 5)
    assert resampled(field, shape) == pytest.approx(tiles.mean(axis=(1, 3)))


def test_a_step_that_can_jump_an_obstacle_is_warned_of_and_taken():
    policy = am.synthesize(online_mission("wall", task={**TASK, "avoid": "wall"}))
    assert "set task.between_samples: [x, y]" in policy.notes[-1]
    assert max(x[1] for x in drive(am.Controller(policy))[0]) < 0
    assert max(x[1] for x in drive(am.Controller(online_policy("wall")))[0]) > 0.5


def test_there_is_no_warning_where_no_jump_will_be_made():
    assert not jump_warnings(online_mission("wall"))
    task, fixed = {**TASK, "avoid": "wall"}, {"range": [-1, 1], "actions": 3, "epsilon": 0}
    assert not jump_warnings(make_mission(PLANE, task=task, inputs={"u": fixed, "v": fixed}))
    regions = {**PLANE["regions"], "wall": [{"y": [1, 2]}]}
    assert not jump_warnings(make_mission(PLANE, task=task, regions=regions))


def test_interpolation_is_exact_on_a_plane_and_takes_the_nearest_node_past_six_axes():
    grid = Grid(tuple("abcdefg"), np.zeros(7), np.full(7, 3.0), (3,) * 7, np.zeros(7, dtype=bool))
    slope = np.arange(1.0, 8.0)
    plane = grid.center(np.arange(grid.size)) @ slope
    table = CostTable(grid, np.broadcast_to(plane.reshape(grid.shape), (2, 1, *grid.shape)))
    for x in np.random.default_rng(0).uniform(0.5, 2.5, (5, 7)):
        assert table.at(0, x) == pytest.approx(np.append(x[:6], x[6] // 1 + 0.5) @ slope)


@pytest.mark.parametrize(
    "sections",
    [
        {"regions": {"goal": [{"x": [0, 10]}]}},
        {
            "parameters": {"door": 1},
            "regions": {"goal": [{"x": [7, 9]}], "shut": [{"where": "door < 0.5"}]},
            "task": {
                "reach": "goal",
                "avoid": "shut",
                "between_samples": ["x"],
                "probability": 0.9,
            },
        },
    ],
    ids=["no cell needs a set", "an obstacle names no state"],
)
def test_degenerate_regions_verify_and_drive(sections):
    policy = am.synthesize(online_mission("line", **sections))
    assert verify(policy).valid
    assert drive(am.Controller(policy))[1][-1].status == "reached"
