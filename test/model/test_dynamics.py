import casadi as ca
import numpy as np
import pytest
from model.builders import make_dynamics, make_grid

from abs_mpc_ros import UsageError
from abs_mpc_ros.model.arrays import as_vector
from abs_mpc_ros.model.intervals.interval import Interval, point
from abs_mpc_ros.model.noise import Gaussian, Samples, Uniform

NOISE = [Gaussian(1.0, 0.1), Uniform(-1.0, 2.0)]


@pytest.mark.parametrize(
    ("step", "additive", "binned"),
    [
        (lambda x, u, p, w: [x[0] + w[0], x[1] - w[1] / 4], {0: (0, 1), 1: (1, -0.25)}, ()),
        (lambda x, u, p, w: [3 * (x[0] - w[0]) + w[0], 2 * w[1]], {0: (0, -2), 1: (1, 2)}, ()),
        (lambda x, u, p, w: [x[0] + w[0] + w[1], x[1]], {0: (1, 1)}, (0,)),
        (lambda x, u, p, w: [x[0] + w[0], x[1] + w[0] + w[1]], {1: (1, 1)}, (0,)),
        (lambda x, u, p, w: [x[0] + u * w[0], ca.sin(w[1]) + w[1]], {}, (0, 1)),
        (lambda x, u, p, w: [p * w[0], ca.fmin(x[1] + w[1], 1)], {}, (0, 1)),
        (lambda x, u, p, w: [w[0] * w[1], 1 / w[1]], {}, (0, 1)),
    ],
)
def test_noise_is_split_and_the_parts_add_up_to_a_step(step, additive, binned):
    dynamics = make_dynamics(step, 2, [(0.5, 0.75)], NOISE)
    assert dynamics.additive_gains == additive
    assert dynamics.binned == binned
    rng = np.random.default_rng(0)
    for _ in range(20):
        x, u, p, w = (
            rng.normal(size=2),
            rng.normal(size=1),
            rng.uniform(0.5, 0.75),
            rng.normal(size=2),
        )
        after = dynamics.step(x, u, p, w)
        for axis in range(2):
            arguments = ([point(v) for v in vector] for vector in (x, u, w[list(binned)]))
            low, high = dynamics.image(axis, *arguments)
            index, gain = additive.get(axis, (0, 0))
            assert low - 1e-12 <= after[axis] - gain * w[index] <= high + 1e-12


def test_the_additive_distribution_carries_the_gain():
    dynamics = make_dynamics(lambda x, u, p, w: [x[0] - 2 * w[1], x[1] * w[0]], 2, noise=NOISE)
    assert dynamics.additive == (Uniform(-4.0, 2.0), None)


def test_an_image_spans_the_parameters_and_broadcasts():
    dynamics = make_dynamics(lambda x, u, p, w: [x + p * u], parameters=[(1, 2)])
    cells = Interval(np.array([[0.0], [1.0]]), np.array([[1.0], [2.0]]))
    low, high = dynamics.image(0, [cells], [point(np.array([-1.0, 1.0]))])
    assert low.tolist() == [[-2, 1], [-1, 2]]
    assert high.tolist() == [[0, 3], [1, 4]]


@pytest.mark.parametrize(
    ("step", "discontinuous"),
    [
        (lambda x, a, u: [x + u * ca.cos(a), a + u], False),
        (lambda x, a, u: [ca.exp(ca.sin(2 * a + x)) + ca.tan(a / 2), 2 * a - ca.sin(a)], False),
        (lambda x, a, u: [x, u], False),
        (lambda x, a, u: [x + a, a], True),
        (lambda x, a, u: [x, 0.9 * a], True),
        (lambda x, a, u: [x + ca.sin(a / 2), a], True),
        (lambda x, a, u: [x + ca.sin(a * u), a], True),
        (lambda x, a, u: [x, ca.fmax(a, 0)], True),
    ],
)
def test_a_seam_is_discontinuous_if_its_ends_lead_apart(step, discontinuous):
    grid = make_grid((0, 1, 2), (-np.pi + 1, np.pi + 1, 8), periodic=[1])
    dynamics = make_dynamics(lambda x, u, p, w: step(x[0], x[1], u), 2)
    ends = (dynamics.step([0.3, a], [0.7], [], []) for a in (grid.lower[1], grid.upper[1]))
    assert np.allclose(grid.difference(*ends), 0) != discontinuous
    assert dynamics.fit(grid).discontinuous == ((1,) if discontinuous else ())


def test_confidences_combine_by_a_union_bound():
    def confidence(*noise):
        return make_dynamics(lambda x, u, p, w: [x + ca.sum1(w)], noise=noise).confidence

    values = np.arange(100.0)
    assert confidence(*NOISE) is None
    assert confidence(Samples(values, 0.99), Samples(values, 0.95), NOISE[0]) == 0.94


def test_a_number_too_large_for_a_float_is_a_usage_error():
    with pytest.raises(UsageError, match="too large"):
        as_vector([10**400, 0], ["x", "v"], "a state")
