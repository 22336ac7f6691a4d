"""The policies behind goals, judged by the checker."""

import os
import signal
import time
from dataclasses import replace
from queue import SimpleQueue

import numpy as np
import pytest
from missions import make_mission
from navigation import room as the
from navigation.room import ROOM, load_room, room, walls

import abs_mpc_ros as am
from abs_mpc_ros.navigation.background import BackgroundFinder
from abs_mpc_ros.navigation.floor import Floor
from abs_mpc_ros.navigation.goals import Goal, goal_objection, position_axes, with_map
from abs_mpc_ros.navigation.routes import Request, RouteFinder
from abs_mpc_ros.policy.checker.verify import verify


def request(place, walls=None):
    return Request(Goal(*place, 0.35), np.array(the.START), walls)


def test_each_goals_policy_verifies_although_they_share_work():
    states = {name: {**state, "error": 0.02} for name, state in ROOM["states"].items()}
    finder = RouteFinder(load_room(states=states, cost={"reference": {"x": 1, "y": 2}}))
    for place, map_ in ((the.EAST, None), (the.NORTH, None), (the.EAST, walls((1, 1.4, 1.2, 1.4)))):
        policy = finder.find(request(place, map_)).policy
        assert verify(policy).valid
        assert policy.lower_bound(the.START) >= 0.9
        assert policy.lower_bound([*place, 0]) == 1
        assert np.isnan(policy.mission.cost.reference).all()
    assert policy.lower_bound([1.2, 1.3, 0]) == 0


def test_an_open_grid_is_chosen_once_and_a_finer_one_serves_only_where_it_must():
    states = {name: {**state, "cells": "auto"} for name, state in ROOM["states"].items()}
    finder = RouteFinder(load_room(states=states))
    easy, hard = (Request(Goal(*the.NORTH, radius), np.array(the.START)) for radius in (0.7, 0.17))
    first = finder.find(easy).policy.mission.grid
    assert finder.find(hard).policy.mission.grid.size > first.size
    assert finder.find(easy).policy.mission.grid is first


@pytest.mark.parametrize("x", [1.745, 1.76])
def test_a_start_close_to_a_wall_gets_a_grid_whose_edges_suit_it(x):
    states = {n: {**state, "cells": "auto", "error": 0.02} for n, state in ROOM["states"].items()}
    finder = RouteFinder(load_room(states=states, parameters={"slip": 0, "lag": [-0.02, 0.02]}))
    usual = finder.find(request(the.NORTH)).policy.mission.grid
    start = np.array([x, 0.8, 0.0])  # the partition, with its margin, begins at 1.8
    policy = finder.find(Request(Goal(*the.NORTH, 0.35), start)).policy
    assert policy.lower_bound(start) >= 0.9
    assert verify(policy).valid
    assert usual.width[0] > 0.06
    assert policy.mission.grid.size < 1.4 * usual.size
    assert finder.find(request(the.NORTH)).policy.mission.grid is usual


def test_a_policy_verifies_on_every_map_that_it_is_said_to_survive():
    route = RouteFinder(room()).find(request(the.EAST, walls()))
    outside = replace(walls(), blocked=walls().blocked | ~route.territory.pixels)
    assert outside.blocked.sum() > walls().blocked.sum()
    assert route.survives(outside)
    assert verify(replace(route.policy, mission=with_map(route.policy.mission, outside))).valid

    on_the_way = walls((2, 2.05, 2, 2.05))
    assert not route.survives(on_the_way)
    assert not verify(
        replace(route.policy, mission=with_map(route.policy.mission, on_the_way))
    ).valid
    assert not route.survives(replace(walls(), origin=(0.01, 0.0, 0.0)))
    assert route.survives(replace(walls(), blocked=np.zeros_like(walls().blocked)))


def test_the_territory_holds_every_step_from_a_certified_state():
    noisy = {"w": {"type": "uniform", "range": [-0.05, 0.05], "added_to": "x"}}
    mission, rng = load_room(noise=noisy), np.random.default_rng(0)
    route = RouteFinder(mission).find(request(the.NORTH, walls()))
    untouchable = replace(walls(), blocked=~route.territory.pixels)
    states = rng.uniform(mission.grid.lower, mission.grid.upper, (3000, 3))
    states = np.array([x for x in states if route.policy.allowed_inputs(x) is not None])
    ends = mission.plant.steps(states, np.array([0.4, 0.0])) + np.array([0.06, 0.01, 0])
    inside = (ends[:, :2] > 0.2).all(axis=1) & (ends[:, 1] < 2.8)  # the image's outside is blocked
    assert inside.sum() > 100
    assert not untouchable.meets(mission.grid, list(ends[inside].T), list(ends[inside].T)).any()


@pytest.mark.parametrize(
    ("door", "error", "solid", "is_open"),
    [
        (0.15, 0, True, False),
        (0.25, 0, True, True),
        (0.25, 0.04, True, False),
        (0.3, 0.04, True, True),
        (0, 0, False, True),
    ],
)
def test_a_door_is_closed_if_the_margin_and_the_error_fill_it(door, error, solid, is_open):
    states = {name: {**state, "error": error} for name, state in ROOM["states"].items()}
    task = {**ROOM["task"], "between_samples": ["x", "y"] if solid else []}
    mission = with_map(load_room(states=states, task=task), walls((1.9, 2.1, 1.3 + door, 3)))
    floor, start = Floor(mission), np.array(the.START)
    assert floor.joins(start, Goal(*the.NORTH, 0.3))
    assert floor.joins(start, Goal(*the.EAST, 0.3)) == is_open


def test_a_hopeless_goal_is_refused_without_synthesis():
    stages = []
    outcome = RouteFinder(room()).find(request(the.IN_THE_CUPBOARD), lambda *at: stages.append(at))
    assert (outcome[:25], stages) == ("no passage is wide enough", [])
    states = {name: {**state, "error": 0.1} for name, state in ROOM["states"].items()}
    mission = load_room(states=states)
    assert "set goal_radius to 0.42" in goal_objection(mission, Goal(*the.NORTH, 0.14))
    tight = Request(Goal(*the.NORTH, 0.15), np.array(the.START))
    assert "takes 0.14 m off" in RouteFinder(mission).find(tight)


def test_a_mission_needs_a_robot_with_a_position():
    with pytest.raises(am.MissionError, match="needs a robot section"):
        position_axes(make_mission())
    state = {**ROOM["robot"]["state"], "fields": {"x": "x", "y": "z", "yaw": "yaw"}}
    with pytest.raises(am.MissionError, match="needs the position"):
        position_axes(load_room(robot={**ROOM["robot"], "state": state}))


def test_the_background_answers_the_newest_request_and_outlives_its_process():
    outcomes = SimpleQueue()
    background = BackgroundFinder(load_room(), None, lambda *answer: outcomes.put(answer))
    try:
        os.kill(background.process.pid, signal.SIGSTOP)
        background.submit(request(the.EAST))
        while background._is_new:  # until the request is on its way
            time.sleep(0.01)
        background.process.kill()
        assert "status -9" in outcomes.get(timeout=300)[1]

        background.submit(request(the.IN_THE_CUPBOARD))
        background.submit(newest := request(the.NORTH))
        answered, route = outcomes.get(timeout=300)
        assert answered is newest
        assert route.policy.lower_bound([*the.NORTH, 0]) == 1
    finally:
        background.close()
    assert background.process.poll() is not None
    assert outcomes.empty()
