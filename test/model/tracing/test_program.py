"""A traced program gives what NumPy gives, NaN and infinities included."""

import itertools
import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import casadi as ca
import numpy as np
import pytest

from abs_mpc_ros.model.graphs import RowFunction
from abs_mpc_ros.model.intervals.interval import Interval
from abs_mpc_ros.model.tracing.program import Layout, Program
from abs_mpc_ros.model.tracing.runners import Tracer
from abs_mpc_ros.model.tracing.scalars import NotTraceableError
from abs_mpc_ros.model.tracing.traced import _UFUNCS

ODD = [0.0, 1.0, -1.0, 2.0, 0.5, -2.5, 1e300, np.inf, -np.inf, np.nan]
LOGICAL = (np.bitwise_and, np.bitwise_or, np.invert)
# These round alike everywhere and ignore the sign of a zero, so that chains agree to the bit.
EXACT = [
    *(np.add, np.subtract, np.multiply, np.minimum, np.maximum, np.fmin, np.fmax),
    *(lambda a, _, f=f: f(a) for f in (np.negative, np.abs, np.square, np.sqrt, np.sign, np.floor)),
    lambda a, b: a / np.abs(b),
    lambda a, b: a * b / np.abs(b),
    lambda a, b: (a + b) - b,
    lambda a, b: np.reciprocal(np.abs(a)) * b,
    lambda a, b: np.where(a < b, a, 0.0),
    lambda a, b: np.where((a == a) & ~(b >= a), b, np.nan),
    lambda a, b: np.where(np.isfinite(a) | np.isnan(b), a - a, b),
    lambda a, b: (a <= b) * b,
]


def both_ways(function, *columns):
    program = Program(lambda *a: (list(function(*a)),), *map(Layout.of, columns))
    with np.errstate(all="ignore"):
        expected = np.array(function(*columns), dtype=float)
    return program(*columns)[0].rows.T, expected


@pytest.mark.parametrize("ufunc", _UFUNCS, ids=lambda ufunc: ufunc.__name__)
def test_each_operation_treats_odd_values_as_numpy_does(ufunc):
    def function(*operands):
        if ufunc in LOGICAL:
            return [ufunc(*(a > 0 for a in operands))]
        constants = [c for c in ODD if ufunc.nin == 2 and (ufunc, c) != (np.power, 0.5)]
        first, last = operands[0], operands[-1]
        return [
            ufunc(*operands),
            ufunc(*[first] * ufunc.nin),
            *(ufunc(first, c) for c in constants),
            *(ufunc(c, last) for c in constants),
        ]

    found, expected = both_ways(function, *np.array([*itertools.product(ODD, repeat=ufunc.nin)]).T)
    np.testing.assert_allclose(found, expected, rtol=1e-15)


@pytest.mark.parametrize("seed", range(4))
def test_casadis_algebra_changes_nothing_in_random_chains(seed):
    def function(*variables):
        rng, results = random.Random(seed), []
        for _ in range(60):
            values = list(variables)
            for _ in range(6):
                other = rng.choice(ODD) if rng.random() < 0.25 else rng.choice(values)
                values.append(rng.choice(EXACT)(rng.choice(values[-2:]), other))
            results.append(values[-1])
        return results

    found, expected = both_ways(function, *np.array([*itertools.product(ODD, repeat=2)]).T)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(
    "function",
    [
        lambda a: a if a > 0 else -a,
        np.asarray,
        np.cumsum,
        np.cbrt,
        lambda a: a[0],
        lambda a: a + np.arange(3),
    ],
)
def test_what_a_program_cannot_do_is_refused(function):
    with pytest.raises(NotTraceableError):
        Program(lambda a: (function(a),), Layout.of(np.zeros(1)))


def test_code_that_cannot_be_traced_is_left_to_numpy():
    def roots(box):
        return [Interval(np.cbrt(low), np.cbrt(high)) for low, high in box]

    (found,) = Tracer().intervals(roots, (), [Interval(np.array([8.0]), np.array([27.0]))])
    assert np.ravel(found) == pytest.approx([2, 3])


def test_threads_and_copies_may_share_a_row_function():
    x = ca.SX.sym("x", 2)
    function = RowFunction(ca.Function("f", [x], [x[0] * x[1] + 1]))
    batches = [np.random.default_rng(n).random((n, 2)) for n in (0, 1, 7, 7, 1024, 2500)]
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(function, batches))
    for rows, result in zip(batches, results, strict=True):
        assert result[:, 0] == pytest.approx(rows.prod(axis=1) + 1)
        assert (pickle.loads(pickle.dumps(function))(rows) == result).all()
