import numpy as np
import pytest
from model.builders import make_grid

from abs_mpc_ros.model.initial import Initial
from abs_mpc_ros.model.noise import Gaussian, Uniform

GRID = make_grid((0, 4, 4), (0, 3, 3), (-1, 1, 5), periodic=[2])
VALUES = np.random.default_rng(0).random(GRID.size)


def value_at(x):
    return max(VALUES[GRID.cells_at(x)], default=0.0)


@pytest.mark.parametrize("x", [(0.5, 0.5, 0.0), (1.0, 2.0, 0.1), (4.0, 0.0, 1.0)])
def test_a_point_takes_the_best_cell_that_holds_it(x):
    assert Initial(x).expectation(GRID, VALUES) == value_at(np.array(x))


@pytest.mark.parametrize(
    "entries",
    [
        (Gaussian(3.5, 1.0), 1.5, 0.0),
        (2.5, Uniform(-1.0, 2.5), Gaussian(0.9, 0.5)),
        (Uniform(0.5, 1.5), 1.0, Uniform(4.5, 5.5)),
    ],
)
def test_the_expectation_agrees_with_sampling(entries):
    initial, rng = Initial(entries), np.random.default_rng(1)
    draws = [value_at(initial.sample(rng)) for _ in range(4000)]
    error = 4 * np.std(draws) / np.sqrt(len(draws))
    assert initial.expectation(GRID, VALUES) == pytest.approx(np.mean(draws), abs=error)


def test_mass_out_of_range_counts_nothing_unless_the_axis_wraps():
    ones = np.ones(GRID.size)
    assert Initial((Uniform(3.0, 7.0), 1.5, 0.0)).expectation(GRID, ones) == pytest.approx(0.25)
    assert Initial((0.5, 1.5, Gaussian(0.0, 9.0))).expectation(GRID, ones) == pytest.approx(1)
    wide = Initial((0.5, 1.5, Uniform(-1e4, 1e4)))
    assert wide.expectation(GRID, ones) + wide.untracked(GRID) == pytest.approx(1)
