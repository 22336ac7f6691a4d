"""Step limits, formulas and labels, on missions whose answer can be read off."""

import numpy as np
import pytest
from missions import make_mission
from scipy import stats

import abs_mpc_ros as am

REGIONS = {
    "goal": [{"x": [7, 9]}],
    "home": [{"x": [2, 3]}],
    "stove": [{"x": [2.5, 3]}],
    "pit": [{"x": [0, 1]}],
}
SURE = pytest.approx(1, abs=1e-7)


def walk(task, start=2.25, regions=None, dynamics="x + u"):
    """The policy for steps of 0, 0.5 or 1 either way, without noise, on cells 0.5 wide."""
    mission = make_mission(
        inputs={"u": {"range": [-1, 1], "actions": 5, "epsilon": 0}},
        noise=None,
        dynamics={"x": dynamics},
        regions=REGIONS | (regions or {}),
        task=task,
        initial={"x": start},
    )
    return am.synthesize(mission)


@pytest.mark.parametrize(
    ("task", "steps"),
    [
        ({"reach": "goal"}, 5),
        ({"reach": "goal", "avoid": "pit"}, 5),
        ({"ltl": "F goal"}, 5),
        ({"ltl": "F (pit & F goal)"}, 2 + 7),
        ({"ltl": "F (goal & X X goal)"}, 5 + 2),
    ],
)
def test_within_allows_exactly_that_many_steps(task, steps):
    assert walk(task | {"within": steps}).bounds == (SURE, SURE)
    assert walk(task | {"within": steps - 1}).bounds == (0, 0)


@pytest.mark.parametrize(("task", "steps"), [({}, 7), ({"avoid": "goal"}, 4)])
def test_staying_safe_takes_exactly_that_many_steps(task, steps):
    assert walk(task | {"within": steps}, dynamics="x + 1").bounds == (SURE, SURE)
    assert walk(task | {"within": steps + 1}, dynamics="x + 1").bounds == (0, 0)


@pytest.mark.parametrize("limit", [{}, {"within": 9}])
def test_until_is_reach_and_avoid(limit):
    def policy(task):
        regions = {"goal": [{"x": [6.8, 9]}], "wall": [{"x": [4.2, 4.7]}, {"x": [8.3, 10]}]}
        noise = {"w": {"type": "gaussian", "std": 0.5}}
        return am.synthesize(make_mission(noise=noise, regions=regions, task=task | limit))

    plain = policy({"reach": "goal", "avoid": "wall"})
    assert 0.05 < plain.bounds[0] < 0.9
    for task in {"ltl": "!wall U (goal & !wall)"}, {"ltl": "F goal", "avoid": "wall"}:
        formula = policy(task)
        assert formula.bounds == pytest.approx(plain.bounds, abs=1e-9)
        for x in np.linspace(0, 10, 101)[:, None]:
            assert formula.lower_bound(x) == pytest.approx(plain.lower_bound(x), abs=1e-9)


def test_next_means_the_next_sample_and_no_other():
    policy = walk({"ltl": "X goal"})
    assert policy.bounds == (0, 0)
    assert [policy.lower_bound([x]) for x in (5.75, 6.25, 8.25)] == [0, SURE, SURE]
    assert walk({"ltl": "X goal"}, start=8.25, dynamics="x + u - 3").bounds == (0, 0)


def test_next_under_noise_is_one_gaussian_integral():
    states = {"x": {"range": [0, 10], "cells": 500}}
    inputs = {"u": {"range": [-1, 1], "actions": 3, "epsilon": 0}}
    mission = make_mission(
        states=states, inputs=inputs, task={"ltl": "X goal"}, initial={"x": 5.91}
    )
    lower, upper = am.synthesize(mission).bounds
    exact = stats.norm(6.91, 0.2).sf(7)
    assert exact - 0.02 < lower < exact < upper < exact + 0.06


@pytest.mark.parametrize(
    ("formula", "spot", "certified"),
    [
        ("F spot", [5, 5.5], True),
        ("F spot", [5.1, 5.9], False),  # two cells in part, and none for sure
        ("F goal & (!spot U goal)", [5, 5.5], True),  # a step of 1 clears one cell
        ("F goal & (!spot U goal)", [5.4, 5.6], False),  # but not two
        ("F goal & F spot", [4.9, 5.6], True),
        ("F goal & F spot", [5.1, 5.4], False),
        ("(spot U goal) | (!spot U (spot & F goal))", [4.9, 5.6], True),  # either label will do
    ],
)
def test_a_cell_that_a_region_covers_in_part_takes_the_worse_label(formula, spot, certified):
    lower, _ = walk({"ltl": formula}, regions={"spot": [{"x": spot}]}).bounds
    assert lower == (SURE if certified else 0)


def test_the_worse_label_gives_the_lower_bound_and_the_better_the_upper():
    mission = make_mission(
        noise={"w": {"type": "uniform", "range": [0, 10]}},
        dynamics={"x": "w"},
        regions={"a": [{"x": [1.2, 6.3]}], "b": [{"x": [3.1, 4.1]}]},
        task={"ltl": "X (a & !b)"},
    )
    assert am.synthesize(mission).bounds == pytest.approx((0.3, 0.5), abs=2e-3)


@pytest.mark.parametrize(
    ("task", "start", "bound"),
    [
        ({"ltl": "home & F goal"}, 2.25, SURE),
        ({"ltl": "home & F goal"}, 3.25, 0),
        ({"ltl": "!home U goal"}, 2.75, 0),
        ({"ltl": "F (home & F goal)", "within": 5}, 2.25, SURE),  # no step to spare for home
        ({"ltl": "F goal", "within": 1}, 8, 1),
        ({"reach": "goal"}, 7, 1),
        ({"ltl": "F home", "avoid": "stove"}, 2.75, 0),
        ({"avoid": "home", "within": 1}, 2.75, 0),
    ],
)
def test_the_starts_own_label_counts(task, start, bound):
    assert walk(task, start).bounds == (bound, bound)


def test_the_start_has_its_true_label_although_its_cell_has_two():
    policy = walk({"ltl": "spot & F goal"}, regions={"spot": [{"x": [2.1, 2.3]}]})
    assert [policy.lower_bound([x]) for x in (2.05, 2.25, 2.4)] == [0, SURE, 0]
