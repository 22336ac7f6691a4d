"""The default method must not mistake staying put for progress. The IMDP has its own such tests."""

import pytest
from missions import make_mission

import abs_mpc_ros as am


@pytest.mark.parametrize("epsilon", [0, "auto"])
def test_a_cell_that_may_loop_for_ever_gets_0(epsilon):
    mission = make_mission(  # the first cell keeps the state with a probability in [0.5, 1]
        states={"x": {"range": [0, 2], "cells": 2}},
        inputs={"u": {"range": [-1, 1], "actions": 1, "epsilon": epsilon}},
        noise={"w": {"type": "uniform", "range": [-0.25, 0.25]}},
        dynamics={"x": "0.5 + 0.5 * x + u + w"},
        regions={"goal": [{"x": [1, 2]}]},
        task={"reach": "goal", "probability": 0.5},
        initial={"x": 0.5},
    )
    policy = am.synthesize(mission)
    assert policy.bounds[0] == 0
    assert policy.allowed_inputs([0.5]) is None


@pytest.mark.parametrize("epsilon", [0, "auto"])
def test_no_allowed_input_stays_put_though_that_is_safe_and_cheapest(epsilon):
    mission = make_mission(
        inputs={"u": {"range": [-0.5, 0.5], "actions": 3, "epsilon": epsilon}},
        noise=None,
        dynamics={"x": "x + u"},
        task={"reach": "goal", "probability": 0.99},
        cost={"Q": [0], "R": [1]},
    )
    policy = am.synthesize(mission)
    assert policy.bounds[0] > 0.999999
    assert [policy.allowed_inputs([0.25 + cell / 2]).lower[0] for cell in range(14)] == [0.5] * 14
