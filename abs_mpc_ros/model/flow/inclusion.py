"""The solutions of `x' = A x + b + d(t)`, for any disturbance with `|d(t)| <= error`.

Undisturbed, a solution that starts with velocity `v` has moved by `G(t) v` at time `t`, where
`G(t)` is the integral of `exp(A s)` from 0 to `t`. Everything is computed for a short time by
series, and then doubled, so stiffness costs only its logarithm.

Arrays have the boxes last: matrices are (n, n, boxes), and vectors (n, boxes).
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray
from ..intervals import interval as iv
from ..intervals.interval import Interval
from ..tracing.traced import Traced

_SERIES = [1 / math.factorial(k + 1) for k in range(11)]  # exact to rounding while |A t| <= 1/4
_MAX_DOUBLINGS = 24  # each doubles the rounding error


class Response(NamedTuple):
    """What a linear system does within a time `h`.

    `transition` is `exp(A h)`, and `integral` is `G(h)`. At every time up to `h`, an undisturbed
    solution's displacement lies in `swept`, and it is within `sag` of the straight line between
    its ends. The disturbance adds at most `deviation`.
    """

    transition: FloatArray
    integral: FloatArray
    swept: Interval
    sag: FloatArray
    deviation: FloatArray


class PartialResponse(NamedTuple):
    """Those parts of a `Response` for a shorter time, which `doublings` make up to `h`."""

    transition: FloatArray
    integral: FloatArray
    swept: Interval
    deviation: FloatArray
    doublings: FloatArray


def product(a: FloatArray, b: FloatArray) -> FloatArray:
    """Each box's matrix times its matrix or vector. The sum's order is the same in any batch."""
    if isinstance(a, Traced):
        return (a * b if b.ndim == 2 else a[:, :, None] * b).sum(axis=1)
    if a.shape[-1] == 1:  # NumPy would sum along another axis
        return product(np.repeat(a, 2, axis=-1), np.repeat(b, 2, axis=-1))[..., :1]
    result: FloatArray = np.einsum("ijb,jb->ib" if b.ndim == 2 else "ijb,jkb->ikb", a, b)
    return result


def mapped(matrix: FloatArray, box: Interval) -> Interval:
    """The least box that holds `matrix` times each vector in `box`."""
    middle, radius = iv.middle_and_radius(box)
    return iv.around(product(matrix, middle), product(np.abs(matrix), radius))


def begin_response(
    A: FloatArray, h: FloatArray, velocity: Interval, error: FloatArray, scales: FloatArray
) -> PartialResponse:
    """The first response of solutions that start with a `velocity`. No bound is too narrow.

    `scales`, of shape (n, 1), has each state's typical size, by which the norm of `A` is taken.
    """
    size = np.abs(A)
    rows = (size * scales).sum(axis=1)
    norm = np.maximum(4 * h * (rows / scales).max(axis=0), 0.5)
    doublings = np.floor(np.log(norm) / math.log(2) + (1 + 1e-9))  # 2^doublings exceeds `norm`
    feasible = doublings <= _MAX_DOUBLINGS
    doublings = np.where(feasible, doublings, 0.0)
    time = np.where(feasible, h * 0.5**doublings, np.nan)

    def coupled(y: FloatArray) -> FloatArray:
        """At least the integral of `|exp(A s) - I| y`: one term, and a bound on the others."""
        first = product(size, y) * (time * time)
        return first / 2 + rows * ((first / scales).max(axis=0) * time / 5)

    bend = coupled(np.maximum(-velocity.low, velocity.high))
    low = time * np.minimum(velocity.low, 0.0) - bend
    high = time * np.maximum(velocity.high, 0.0) + bend
    deviation = time * error + coupled(error)
    return PartialResponse(*_exponentials(A, time), Interval(low, high), deviation, doublings)


def double_response(partial: PartialResponse, velocity: Interval) -> tuple[PartialResponse]:
    """The response over twice the time, from `G(t + s) = G(t) + exp(A t) G(s)`."""
    transition, integral, swept, deviation, doublings = partial
    later = iv.add(mapped(integral, velocity), mapped(transition, swept))
    doubled = PartialResponse(
        product(transition, transition),
        integral + product(transition, integral),
        iv.hull(swept, later),
        deviation + product(np.abs(transition), deviation),
        doublings - 1,
    )
    return (doubled,)


def finish_response(
    A: FloatArray, h: FloatArray, velocity: Interval, partial: PartialResponse
) -> Response:
    """The whole response, from one that has no doublings left."""
    (transition, integral, swept, deviation, _), size = partial, np.abs(A)
    farthest = np.maximum(-swept.low, swept.high)
    speed = np.maximum(-velocity.low, velocity.high) + product(size, farthest)
    sag = product(size, speed) * (h * h / 8)  # from the acceleration, which is `A` times the speed
    return Response(transition, integral, swept, sag, deviation)


def _exponentials(A: FloatArray, time: FloatArray) -> tuple[FloatArray, FloatArray]:
    """`exp(A t)` and `G(t)` for a short time, by Horner's rule."""
    scaled, n = A * time, len(A)

    def plus_identity(matrix: FloatArray, factor: float) -> FloatArray:
        for row in range(n):
            matrix[row, row] += factor
        return matrix

    series = plus_identity(scaled * _SERIES[-1], _SERIES[-2])
    for coefficient in _SERIES[-3::-1]:
        series = plus_identity(product(scaled, series), coefficient)
    return plus_identity(product(scaled, series), 1.0), series * time
