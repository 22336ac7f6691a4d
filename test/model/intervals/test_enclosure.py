import math
import operator
import random

import casadi as ca
import numpy as np
import pytest

from abs_mpc_ros.model.intervals.enclosure import enclose
from abs_mpc_ros.model.intervals.interval import Interval
from abs_mpc_ros.model.intervals.rules import RULES
from abs_mpc_ros.model.intervals.tape import record
from abs_mpc_ros.model.tracing.program import Layout, Program

VARIABLES = ca.SX.sym("v", 3)
UNARY = [
    *(ca.sin, ca.cos, ca.tan, ca.atan, ca.tanh, ca.exp, ca.log, ca.sqrt, ca.fabs, operator.neg),
    *(lambda a, n=n: a**n for n in (2, 3, 4, -1, -2, 0.5, 1.5, -0.3, 101)),
    lambda a: 2 * a,
    lambda a: 1 / a,
    lambda a: 2**a,
    *(ca.sign, ca.floor, ca.asin, ca.acos),
]
BINARY = [operator.add, operator.sub, operator.mul, operator.truediv, ca.fmin, ca.fmax, ca.power]
BINARY += [
    ca.atan2,
    lambda a, b: ca.if_else(a < b, a - 1, 2 * b),
    lambda a, b: ca.if_else(ca.logic_and(a <= 1, b > 0), b, -a),
    lambda a, b: ca.if_else(ca.logic_or(a == 1, b > 2), a * b, 0),
]


def random_expression(rng, depth):
    if depth == 0:
        return VARIABLES[rng.randrange(3)]
    left = random_expression(rng, depth - 1)
    if rng.random() < 0.4:
        return rng.choice(UNARY)(left)
    constant = ca.SX(rng.choice([0.5, -1.5, 3]))
    pair = [left, constant if rng.random() < 0.2 else random_expression(rng, rng.randrange(depth))]
    rng.shuffle(pair)
    return rng.choice(BINARY + BINARY[:3])(*pair)


def bounds(build, *box):
    function = ca.Function("f", [VARIABLES], [build(*ca.vertsplit(VARIABLES)[: len(box)])])
    result = enclose(record(function)[0], [Interval(*np.array(side, float)) for side in box])
    return float(result.low), float(result.high)


def test_enclosures_hold_sampled_values_of_random_expressions():
    chooser, rng = random.Random(0), np.random.default_rng(0)
    seen, defined = set(), []
    for _ in range(900):
        expression = ca.densify(random_expression(chooser, chooser.randint(1, 5)))
        function = ca.Function("f", [VARIABLES], [expression])
        (tape,) = record(function)
        seen |= {node.op for node in tape.nodes}
        low = rng.uniform(-2, 3, (3, 24))
        low[:, :6] = low[:, :6].round()  # ends on poles and kinks
        high = low + rng.choice([0, 0.01, 0.3, 1, 4], (3, 24))
        result = enclose(tape, [Interval(*side) for side in zip(low, high, strict=True)])
        shares = rng.uniform(-0.3, 1.3, (3, 30, 24)).clip(0, 1)
        points = low[:, None] + shares * (high - low)[:, None]
        values = function(points.reshape(3, -1)).full().reshape(30, 24)
        slack = 1e-9 * (1 + np.abs(values))
        with np.errstate(invalid="ignore"):
            inside = (result.low - slack <= values) & (values <= result.high + slack)
        assert np.array_equal(np.isnan(result.low), np.isnan(result.high))
        assert (inside | np.isnan(result.low)).all(), expression
        defined.append(np.isfinite(result.low).mean())
    assert np.mean(defined) > 0.6
    assert seen >= set(RULES) - {ca.OP_TWICE}  # which some CasADi releases write as a product


@pytest.mark.parametrize(
    ("build", "side"),
    [
        (lambda x: 1 / x, (-1, 1)),
        (lambda x: 1 / x, (0, 1)),
        (lambda x: x**-2, (-1, 1)),
        (lambda x: x**0.5, (-1e-9, 1)),
        (lambda x: x**-0.3, (0, 1)),
        (lambda x: x**x, (-2, -1)),
        (ca.tan, (1.5, 1.6)),
        (ca.tan, (0, math.pi / 2)),
        (ca.tan, (0.1, 0.2 + math.pi)),
        (ca.log, (0, 1)),
        (ca.exp, (0, 1000)),
        (lambda x: ca.atan(1 / x), (-1, 1)),
        (lambda x: ca.sin(ca.log(x)), (-1, 1)),
        (lambda x: ca.fmin(ca.sqrt(x), -5), (-1, 1)),
        (lambda x: ca.fmax(5, ca.sqrt(x)) + x, (-1, 1)),
        (lambda x: ca.tanh(ca.exp(x)), (0, 1000)),
    ],
)
def test_a_pole_or_a_gap_in_the_domain_gives_nan(build, side):
    assert np.isnan(bounds(build, side)).all()


