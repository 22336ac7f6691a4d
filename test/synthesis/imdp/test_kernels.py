import numpy as np
import pytest
from scipy import optimize

from abs_mpc_ros.synthesis.imdp.kernels import cheapest_fill


@pytest.mark.parametrize("seed", range(20))
def test_cheapest_fill_solves_its_linear_program(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(1, 40))
    values = rng.random(count).round(1 + seed % 3)  # with ties
    room = rng.random(count) * (rng.random(count) < 0.8)
    mass = rng.random() * room.sum()
    program = optimize.linprog(
        values, A_eq=np.ones((1, count)), b_eq=[mass], bounds=[(0, r) for r in room]
    )
    for pivot in (-1.0, 0.123, values[0], 2.0):
        total, _ = cheapest_fill(values.copy(), room.copy(), count, mass, pivot)
        assert total == pytest.approx(program.fun, abs=1e-9)


def test_mass_without_room_counts_nothing():
    assert cheapest_fill(np.array([1.0, 0.5]), np.array([0.25, 0.25]), 2, 1.0, 0.0)[0] == 0.375
