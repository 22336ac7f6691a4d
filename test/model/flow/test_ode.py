import itertools
import math
import pickle
import random

import numpy as np
import pytest
from model.flow.systems import box, image, load, solution, system
from scipy import linalg

from abs_mpc_ros.model.dynamics import PATH_SLICES
from abs_mpc_ros.model.flow import substep
from abs_mpc_ros.model.intervals.interval import Interval

TERMS = [
    *("{a}", "{a} * {b}", "{a} * {a}", "{a}**3 / 4", "sin(2 * {a} + {b})", "cos({a}) * {b}"),
    *(
        "exp({a} / 2)",
        "tanh(3 * {a})",
        "atan({a} - {b})",
        "{a} / (2 + {b} * {b})",
        "abs({a}) * {b}",
    ),
    *(
        "sqrt(1 + {a} * {a})",
        "log(2 + sin({a}))",
        "max({a}, {b})",
        "min({a}, 0.5)",
        "tan(cos({a}))",
    ),
    *("asin(sin({a}) / 2)", "acos(tanh({a}) / 2)", "atan2({a}, 2 + cos({b}))", "2**sin({a})"),
    "(1 + {a} * {a})**-0.7",
]
PYTHON = vars(math) | {"abs": abs, "min": min, "max": max}


def random_system(rng):
    """Its dynamics, and the same rates as a Python function of the states, `u` and `p`."""
    states = ["x", "y", "z"][: rng.randint(1, 3)]
    names = [*states, *states, "u", "p"]

    def term():
        text = rng.choice(TERMS).format(a=rng.choice(names), b=rng.choice(names))
        return f"({rng.uniform(-2, 2):.2f}) * ({text})"

    rates = {name: " + ".join(term() for _ in range(3)) for name in states}
    mission = load(
        states, rng.choice([0.05, 0.2, 0.6]), derivatives=rates, parameters={"p": [0.9, 1]}
    )
    source = f"lambda u, p: lambda {', '.join(states)}: [{', '.join(rates.values())}]"
    return mission, eval(source, PYTHON)


@pytest.mark.parametrize(("seed", "online"), [(seed, seed >= 24) for seed in range(32)])
def test_images_and_paths_hold_accurate_solutions_of_random_systems(seed, online):
    mission, rates = random_system(random.Random(seed))
    dynamics, n, rng = mission.dynamics, mission.grid.ndim, np.random.default_rng(seed)
    low = rng.uniform(-1.5, 1.5, (n + 1, 5))
    high = low + rng.choice([0, 0.02, 0.1, 0.4], low.shape)
    *states, u = map(Interval, low, high)
    images, boxes = dynamics.images(range(n), states, [u]), dynamics.path(range(n), states, [u])
    if online:
        images, boxes = dynamics.traced.images_and_path(range(n), states, [u])
    ends = np.array([np.broadcast_arrays(*a, low[0])[:2] for a in images])
    path = np.array([[np.broadcast_arrays(*a, low[0])[:2] for a in part] for part in boxes])
    times, checked = np.linspace(0, mission.dt, 3 * PATH_SLICES + 1), 0
    for k, _ in itertools.product(range(5), range(4)):
        *x, applied = low[:, k] + rng.uniform(-2, 3, n + 1).clip(0, 1) * (high - low)[:, k]
        p = rng.choice([0.9, 1])
        curve = solution(rates(applied, p), x, times)
        if curve is None or np.isnan(ends[..., k]).any():
            continue
        checked += 1
        assert (ends[:, 0, k] - 1e-8 <= curve[-1]).all()
        assert (curve[-1] <= ends[:, 1, k] + 1e-8).all()
        for index, part in enumerate(path[..., k]):
            during = curve[3 * index : 3 * index + 4]
            assert not ((during < part[:, 0] - 1e-8) | (during > part[:, 1] + 1e-8)).any()
        values = np.array(x), [applied], [p][: dynamics.parameter_lower.size], []
        assert dynamics.step(*values) == pytest.approx(curve[-1], abs=1e-6)
        assert dynamics.curve(*values)[::8] == pytest.approx(curve[::3], abs=1e-6)
    assert checked >= 8