@pytest.mark.parametrize(
    ("build", "box", "expected"),
    [
        (ca.sin, [(1, 2)], (math.sin(1), 1)),
        (ca.cos, [(3, 7)], (-1, 1)),
        (ca.tan, [(2, 4)], (math.tan(2), math.tan(4))),
        (ca.sqrt, [(0, 4)], (0, 2)),
        (ca.fabs, [(-3, 2)], (0, 3)),
        (lambda x: x * x, [(-1, 2)], (0, 4)),
        (lambda x: x**3, [(-2, -1)], (-8, -1)),
        (lambda x: x**-2, [(-2, -1)], (0.25, 1)),
        (lambda x, y: x * y, [(-1, 2), (-3, 1)], (-6, 3)),
        (lambda x, y: x**y, [(0.5, 2), (-1, 2)], (0.25, 4)),
        # Monotone in a variable that occurs twice, where plain intervals are too wide:
        (lambda x: x - 0.1 * x, [(0, 1)], (0, 0.9)),
        (lambda x: x - 0.5 * ca.sin(x), [(0, 1)], (0, 1 - 0.5 * math.sin(1))),
        (lambda x: x / (1 + x), [(1, 1.5)], (0.5, 0.6)),
        # A jump against the slope: the ends of the box are not the extremes.
        (lambda x: x - ca.floor(x), [(0.9, 1.1)], (-0.1, 1.1)),
        (lambda x: x - ca.sign(x), [(-0.1, 0.1)], (-1.1, 1.1)),
        (lambda x: ca.if_else(x > 0, x + 5, x + 7), [(-1, 1)], (4, 8)),
        (lambda x: ca.if_else(x > 0, ca.sqrt(x), x - 0.5 * x), [(-2, -1)], (-1, -0.5)),
        (ca.atan2, [(-0.1, 0.1), (-2, -1)], (-math.pi, math.pi)),
        (ca.atan2, [(1, 2), (-1, 1)], (math.pi / 4, 3 * math.pi / 4)),
        (lambda x: ca.floor(x / 0.1), [(0.3, 0.3)], (2, 2)),  # as float64 divides
        (lambda x, y: x * y - x, [(1, 2), (2, 3)], (1, 4)),
    ],
)
def test_exact_ranges(build, box, expected):
    assert bounds(build, *box) == pytest.approx(expected, abs=1e-12)


def test_around_an_extremum_the_excess_is_of_second_order():
    for half in (0.1, 0.01):
        low, high = bounds(lambda x: x * (1 - x), (0.5 - half, 0.5 + half))
        assert 0.25 - 2.1 * half**2 <= low <= 0.25 - half**2
        assert 0.25 <= high <= 0.25 + 2.1 * half**2


def test_every_rule_can_be_traced_and_then_gives_the_same_enclosures():
    chooser, rng, seen = random.Random(1), np.random.default_rng(1), set()
    x, y, z = ca.vertsplit(VARIABLES)
    expressions = [f(x * y) + x for f in UNARY] + [f(x, y + z) * y for f in BINARY]
    for expression in expressions + [random_expression(chooser, 3) for _ in range(40)]:
        (tape,) = record(ca.Function("f", [VARIABLES], [ca.densify(expression)]))
        seen |= {node.op for node in tape.nodes}
        low = rng.uniform(-2, 3, (3, 60))
        low[:, :20] = low[:, :20].round()
        box = list(map(Interval, low, low + rng.choice([0, 0.01, 0.3, 1, 4], low.shape)))
        program = Program(lambda box, tape=tape: (enclose(tape, box),), Layout.of(box))
        expected = [np.broadcast_to(end, 60) for end in enclose(tape, box)]
        np.testing.assert_allclose(program(box)[0].rows.T, expected, rtol=1e-9, atol=1e-12)
    assert seen >= set(RULES) - {ca.OP_NOT, ca.OP_TWICE}
