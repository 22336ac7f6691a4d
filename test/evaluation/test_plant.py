import math

import numpy as np
import pytest
from missions import make_mission
from scipy import stats

import abs_mpc_ros as am
from abs_mpc_ros.evaluation.plant import Plant


def walk(plant, u, steps):
    return np.array([plant.state, *(plant.step([u]) for _ in range(steps))])[:, 0]


def test_noise_depends_only_on_seed_run_and_step():
    mission = make_mission()
    first, second = Plant(mission, 3), Plant(mission, 3)
    walk(first, 0.0, 7)
    first.reset()
    second.reset(1)
    noise = np.diff(walk(first, 0.0, 150))
    assert np.diff(walk(second, 0.5, 150)) - 0.5 == pytest.approx(noise)
    for seed, run in [(3, 0), (4, 1), (1, 3)]:
        other = Plant(mission, seed)
        other.reset(run)
        assert abs(np.corrcoef(np.diff(walk(other, 0.0, 150)), noise)[0, 1]) < 0.4


def test_draws_follow_their_distributions():
    states = {name: {"range": [-10, 10], "cells": 4} for name in ("x", "z")}
    mission = make_mission(
        states=states,
        parameters={"gain": [2, 5]},
        dynamics={"x": "u + w", "z": "gain"},
        initial={"x": {"type": "uniform", "range": [1, 3]}, "z": 0},
    )
    plant = Plant(mission, 0)
    noise, gain = np.array([plant.step([0]) for _ in range(1000)]).T
    starts = [plant.reset()[0] for _ in range(300)]
    assert stats.kstest(noise, stats.norm(0, 0.2).cdf).pvalue > 1e-3
    assert stats.kstest(gain, stats.uniform(2, 3).cdf).pvalue > 1e-3
    assert stats.kstest(starts, stats.uniform(1, 2).cdf).pvalue > 1e-3
    assert abs(np.corrcoef(noise, gain)[0, 1]) < 0.15


def test_periodic_states_wrap():
    mission = make_mission(
        states={"x": {"range": [0, 10], "cells": 20, "periodic": True}},
        noise=None,
        dynamics={"x": "x + u"},
    )
    assert walk(Plant(mission), -1.0, 4) == pytest.approx([2.25, 1.25, 0.25, 9.25, 8.25])


def test_bad_arguments_are_refused():
    with pytest.raises(am.UsageError, match="seed"):
        Plant(make_mission(), -1)
    with pytest.raises(am.UsageError, match="1 number"):
        Plant(make_mission()).step([0.0, math.pi])
