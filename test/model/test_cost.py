import numpy as np
import pytest
from model.builders import make_grid

from abs_mpc_ros.model.cost import Cost, nearest_cells


@pytest.mark.parametrize("periodic", [[], [0], [1, 2]])
@pytest.mark.parametrize("pattern", [(7, 5, 6), (7, 1, 6), (1, 5, 1)])
def test_nearest_cells_agree_with_brute_force(periodic, pattern):
    grid = make_grid((0, 1, 7), (-3, 3, 5), (0, 2, 6), periodic=periodic)
    centers, rng = grid.center(np.arange(grid.size)), np.random.default_rng(0)
    distance = np.abs(grid.difference(centers[:, None], centers)).sum(axis=-1)
    for share in [0, 0.02, 0.1, 0.5] * 3:
        draws = rng.random(pattern)
        targets = np.broadcast_to(draws <= max(share, draws.min()), grid.shape).ravel()
        nearest = nearest_cells(grid, targets)
        assert targets[nearest].all()
        found = distance[np.arange(grid.size), nearest]
        assert found == pytest.approx(distance[:, targets].min(axis=1))


def test_the_state_cost_takes_the_shorter_way_round():
    grid = make_grid((0, 10, 1), (0, 10, 1), periodic=[1])
    cost = Cost(np.array([[2.0, 1.0], [1.0, 3.0]]), np.array([[4.0]]), np.full(2, np.nan))
    assert cost.of_state(grid, np.array([9.0, 9.0]), np.array([1.0, 1.0])) == 128 - 32 + 12
    assert cost.of_input(np.array([[1.0], [-3.0]])).tolist() == [4, 36]
