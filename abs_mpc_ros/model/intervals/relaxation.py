"""Affine bounds of expressions over boxes: `|f(v) - (a . v + b)| <= error`.

Each operation is replaced by a line and the most by which it leaves that line. Any line will do,
so this needs no smoothness: across a jump the line is flat, and the error covers both sides.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from ..tracing.traced import everywhere
from . import interval as iv
from .interval import Interval
from .powers import expanded, polynomial_terms, power_range
from .rules import RULES, WHERE
from .tape import Node, Tape, merge

Values = Any
"""An array with an entry for each box, or one float for all."""

_AT_POINTS: dict[int, Callable[..., Values]] = {
    **{ca.OP_SIN: np.sin, ca.OP_COS: np.cos, ca.OP_TAN: np.tan, ca.OP_TANH: np.tanh},
    **{ca.OP_ASIN: np.arcsin, ca.OP_ACOS: np.arccos, ca.OP_ATAN: np.arctan},
    **{ca.OP_EXP: np.exp, ca.OP_LOG: np.log, ca.OP_SQRT: np.sqrt, ca.OP_SQ: np.square},
    **{ca.OP_INV: np.reciprocal, ca.OP_POW: np.power, ca.OP_CONSTPOW: np.power},
    ca.OP_ATAN2: np.arctan2,
}


class Affine(NamedTuple):
    """The values within `error` of `offset` plus the sum of `slopes[k]` times quantity `k`."""

    slopes: dict[int, Values]
    offset: Values
    error: Values


class Relaxation:
    """Bounds several expressions at once, sharing their common parts.

    `curved` has the variables that enter nonlinearly. The bounds hold for any value of the others.
    """

    def __init__(self, tapes: Sequence[Tape]) -> None:
        tape, self._results = merge(tapes)
        self._nodes, self._terms = tape.nodes, polynomial_terms(tape.nodes)
        self._factors = [tape.linear_factors(n) if n.op in RULES else () for n in tape.nodes]
        self._ranged = [factors is None for factors in self._factors]
        for index, node in reversed(list(enumerate(tape.nodes))):
            if self._ranged[index] and node.op in RULES:
                for operand in node.operands:
                    self._ranged[operand] = True
        pairs = zip(tape.nodes, self._ranged, strict=True)
        self.curved = {n.operands[0] for n, ranged in pairs if ranged and n.op == ca.OP_INPUT}

    def over(self, box: dict[int, Interval]) -> list[Affine]:
        """Each expression's bound in the variables. It is NaN where it may be undefined."""
        ranges: dict[int, Interval] = {}
        forms: list[Affine] = []
        for index, (node, factors) in enumerate(zip(self._nodes, self._factors, strict=True)):
            if node.op == ca.OP_CONST:
                ranges[index] = iv.point(node.value)
                forms.append(Affine({}, node.value, 0.0))
                continue
            if node.op == ca.OP_INPUT:
                ranges[index] = box[node.operands[0]]
                forms.append(Affine({node.operands[0]: 1.0}, 0.0, 0.0))
                continue
            operands = [forms[operand] for operand in node.operands]
            if self._ranged[index]:
                spans = [ranges[operand] for operand in node.operands]
                ranges[index] = RULES[node.op].value(*spans)
            if factors is None and (term := self._terms.get(index)):
                forms.append(Affine(*expanded(term, box[term.variable]), 0.0))
            elif factors is not None:
                forms.append(_compose(Affine(dict(enumerate(factors)), 0.0, 0.0), operands))
            elif node.op == WHERE:
                forms.append(_branch(spans[0], operands[1], operands[2], ranges[index]))
            else:
                forms.append(_compose(_line(node, spans, ranges[index]), operands))
        return [_without_powers(forms[index], box) for index in self._results]


def _without_powers(form: Affine, box: dict[int, Interval]) -> Affine:
    """A bound in the variables alone: the higher powers that polynomials left join the error."""
    offset, error = form.offset, form.error
    for key, slope in form.slopes.items():
        if key < 0:
            middle, radius = power_range(key, box)
            offset, error = offset + slope * middle, error + abs(slope) * radius
    return Affine({key: slope for key, slope in form.slopes.items() if key >= 0}, offset, error)


def _compose(line: Affine, operands: Sequence[Affine]) -> Affine:
    """A bound in an operation's operands, rewritten in the variables that they are bounded in."""
    slopes: dict[int, Values] = {}
    offset, error = line.offset, line.error
    for place, factor in line.slopes.items():
        inner = operands[place]
        for variable, slope in inner.slopes.items():
            slopes[variable] = _add_product(slopes.get(variable, 0.0), factor, slope)
        offset = _add_product(offset, factor, inner.offset)
        if type(inner.error) is not float or inner.error:
            error = _add_product(error, abs(factor), inner.error)
    return Affine(slopes, offset, error)


