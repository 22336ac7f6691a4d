"""The look-up online must agree with what the certificate assumed, above all on edges."""

import itertools

import numpy as np
import pytest
from missions import make_mission

import abs_mpc_ros as am
from abs_mpc_ros.evaluation.plant import Plant
from abs_mpc_ros.policy.certificate import Certificate, Hints
from abs_mpc_ros.policy.checker.verify import verify

WHEEL = {
    "states": {
        "x": {"range": [-4, 4], "cells": 8},
        "a": {"range": [-2, 2], "cells": 4, "periodic": True},
    },
    "inputs": {"u": {"range": [0, 1], "actions": 2, "epsilon": 0}},
    "regions": {"goal": [{"x": [-4, -1]}], "top": [{"a": [0, 1]}]},
    "task": {"reach": "goal"},
    "initial": {"x": 0.5, "a": 2},
}
SYSTEMS = {
    "stays on the seam": {"dynamics": {"x": "x + a", "a": "a + 0 * u"}},
    "lands on the seam": {"dynamics": {"x": "x + a", "a": "min(a + u, 2)"}},
    "lands a turn away": {"dynamics": {"x": "x - 1 + a", "a": "max(a + u, 2)"}},
    "whole seam": {"dynamics": {"x": "x - 1 - cos(pi * a / 2)^2", "a": "a + u"}},
    "far turns": {
        "dynamics": {"x": "0 * u", "a": "2^45 + 1.5"},
        "regions": {"goal": [{"a": [-2, -1]}]},
    },
    "memory": {"dynamics": {"x": "x - u", "a": "a + 1"}, "task": {"ltl": "!goal U (top & X !top)"}},
}


def succeeds(policy, x):
    plant, controller = Plant(policy.mission), am.Controller(policy, optimize=False)
    plant.state = np.array(x)
    for _ in range(50):
        decision = controller.step(plant.state)
        if decision.status != "running":
            break
        plant.step(decision.input)
    return decision.status == "reached"


@pytest.mark.parametrize("method", ["tight", "imdp"])
@pytest.mark.parametrize("system", SYSTEMS)
def test_without_noise_every_certified_start_succeeds(system, method):
    policy = am.synthesize(make_mission(WHEEL, **SYSTEMS[system], abstraction={"method": method}))
    assert verify(policy).problems == []
    starts = itertools.product(np.arange(-4, 4.5, 0.5), np.arange(-2, 2.5, 0.5))
    certified = [x for x in starts if policy.lower_bound(x) > 0]
    assert certified
    assert [x for x in certified if not succeeds(policy, x)] == []
    assert policy.bounds[0] <= succeeds(policy, policy.mission.initial.mean) <= policy.bounds[1]


def test_the_checker_trusts_no_phase_that_rounding_has_lost():
    mission = make_mission(WHEEL, **SYSTEMS["far turns"])
    values = np.where(np.arange(32) % 4 > 0, 0.9, 0.0)[None]
    sets = mission.inputs.action_sets()
    certificate = Certificate(values, np.where(values > 0, 0, -1), sets, 1e-9, Hints((1, 1)))
    policy = am.Policy(mission, certificate, np.ones((1, 32)), (0.0, 1.0))
    assert not succeeds(policy, [0.5, 0.5])
    assert not verify(policy).valid
