"""Pieces of intervals."""

import numpy as np
import pytest

from abs_mpc_ros.model.intervals.cuts import cut


@pytest.mark.parametrize("count", [1, 2, 3, 4, 8])
def test_pieces_leave_no_gap_and_stay_inside(count):
    rng = np.random.default_rng(count)
    low = rng.normal(size=2000) * 10.0 ** rng.integers(-300, 308, size=2000)
    high = low + abs(low) * rng.choice([0, 2e-16, 7e-16, 1e-3, 1.5], size=2000)
    lows, highs = np.array(cut(low, high, count)).swapaxes(0, 1)
    order = np.argsort(lows, axis=0, kind="stable")
    lows = np.take_along_axis(lows, order, 0)
    reached = np.maximum.accumulate(np.take_along_axis(highs, order, 0))
    assert np.array_equal([lows[0], reached[-1]], [low, high])
    assert np.all(lows[1:] <= reached[:-1])


def test_pieces_are_equal():
    assert np.array(cut(np.array(1.0), np.array(3.0), 4)).tolist() == [
        [1, 1.5],
        [1.5, 2],
        [2, 2.5],
        [2.5, 3],
    ]