def _add_product(total: Values, a: Values, b: Values) -> Values:
    """`total + a * b`, without array operations for plain zeros and ones."""
    if type(b) is not float:
        product = b if type(a) is float and a == 1 else a * b
    elif b == 0:
        return total
    else:
        product = a if b == 1 else a * b
    return product if type(total) is float and total == 0 else total + product


def _line(node: Node, operands: Sequence[Interval], result: Interval) -> Affine:
    """A nonlinear operation's bound in its operands, which are numbered from 0."""
    a, b = operands[0], operands[-1]
    if node.op == ca.OP_MUL:
        return _product(a, b)
    if node.op == ca.OP_DIV:
        inverse = iv.reciprocal(b)
        line = _chord(ca.OP_INV, [b], inverse)
        numerator = Affine({0: 1.0}, 0.0, 0.0)
        factors = [numerator, line._replace(slopes={1: line.slopes[0]})]
        return _or_flat(_compose(_product(a, inverse), factors), result)
    if node.op == ca.OP_FABS:
        slope, offset = _ramp(a)
        return Affine({0: 2 * slope - 1}, 2 * offset, 2 * offset)
    if node.op in (ca.OP_FMAX, ca.OP_FMIN):
        slope, offset = _ramp(iv.subtract(a, b))
        if node.op == ca.OP_FMAX:
            return _or_flat(Affine({0: slope, 1: 1 - slope}, offset, offset), result)
        return _or_flat(Affine({0: 1 - slope, 1: slope}, -offset, offset), result)
    if node.op not in _AT_POINTS:
        return Affine({}, *iv.middle_and_radius(result))
    if len(operands) == 1 or (node.op != ca.OP_ATAN2 and b.low is b.high and b.low.ndim == 0):
        return _or_flat(_chord(node.op, operands, result), result)
    return _or_flat(_tangent(node.op, operands, result), result)


def _product(a: Interval, b: Interval) -> Affine:
    (a_middle, a_radius), (b_middle, b_radius) = map(iv.middle_and_radius, (a, b))
    return Affine({0: b_middle, 1: a_middle}, -a_middle * b_middle, a_radius * b_radius)


def _chord(op: int, operands: Sequence[Interval], result: Interval) -> Affine:
    """A smooth `g` lies below its chord by `g''` times 0 to an eighth of the squared width."""
    (low, high), constants = operands[0], [operand.low for operand in operands[1:]]
    start, stop = _AT_POINTS[op](low, *constants), _AT_POINTS[op](high, *constants)
    width = high - low
    slope = (stop - start) / np.maximum(width, 1e-300)
    curvature = RULES[op].curvature
    assert curvature is not None
    least, most = curvature(*operands, result)
    sag = width * width / 16
    below, above = np.maximum(most, 0.0) * sag, np.minimum(least, 0.0) * sag
    return Affine({0: slope}, start - slope * low - (below + above), below - above)


def _tangent(op: int, operands: Sequence[Interval], result: Interval) -> Affine:
    """The mean-value form around the middle."""
    middles, radii = zip(*map(iv.middle_and_radius, operands), strict=True)
    slopes, offset, error = {}, _AT_POINTS[op](*middles), 0.0
    for place, rule in enumerate(RULES[op].slopes):
        slopes[place], doubt = iv.middle_and_radius(rule(*operands, result))
        offset, error = offset - slopes[place] * middles[place], error + doubt * radii[place]
    return Affine(slopes, offset, error)


def _ramp(a: Interval) -> tuple[Values, Values]:
    """The slope of the chord of `max(a, 0)`, and half its height at 0: an offset and error."""
    above, below = np.maximum(a.high, 0.0), np.maximum(-a.low, 0.0)
    slope = above / np.maximum(above + below, 1e-300)
    return slope, slope * below / 2


def _or_flat(line: Affine, result: Interval) -> Affine:
    """`line`, or the flat bound where that errs less, as on a steep or jumping stretch."""
    middle, radius = iv.middle_and_radius(result)
    better = line.error <= radius
    if everywhere(better):
        return line
    slopes = {place: np.where(better, slope, 0.0) for place, slope in line.slopes.items()}
    return Affine(
        slopes, np.where(better, line.offset, middle), np.where(better, line.error, radius)
    )


def _branch(condition: Interval, a: Affine, b: Affine, result: Interval) -> Affine:
    """The bound of the branch that is surely taken, or else the flat one."""
    holds, fails = condition.low == 1, condition.high == 0

    def pick(first: Values, second: Values, undecided: Values) -> Values:
        return np.where(holds, first, np.where(fails, second, undecided))

    middle, radius = iv.middle_and_radius(result)
    slopes = {k: pick(a.slopes.get(k, 0.0), b.slopes.get(k, 0.0), 0.0) for k in a.slopes | b.slopes}
    return Affine(slopes, pick(a.offset, b.offset, middle), pick(a.error, b.error, radius))
