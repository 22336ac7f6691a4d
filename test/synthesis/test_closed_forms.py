"""Both bounds against probabilities that are known in closed form."""

import numpy as np
import pytest
from missions import make_mission
from scipy import stats
from synthesis.reference import NOISES

import abs_mpc_ros as am

START, GOAL, INPUTS = 1.83, (3, 3.5), np.array([0.5, 1, 1.5])
MESH = np.linspace(0, 4, 64_001)  # holds the edges of every grid below
QUADRATURE = 1e-7
GAUSSIAN, NORMAL = NOISES["gaussian"]
GUMBEL = stats.gumbel_r(0, 0.25)


def added(entry, law):
    return {"w": entry}, "x + u + w", lambda y, x, u: law.cdf(y - x - u)


# The noise, the dynamics, and P(next state <= y) from x under u.
SYSTEMS = {
    "gaussian": added(GAUSSIAN, NORMAL),
    "uniform": added(*NOISES["uniform"]),
    "triangular": added(*NOISES["triangular"]),
    "with a negative gain": (
        {"w": NOISES["triangular"][0]},
        "x + u - w / 2",
        lambda y, x, u: NOISES["triangular"][1].sf(2 * (x + u - y)),
    ),
    "times the input": (
        {"w": NOISES["uniform"][0]},
        "x + u * (1 + w)",
        lambda y, x, u: NOISES["uniform"][1].cdf((y - x) / u - 1),
    ),
    "times the state": (
        {"w": GAUSSIAN},
        "x + u + (1 + x) * w / 3",
        lambda y, x, u: NORMAL.cdf(3 * (y - x - u) / (1 + x)),
    ),
    "inside a function": (
        {"w": GAUSSIAN},
        "x + u + exp(w) - 1",
        lambda y, x, u: stats.lognorm(0.3, scale=np.exp(0.1)).cdf(y - x - u + 1),
    ),
    "two on one state": (
        {"v": {"type": "gaussian", "std": 0.4}, "w": GAUSSIAN},
        "x + u + v + w",
        lambda y, x, u: stats.norm(0.1, 0.5).cdf(y - x - u),
    ),
}


def policy_for(noise, dynamics, within, cells, epsilon=0):
    mission = make_mission(
        states={"x": {"range": [0, 4], "cells": cells}},
        inputs={"u": {"range": [0.5, 1.5], "actions": 3, "epsilon": epsilon}},
        noise=noise,
        dynamics={"x": dynamics},
        regions={"goal": [{"x": list(GOAL)}]},
        task={"reach": "goal", "within": within},
        initial={"x": START},
    )
    return am.synthesize(mission)


def chance(cdf, within, first, second):
    """Of success under the input `first`, and then the best column of `second` (mesh, inputs).

    The run ends where that is NaN.
    """
    direct = cdf(GOAL[1], START, first) - cdf(GOAL[0], START, first)
    if within == 1:
        return direct
    x = (MESH[:-1, None] + MESH[1:, None]) / 2
    later = np.nan_to_num(cdf(GOAL[1], x, second) - cdf(GOAL[0], x, second)).max(axis=1)
    later[(x[:, 0] > GOAL[0]) & (x[:, 0] < GOAL[1])] = 0
    return direct + np.diff(cdf(MESH, START, first)) @ later


