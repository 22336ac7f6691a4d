import math

import numpy as np
import pytest
from scipy import stats

from abs_mpc_ros.evaluation.statistics import mean_of, saving_of, share_of


def test_mean_has_students_interval():
    values = np.random.default_rng(0).normal(3, 2, 12)
    assert mean_of(values).interval == pytest.approx(
        list(stats.ttest_1samp(values, 0).confidence_interval())
    )


def test_too_few_values_give_no_interval():
    assert math.isnan(mean_of(np.array([])).mean)
    assert (mean_of(np.array([2.0])).mean, mean_of(np.array([2.0])).interval) == (2.0, None)
    assert math.isnan(saving_of(np.zeros(3), np.ones(3)).mean)


@pytest.mark.parametrize("hits", [0, 7, 20])
def test_share_has_the_exact_interval(hits):
    assert share_of(hits, 20).interval == pytest.approx(
        list(stats.binomtest(hits, 20).proportion_ci()), abs=1e-9
    )


def test_the_paired_interval_covers_the_true_saving_95_times_in_100():
    rng = np.random.default_rng(0)
    covered = 0
    for _ in range(2000):
        baseline = rng.normal(100, 20, 50)
        _, low, high = saving_of(baseline, 0.5 * baseline + rng.normal(30, 2, 50))
        covered += low <= 0.2 <= high
    assert 0.93 < covered / 2000 < 0.97