@pytest.mark.parametrize(
    "derivatives",
    [
        {"x": "v", "v": "u - 4 * sin(y) - sign(v)", "y": "60 * (tanh(v) - y)"},
        {"x": "u * cos(y)", "y": "where(x > 0, u, -y) + x^3 - 2 * x^2"},
        {"x": "u - sqrt(x)", "y": "1e4 * (x - y * abs(y))"},
    ],
    ids=["friction", "switched", "undefined"],
)
def test_traced_flows_equal_those_of_numpy(derivatives, monkeypatch):
    dynamics, n = system(0.3, **derivatives), len(derivatives)
    low = np.random.default_rng(0).uniform(-1, 1, (n + 1, 20))
    *states, u = map(Interval, low, low + 0.1 * (np.arange(20) % 3))

    def results(dynamics):
        images, path = dynamics.images_and_path([0], states, [u])
        return [*dynamics.images(range(n), states, [u]), *images, *(box for (box,) in path)]

    expected = results(dynamics)
    results(dynamics.traced)
    monkeypatch.setattr(substep, "linearise", None)  # the programs have no more need of it
    np.testing.assert_allclose(results(dynamics.traced), expected, atol=1e-10)
    assert np.isfinite(expected).mean() > 0.1


def test_an_image_depends_on_neither_the_batch_nor_the_other_axes():
    dynamics = system(0.3, x="v", v="u - 4 * sin(y) - sign(v)", y="60 * (tanh(v) - y)")
    low = np.random.default_rng(0).uniform(-1, 1, (4, 100)).round(1)
    *states, u = map(Interval, low, low + 0.1)
    together = np.array(dynamics.images([0, 1, 2], states, [u]))
    assert np.isfinite(together).all()
    for k in range(0, 100, 12):
        *one, held = box(*zip(low[:, k], low[:, k] + 0.1, strict=True))
        alone = dynamics.image(k % 3, one, [held])
        assert np.array(alone) == pytest.approx(together[k % 3, :, k], abs=1e-14)


@pytest.mark.parametrize(
    ("derivatives", "rates", "dt", "method"),
    [
        (
            {"x": "y", "y": "9.81 * sin(x) + u"},
            lambda x, y: [y, 9.81 * math.sin(x) + 1],
            0.1,
            "DOP853",
        ),
        (  # two radians of rotation, which a plain box would be inflated by
            {"x": "y", "y": "-x - 0.05 * x^3 + u"},
            lambda x, y: [y, -x - 0.05 * x**3 + 1],
            2,
            "DOP853",
        ),
        (
            {"x": "y - x^3", "y": "1e5 * (u - y - 0.3 * sin(x))"},
            lambda x, y: [y - x**3, 1e5 * (1 - y - 0.3 * math.sin(x))],
            0.2,
            "Radau",
        ),
    ],
    ids=["pendulum", "rotating", "stiff"],
)
def test_an_image_is_close_to_the_true_one(derivatives, rates, dt, method):
    dynamics, cell = system(dt, **derivatives), [(0.7, 0.8), (1.0, 1.1)]
    corners = np.array([solution(rates, c, [dt], method)[0] for c in itertools.product(*cell)])
    low, high = image(dynamics, cell, (1, 1)).T
    excess = np.array([corners.min(axis=0) - low, high - corners.max(axis=0)])
    assert (excess > 0).all()
    assert (excess < 0.015).all()
    start = np.array([0.7, 1.0])
    assert dynamics.step(start, [1], [], []) == pytest.approx(corners[0], abs=1e-7)
    assert dynamics.steps(start, np.ones(1)) == pytest.approx(corners[0], abs=0.02)