def chance_under(policy, cdf, side="center"):
    """Of success when every input is that point of the policy's set."""
    grid, within = policy.mission.grid, policy.mission.task.within
    sets = [policy.allowed_inputs(x, within - 1) for x in grid.center(np.arange(grid.size))]
    second = np.array([getattr(found, side) if found else [np.nan] for found in sets])
    first = getattr(policy.allowed_inputs([START]), side)[0]
    return chance(cdf, within, first, np.repeat(second, MESH.size // grid.size, axis=0))


def assert_closing_in(policies, cdf, final):
    """Each brackets its own chance, the gap at least halves, and the last is near the optimum."""
    for policy in policies:
        lower, upper = policy.bounds
        assert lower - QUADRATURE <= chance_under(policy, cdf) <= upper + QUADRATURE
    gaps = np.array([upper - lower for lower, upper in (policy.bounds for policy in policies)])
    assert np.all(gaps[1:] <= gaps[:-1] / 2 + QUADRATURE)
    best = max(chance(cdf, policy.mission.task.within, first, INPUTS) for first in INPUTS)
    assert 0.2 < best < 0.99
    assert policy.bounds == pytest.approx((best, best), abs=final)


@pytest.mark.parametrize("within", [1, 2])
@pytest.mark.parametrize("name", SYSTEMS)
def test_the_bounds_close_in_as_the_grid_grows(name, within):
    noise, dynamics, cdf = SYSTEMS[name]
    policies = [policy_for(noise, dynamics, within, cells) for cells in (16, 800)]
    assert_closing_in(policies, cdf, 0.03)


@pytest.mark.parametrize("within", [1, 2])
@pytest.mark.parametrize("inside", [False, True])
def test_the_bounds_close_in_as_the_sample_grows(tmp_path, inside, within):
    def cdf(y, x, u):
        return GUMBEL.cdf((y - x - u) / (u if inside else 1))

    policies, file = [], tmp_path / "w.csv"
    for size in 1000, 50_000:
        np.savetxt(file, GUMBEL.rvs(size=size, random_state=0), header="w", comments="")
        noise = {"w": {"type": "samples", "file": str(file), "confidence": 0.999}}
        policies.append(policy_for(noise, f"x + u + {'u * w' if inside else 'w'}", within, 800))
    assert policies[0].confidence == 0.999
    assert_closing_in(policies, cdf, 0.05)


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_bounds_hold_at_both_ends_of_the_sets(name):
    noise, dynamics, cdf = SYSTEMS[name]
    policy = policy_for(noise, dynamics, 2, 200, epsilon=0.15)
    chances = [chance_under(policy, cdf, side) for side in ("lower", "center", "upper")]
    assert 0.2 < policy.bounds[0] <= min(chances) < max(chances) <= policy.bounds[1]


@pytest.mark.parametrize("correlation", [-1, -0.8, 0.6, 1])
def test_shared_noise_gives_the_orthant_probability(correlation):
    mission = make_mission(
        states={name: {"range": [-8, 8], "cells": 4} for name in "xy"},
        noise={name: {"type": "gaussian", "std": 1} for name in "vw"},
        dynamics={"x": "v", "y": f"{correlation} * v + sqrt({1 - correlation**2}) * w"},
        regions={"goal": [{"x": [0, 8], "y": [0, 8]}]},
        task={"reach": "goal", "within": 1},
        initial={"x": -1, "y": -1},
    )
    lower, upper = am.synthesize(mission).bounds
    exact = 1 / 4 + np.arcsin(correlation) / (2 * np.pi)  # 1/4 if they were independent
    assert exact - 0.02 <= lower <= exact <= upper


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(
    ("entry", "law"),
    [
        ({"type": "gaussian", "mean": 6, "std": 4}, stats.norm(6, 4)),
        ({"type": "uniform", "range": [-3.3, 5.7]}, stats.uniform(-3.3, 9)),
    ],
)
def test_an_initial_distribution_counts_the_mass_that_is_near_enough(entry, law, periodic):
    mission = make_mission(
        states={"x": {"range": [0, 10], "cells": 20, "periodic": periodic}},
        inputs={"u": {"range": [0, 1], "actions": 3, "epsilon": 0}},
        noise=None,
        dynamics={"x": "x + u"},
        task={"reach": "goal", "within": 2},
        initial={"x": entry},
    )
    turns = 10 * np.arange(-9, 10) if periodic else 0
    exact = np.sum(law.cdf(9 + turns) - law.cdf(5 + turns))
    lower, upper = am.synthesize(mission).bounds
    assert exact - 1e-8 <= lower <= exact <= upper + 1e-12 <= exact + 0.1


def test_an_initial_distribution_and_noise_give_a_bivariate_normal():
    mission = make_mission(
        states={"x": {"range": [0, 10], "cells": 1000}},
        inputs={"u": {"range": [0, 2], "actions": 1, "epsilon": 0}},
        noise={"w": {"type": "gaussian", "std": 2}},
        task={"within": 1},
        initial={"x": {"type": "gaussian", "mean": 7, "std": 3}},
    )
    both = stats.multivariate_normal([7, 8], [[9, 9], [9, 13]], seed=0)
    exact = both.cdf([10, 10], lower_limit=[0, 0])
    lower, upper = am.synthesize(mission).bounds
    assert exact - 0.005 < lower < exact < upper < exact + 0.005
