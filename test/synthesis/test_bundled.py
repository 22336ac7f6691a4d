import numpy as np
import pytest


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("double_integrator", 0.999),
        ("mountain_car", 0.999),
        ("dubins", 0.999),
        ("package_delivery", 0.99),
        ("car_parking", 0.43),
    ],
)
def test_the_bound_at_the_start(bundled_policy, name, least):
    lower, upper = bundled_policy(name).bounds
    assert least <= lower <= upper <= 1


def test_the_buildings_mean_bound_beats_the_published_one(bundled_policy):
    policy = bundled_policy("building")
    centers = policy.mission.grid.center(np.arange(5 * 5 * 7 * 7))
    assert np.mean([policy.lower_bound(x) for x in centers]) > 0.471