def test_predictions_stay_accurate_where_only_a_corner_is_stiff():
    """A culture that runs out of substrate: its uptake falls to 0 within a sliver of the range."""
    uptake = "1.3 * x * y / (0.12 + y)"
    states = {"x": {"range": [0, 2], "cells": 4}, "y": {"range": [0, 4], "cells": 4}}
    rates = {"x": f"0.4 * {uptake} - 0.1 * x", "y": f"0.1 * (4 - y) - {uptake}"}
    dynamics = load(["x", "y"], 0.5, states=states, derivatives=rates).dynamics

    def culture(x, y):
        eaten = 1.3 * x * y / (0.12 + y)
        return [0.4 * eaten - 0.1 * x, 0.1 * (4 - y) - eaten]

    for start in itertools.product([1.2, 1.6], [0.02, 0.2, 0.6]):
        expected = solution(culture, start, [0.5])[0]
        assert dynamics.steps(np.array(start), np.zeros(1)) == pytest.approx(expected, abs=0.04)


def sliding(v, force, time):
    """The position and speed under `v' = force - sign(v)`, from position 0."""
    stop = -v / (force - math.copysign(1, v)) if v else 0.0
    first = time if not 0 <= stop < time else stop
    a = force - math.copysign(1, v)
    x, v, rest = v * first + a * first**2 / 2, v + a * first, time - first
    a = force - math.copysign(1, force) if abs(force) > 1 else 0.0
    return x + a * rest**2 / 2, v + a * rest


@pytest.mark.parametrize(
    "friction", ["sign(v)", "where(v > 0, 1, -1)", "where(v == 0, clip(u, -1, 1), sign(v))"]
)
def test_dry_friction_sticks_and_slips_as_in_closed_form(friction):
    dynamics = system(0.25, x="v", v=f"u - {friction}")
    for start, force in itertools.product((-0.5, -0.15, -0.1, -0.05, 0, 0.2), (-2.5, -0.5, 0, 1.5)):
        true = np.array([sliding(v, force, 0.25) for v in np.linspace(start, start + 0.1, 11)])
        low, high = image(dynamics, [(0, 0), (start, start + 0.1)], (force, force)).T
        excess = np.array([true.min(axis=0) - low, high - true.max(axis=0)])
        assert (excess > -1e-9).all()
        assert (excess < 0.06).all()  # the doubt about the sign alone would be 0.25 or more
        assert dynamics.step([0, start], [force], [], []) == pytest.approx(true[0], abs=3e-4)


@pytest.mark.parametrize(
    "friction", ["v / (abs(v) + 1e-12)", "v / sqrt(v^2 + 1e-24)", "tanh(1e12 * v)"]
)
def test_smoothed_friction_sticks_too(friction):
    dynamics = system(0.25, v=f"u - {friction}")
    ((low, high),) = image(dynamics, [(-0.05, 0.05)], (0.5, 0.5))
    assert -0.03 < low < 0 < high < 0.03
    assert dynamics.step([0.05], [0.5], [], []) == pytest.approx([0], abs=3e-4)


def test_every_solution_is_held_where_there_are_several():
    assert image(system(1, x="sign(x)"), [(0, 0)])[0] == pytest.approx([-1, 1], abs=1e-6)
    ((low, high),) = image(system(1, x="2 * sqrt(abs(x))"), [(0, 0)])  # 0, and t^2
    assert low <= 0
    assert high >= 1


@pytest.mark.parametrize(
    ("rate", "side"), [("x^2", (1.5, 1.6)), ("-1 / x", (0.5, 0.6)), ("log(x)", (-1, 1))]
)
def test_a_flow_that_may_not_exist_has_no_image(rate, side):
    assert np.isnan(image(system(1, x=rate), [side])).all()


def test_a_step_that_does_not_exist_is_not_finite():
    assert not np.isfinite(system(1, x="x^2").step([1.5], [0], [], [])).any()


