"""Seeded missions at the edge of what makes sense. Each must give a policy that verifies."""

import numpy as np
import pytest
from missions import make_mission

import abs_mpc_ros as am
from abs_mpc_ros.policy.checker.verify import verify

TAME = ["{x} + u", "{x} + u", "{x} / 2 + 1 + u", "{x} / 3 + sin({y}) / 5 + 2 + u", "{x}", "4", "0"]
WILD = [
    "{x} + 1e3 * u",
    "{x} + 1e15 * u",
    "{x} + u - 100",
    "30 * {x} + u",
    "exp(500 * {y}) * u",
    "1 / ({x} - 2) + u",
    "log({y}) + 3 + u",
    "sqrt(-1 - {x})",
]
NOISES = [
    *({"type": "gaussian", "std": std} for std in (1e-12, 0.1, 0.3, 30)),
    {"type": "gaussian", "std": 0.2, "mean": 100},
    {"type": "uniform", "range": [0, 1]},
    {"type": "uniform", "range": [-9, 9]},
    {"type": "triangular", "range": [-0.5, 0.5], "mode": -0.5},
]
TASKS = [
    {"reach": "goal"},
    {"reach": "goal", "avoid": "wall", "within": 3},
    {"ltl": "F (wall & F goal)", "within": 4},
    {"avoid": "wall", "within": 2},
]


def odd_mission(rng, ndim):
    def pick(options):
        return options[rng.integers(len(options))]

    states, noise, dynamics, names = {}, {}, {}, [f"x{d}" for d in range(ndim)]
    for x in names:
        cells = pick([1, 2, 4, 16 // ndim]) if x != "x0" else 8
        states[x] = {"range": [0, 4], "cells": cells, "periodic": bool(rng.random() < 0.4)}
        dynamics[x] = pick(TAME if rng.random() < 0.8 else WILD).format(x=x, y=pick(names))
        if rng.random() < 0.6:
            noise[f"w_{x}"] = dict(pick(NOISES))
            terms = ["+ ", "- ", "+ u * ", "+ 0.01 / "] if x == "x0" else ["+ "]
            dynamics[x] += f" {pick(terms)}w_{x}"
    task, walled = {**pick(TASKS), "probability": 0.5}, pick(names)
    if "avoid" in task and not states[walled]["periodic"]:
        task["between_samples"] = [walled]
    epsilon = pick([0, 0.25, "auto"])
    return make_mission(
        states=states,
        inputs={"u": {"range": [-1, 1], "actions": pick([1, 3, 5]), "epsilon": epsilon}},
        noise=noise or None,
        dynamics=dynamics,
        regions={"goal": [{"x0": [2.3, 4]}], "wall": [{walled: [0, 1]}]},
        task=task,
        initial=dict.fromkeys(names, 1.5),
        abstraction={"subcells": pick([1, 2, 3])},
    )


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("ndim", [1, 2, 3, 4])
def test_each_verifies_with_its_bounds_in_order(ndim):
    certifying = 0
    for seed in range(20):
        policy = am.synthesize(odd_mission(np.random.default_rng([ndim, seed]), ndim))
        assert verify(policy).problems == [], policy.mission.source.document
        assert np.all(policy.certificate.values <= policy.upper_values)
        certifying += policy.certificate.values.any()
    assert 0 < certifying < 20