def test_a_linear_flow_is_exact():
    A, B = np.array([[0, 1, 0], [-30, -0.2, 2], [0, -40, -5000]]), np.array([[0], [0], [900]])
    linear = {"A": A, "B": B, "c": [0, 1, 0], "continuous": True}
    dynamics = load(["x", "v", "i"], 0.5, linear=linear).dynamics
    exact = linalg.expm(0.5 * np.block([[A, B, np.c_[[0, 1, 0]]], [np.zeros((2, 5))]]))[:3]
    sides = [(0, 0.1), (1, 1.2), (-1, 0), (0.5, 0.6), (1, 1)]
    corners = np.array(list(itertools.product(*sides))) @ exact.T
    expected = np.c_[corners.min(axis=0), corners.max(axis=0)]
    assert image(dynamics, sides[:3], sides[3]) == pytest.approx(expected, abs=1e-11)
    assert dynamics.step([0, 1, -1], [0.5], [], []) == pytest.approx(corners[0], abs=1e-11)
    path = np.array(dynamics.path([0], box(*sides[:3]), box(sides[3])))[:-1, 0]
    curve = dynamics.curve(np.array([0.1, 1.2, 0]), [0.6], [], [])[1:, 0].reshape(PATH_SLICES, -1)
    assert (path[:, :1] <= curve).all()
    assert (curve <= path[:, 1:]).all()
    assert np.ptp(path) < 1.5 * np.ptp(curve)


def test_a_steady_rate_ends_on_an_edge_and_a_standing_vehicle_stays():
    dynamics = system(0.5, x="(u - 1) * cos(yaw)", yaw="u")
    assert image(dynamics, [(1, 1.5), (0.25, 0.5)], (1, 1)).tolist() == [[1, 1.5], [0.75, 1]]


def test_a_state_uses_what_reaches_it_through_other_rates():
    dynamics = system(x="v", v="-sin(v) + u", y="-y")
    assert [dynamics.uses(axis)[:2] for axis in range(3)] == [
        ([True, True, False], [True]),
        ([False, True, False], [True]),
        ([False, False, True], [False]),
    ]


def test_positions_that_share_an_integration_stay_independent():
    dynamics = system(0.5, x="u * cos(yaw)", y="u * sin(yaw)", yaw="u")
    assert [dynamics.uses(d).states for d in (0, 1)] == [[True, False, True], [False, True, True]]
    near, far = (image(dynamics, [(0, 0), y, (0, 0)], (1, 1)) for y in ((0, 0), (1, 3)))
    assert near[0].tolist() == far[0].tolist()
    assert near[0] == pytest.approx([math.sin(0.5)] * 2, abs=3e-3)
    assert far[1] == pytest.approx(np.array([1, 3]) + 1 - math.cos(0.5), abs=3e-3)


def test_noise_in_a_rate_is_held_and_a_state_under_dynamics_is_too():
    normal = {"type": "gaussian", "std": 0.1}
    dynamics = load(
        ["x", "gear"],
        0.5,
        derivatives={"x": "gear * x + gust"},
        dynamics={"gear": "0.5 * gear + x + u"},
        noise={"gust": normal, "w": normal | {"added_to": "x"}},
    ).dynamics
    assert (dynamics.binned, dynamics.additive_gains) == ((0,), {0: (1, 1.0)})
    x = math.exp(-0.5) + 0.2 * (1 - math.exp(-0.5))
    assert dynamics.step([1, -1], [2], [], [0.2, 3]) == pytest.approx([x + 3, 2.5])
    found = image(dynamics, [(1, 1), (-1, -1)], (2, 2), [(0.2, 0.2)])
    assert found == pytest.approx(np.array([[x, x], [2.5, 2.5]]))
    arguments = box((1, 1), (-1, -1)), box((2, 2)), box((0.2, 0.2))
    assert np.array(dynamics.path([0, 1], *arguments))[:, 1].tolist() == [[-1, -1]] * 4 + [
        [-1, 2.5]
    ]
    assert dynamics.path([1], *arguments) is None
    copy = pickle.loads(pickle.dumps(dynamics))  # as a worker process gets it
    assert copy.step([1, -1], [2], [], [0.2, 3]) == pytest.approx([x + 3, 2.5])


@pytest.mark.parametrize(("torque", "seams"), [("sin(a)", ()), ("a", (0,)), ("sin(a / 2)", (0,))])
def test_a_seam_is_shared_only_if_the_rates_repeat(torque, seams):
    states = {"a": {"range": ["-pi", "pi"], "periodic": True}, "w": {"range": [-1, 1]}}
    mission = load(["a", "w"], states=states, derivatives={"a": "w", "w": f"u - {torque}"})
    assert mission.grid.discontinuous == seams
